"""Downloading a document's pack."""

from django.contrib import messages
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.errors import Refused
from labuncert.core.jobs.pages import in_background
from labuncert.documents.models import Document

from ..proof.integrity import ASSESSORS
from .archive import download_pack

_MOST_AT_ONCE = 30


@allow(*ASSESSORS)
def pack(request: Request, pk: int) -> HttpResponseBase:
    """Send the pack, or go back to the document if its PDF cannot be made yet."""
    document = get_object_or_404(Document, pk=pk)
    title = _("Assessor's pack") + f": {document}"
    if job := in_background(request, title, lambda: document.subjects.count() > _MOST_AT_ONCE):
        return job
    try:
        return download_pack(document, by=request.user, site=request.build_absolute_uri("/"))
    except Refused as error:
        messages.error(request, error.messages[0])
        return redirect(document)
