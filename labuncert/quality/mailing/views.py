from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.documents.models import Document

from ..models import Mailing
from . import services
from .forms import MailingForm


@allow(Role.MANAGER)
def email(request: Request, document: int) -> HttpResponse:
    """E-mail a document to its customer's contacts."""
    record = get_object_or_404(Document, pk=document)
    try:
        customer = services.require_mailable(record)
    except Refused as error:
        messages.error(request, error.messages[0])
        return redirect(record)
    letters: list[Mailing] = []

    def save(form: MailingForm) -> Document:
        new, repeated = services.record_mailings(
            document=record, by=request.user, **form.cleaned_data
        )
        letters.extend(new)
        for letter in repeated:
            text = _("It has only just gone to %(address)s, so it was not sent again.")
            messages.info(request, text % {"address": letter.to})
        return record

    response = form_page(
        request,
        partial(MailingForm, customer),
        save,
        title=_("E-mail %(document)s to %(customer)s") % {"document": record, "customer": customer},
        template="quality/email.html",
        record=record,
        document=record,
        button=_("Send"),
    )
    # Only here, because `form_page` saves under the write lock.
    services.deliver(letters, request.build_absolute_uri("/"))
    _report(request, letters)
    return response


def _report(request: Request, letters: list[Mailing]) -> None:
    for letter in letters:
        told = {"address": letter.to, "why": letter.status_reason}
        if letter.status == Mailing.Status.SENT:
            messages.success(request, _("Sent to %(address)s.") % told)
        else:
            messages.error(request, _("Not sent to %(address)s. %(why)s") % told)
