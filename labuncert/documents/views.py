from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import translation
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from labuncert.core.accounts.access import EVERYONE, Request, allow, public
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import reason_page
from labuncert.core.pages.lists import list_page
from labuncert.core.records import attachments

from . import selectors, services
from .filters import DocumentFilters
from .models import Document, Rendition


@allow(*EVERYONE)
def documents(request: Request) -> HttpResponseBase:
    """List the issued documents."""
    return list_page(request, DocumentFilters, selectors.documents(), "documents/documents.html")


@allow(*EVERYONE)
def document(request: Request, pk: int) -> HttpResponse:
    """Show a document and the records that it reports, rendering its PDF if that is pending."""
    record = get_object_or_404(Document, pk=pk)
    context: dict[str, Any] = {"document": record, "records": selectors.records_of(record)}
    try:
        context["file"] = services.pdf_of(record, request.build_absolute_uri("/"))
    except Refused as error:
        context["pending"] = error.messages[0]
    return render(request, "documents/document.html", context)


@allow(*EVERYONE)
def download(request: Request, pk: int) -> HttpResponseBase:
    """Send a document's PDF, or go back to its page if that cannot be made yet."""
    record = get_object_or_404(Document, pk=pk)
    try:
        return attachments.download(services.pdf_of(record, request.build_absolute_uri("/")))
    except Refused:
        messages.error(request, _("The PDF could not be made yet."))
        return redirect(record)


@allow(Role.MANAGER)
def withdraw(request: Request, pk: int) -> HttpResponse:
    """Ask for a reason, and withdraw a document."""
    record = get_object_or_404(Document, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.withdraw_document(document=record, by=request.user, reason=why),
        title=_("Withdraw %(name)s") % {"name": record},
        lead=_("The PDF stays on record as it was issued. Tell everyone who received it."),
        button=_("Withdraw"),
    )


@allow(Role.MANAGER)
def reissue(request: Request, pk: int) -> HttpResponse:
    """Ask for a reason, and amend a document with the same figures."""
    record = get_object_or_404(Document, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.reissue(document=record, by=request.user, reason=why),
        title=_("Amend %(document)s") % {"document": record},
        lead=_(
            "The new document has the same figures, today's details of the laboratory, and this "
            "reason. To change a figure, withdraw the work and do it again."
        ),
        button=_("Issue"),
    )


@public
@never_cache
def check(request: Request, token: str) -> HttpResponse:
    """Show anyone who follows a QR code whether the document is valid, but not its content."""
    record = get_object_or_404(Document, token=token)
    rendition = Rendition.objects.filter(document=record).first()
    with translation.override(record.language):
        response = render(
            request,
            "documents/check.html",
            {"document": record, "file": rendition and rendition.file},
        )
    response["X-Robots-Tag"] = "noindex"
    return response
