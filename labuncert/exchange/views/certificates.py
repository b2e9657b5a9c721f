from django import forms
from django.core.files.base import ContentFile
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.accounts.access import Request, allow
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.registry.forms import CalibrationForm
from labuncert.registry.models import Calibration, Instrument
from labuncert.registry.services import save_calibration

from .. import uploads
from ..dcc.certificate import read_certificate


class CertificateUploadForm(forms.Form):
    """Asks for a Digital Calibration Certificate."""

    upload = forms.FileField(
        label=gettext_lazy("File"), help_text=gettext_lazy("PTB's XML, version 3.")
    )


@allow(Role.METROLOGIST)
def upload(request: Request, instrument: int) -> HttpResponse:
    """The page that takes an instrument's digital certificate."""
    record = get_object_or_404(Instrument, pk=instrument)

    def save(form: CertificateUploadForm) -> str:
        kept = uploads.keep(request, form.cleaned_data["upload"])
        read_certificate(bytes(kept.data), record)
        return reverse("exchange:upload-certify", args=[record.pk, kept.pk])

    return form_page(
        request,
        CertificateUploadForm,
        save,
        title=_("Read a digital certificate for %(code)s") % {"code": record},
        lead=_("It fills in the certificate form for you to confirm."),
        back=record.get_absolute_url(),
        button=_("Read"),
    )


@allow(Role.METROLOGIST)
def confirm(request: Request, instrument: int, pk: int) -> HttpResponse:
    """The certificate form, filled in from the uploaded file for the user to confirm."""
    record, kept = get_object_or_404(Instrument, pk=instrument), uploads.own(request, pk)
    try:
        understood = read_certificate(bytes(kept.data), record)
    except Refused:
        raise Http404 from None

    def make_form(**kwargs: object) -> CalibrationForm:
        form = CalibrationForm(
            instance=Calibration(instrument=record), initial=understood.initial, **kwargs
        )
        del form.fields["upload"]
        return form

    return form_page(
        request,
        make_form,
        lambda form: save_calibration(
            calibration=form.instance,
            statement=form.statement,
            upload=ContentFile(bytes(kept.data), kept.name),
            by=request.user,
        ),
        title=_("Add a certificate for %(code)s") % {"code": record},
        lead=_("Check each figure against the certificate. The file is kept with it."),
        warnings=understood.notes,
        back=record.get_absolute_url(),
    )
