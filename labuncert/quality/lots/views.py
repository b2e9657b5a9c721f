from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.lists import list_page
from labuncert.documents.languages import issuing_page
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from ..issuing.addressing import languages_for
from ..issuing.forms import CertificateForm, amendment_defaults
from ..issuing.services import issue_lot_certificate
from ..kinds import LOT_CERTIFICATE
from ..models import Lot
from .filters import LotFilters
from .forms import LotForm
from .masses import masses
from .means import means
from .omissions import omissions
from .selectors import lot_certificate
from .services import save_lot


@allow(*EVERYONE)
def lots(request: Request) -> HttpResponseBase:
    """List the lots."""
    queryset = Lot.objects.select_related("material")
    return list_page(request, LotFilters, queryset, "quality/lots.html")


@allow(*EVERYONE)
def lot(request: Request, pk: int) -> HttpResponse:
    """Show a lot with its samples, means and certificate."""
    record = get_object_or_404(Lot, pk=pk)
    lot_means, samples = means(record), record.samples.in_bulk()
    examinations = [item for mean in lot_means for item in mean.examinations]
    parts = [
        (samples[key], mass, [item for item in examinations if item.result.sample_id == key])
        for key, mass in record.masses.items()
    ]
    context = {
        "lot": record,
        "means": lot_means,
        "masses": masses(record, lot_means),
        "includes_sampling": any(mean.sampling for mean in lot_means),
        "parts": parts,
        "certificate": lot_certificate(record),
    }
    return render(request, "quality/lot.html", context)


@allow(Role.MANAGER)
def lot_form(request: Request, pk: int | None = None) -> HttpResponse:
    """Add or edit a lot."""
    record = None if pk is None else get_object_or_404(Lot, pk=pk)
    return form_page(
        request,
        partial(LotForm, instance=record),
        lambda form: save_lot(
            lot=form.instance, parts=form.cleaned_data["parts"], by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Add a lot")),
        record=record,
    )


@allow(Role.MANAGER)
def certify(request: Request, pk: int) -> HttpResponse:
    """Issue a lot's certificate, or go to its amendment if it has a valid one."""
    record = get_object_or_404(Lot, pk=pk)
    if request.method == "GET" and (valid := lot_certificate(record)):
        text = _("%(document)s is this lot's certificate. Amend it instead.")
        messages.info(request, text % {"document": valid})
        return redirect("quality:lot-amend", valid.pk)
    return issuing_page(
        request,
        CertificateForm,
        lambda form: issue_lot_certificate(lot=record, by=request.user, **form.cleaned_data),
        customers_languages=lambda form: languages_for(record, form.cleaned_data["customer"]),
        title=_("Issue a certificate for %(name)s") % {"name": record},
        lead=_("It takes the next number, and cannot be changed afterwards."),
        template="quality/certify.html",
        means=(lot_means := means(record)),
        masses=masses(record, lot_means),
        omissions=omissions(record, lot_means),
        record=record,
        button=_("Issue"),
    )


@allow(Role.MANAGER)
def amend(request: Request, document: int) -> HttpResponse:
    """Amend a lot certificate, with the lot as it stands now."""
    old = get_object_or_404(Document, pk=document, kind=LOT_CERTIFICATE.code)
    record = reported_in(old, Lot.objects.all()).get()
    return form_page(
        request,
        partial(CertificateForm, amending=True, initial=amendment_defaults(old)),
        lambda form: issue_lot_certificate(
            lot=record, by=request.user, replaces=old, **form.cleaned_data
        ),
        title=_("Amend %(document)s") % {"document": old},
        lead=_("The new certificate reports the lot as it stands now."),
        template="quality/certify.html",
        means=(lot_means := means(record)),
        masses=masses(record, lot_means),
        omissions=omissions(record, lot_means),
        record=old,
        button=_("Issue"),
    )
