"""A workbook as a download, for pages and the API."""

import io

from django.http import FileResponse, Http404

from labuncert.bench.models import Measurement
from labuncert.files.writing import XLSX


def workbook_response(record: Measurement) -> FileResponse:
    """Return the workbook of a titre or result. One that has no value yet gives 404."""
    from .sheets import workbook as write

    if record.calculation.value is None:
        raise Http404
    return FileResponse(
        io.BytesIO(write(record)), as_attachment=True, filename=f"{record}.xlsx", content_type=XLSX
    )
