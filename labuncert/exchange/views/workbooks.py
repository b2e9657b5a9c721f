import io

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from labuncert.bench.models import Measurement
from labuncert.core.access import EVERYONE, Request, allow
from labuncert.files.writing import XLSX


@allow(*EVERYONE)
def workbook(request: Request, pk: int, model: type[Measurement]) -> FileResponse:
    """Download a titre's or result's workbook."""
    return workbook_response(get_object_or_404(model, pk=pk))


def workbook_response(record: Measurement) -> FileResponse:
    """A measurement's workbook as a download, or a 404 if it has no value yet."""
    from ..workbook.sheets import workbook as write

    if record.calculation.value is None:
        raise Http404
    return FileResponse(
        io.BytesIO(write(record)), as_attachment=True, filename=f"{record}.xlsx", content_type=XLSX
    )
