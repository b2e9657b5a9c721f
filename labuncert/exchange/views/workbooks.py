from django.http import FileResponse
from django.shortcuts import get_object_or_404

from labuncert.bench.models import Measurement
from labuncert.core.accounts.access import EVERYONE, Request, allow

from ..workbook.download import workbook_response


@allow(*EVERYONE)
def workbook(request: Request, pk: int, model: type[Measurement]) -> FileResponse:
    """Download a titre's or result's workbook."""
    return workbook_response(get_object_or_404(model, pk=pk))
