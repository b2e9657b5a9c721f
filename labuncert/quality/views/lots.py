import re
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from labuncert.bench.models import Sample
from labuncert.bench.selectors import materials
from labuncert.core.access import EVERYONE, Request, allow
from labuncert.core.fields import LinesField
from labuncert.core.forms import RecordForm
from labuncert.core.lists import list_page
from labuncert.core.models import Role
from labuncert.core.pages import edit_title, form_page
from labuncert.core.templatetags.figures import localised
from labuncert.documents.languages import issuing_page
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from ..filters import LotFilters
from ..forms import CertificateForm, amendment_defaults
from ..kinds import LOT_CERTIFICATE
from ..lot_means import means
from ..models import Lot
from ..selectors import lot_certificate
from ..services.issuing import issue_lot_certificate
from ..services.lots import MAX_SAMPLES, mass_text, save_lot


def _sample_and_mass(line: str) -> tuple[Sample, str]:
    """Read one line. Codes and masses may hold spaces, so every way of splitting it is tried."""
    gaps = [*re.finditer(r"\s*[\t;][\s;]*", line)][-1:] or [*re.finditer(r"\s+", line)][-6:]
    if not gaps:
        raise forms.ValidationError(_("Type a sample's code, then its mass."))
    masses = {" ".join(line[: gap.start()].split()): line[gap.end() :] for gap in gaps}
    parts, fault = [], None
    for sample in Sample.objects.filter(code__in=masses):
        try:
            parts.append((sample, mass_text(masses[sample.code])))
        except forms.ValidationError as error:
            fault = error
    if len(parts) > 1:
        readings = "; ".join(f"{sample} → {mass}" for sample, mass in parts)
        text = _("This can be read in two ways: %(readings)s. Put a semicolon before the mass.")
        raise forms.ValidationError(text % {"readings": readings})
    if not parts:
        unknown = _("No sample has the code “%(code)s”.") % {"code": list(masses)[-1]}
        raise fault or forms.ValidationError(unknown)
    return parts[0]


class LotForm(RecordForm[Lot]):
    """A lot, with its samples and masses typed one to a line."""

    named_by = "code"

    class Meta(RecordForm.Meta):
        model = Lot
        fields = ["code", "material", "description", "mass_unit"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["material"].queryset = materials()  # type: ignore[attr-defined]
        if material := self.instance.material:
            self.initial["material"] = material.successor.pk
        lines = Lot.spell_out("parts", self.instance.parts) or {}
        self.fields["parts"] = LinesField(
            _sample_and_mass,
            most=MAX_SAMPLES,
            label=_("Samples and masses"),
            help_text=_("One sample a line: its code, then the mass that it stands for."),
            initial="\n".join(f"{code}\t{localised(mass)}" for code, mass in lines.items()),
        )
        self.order_fields([*self.Meta.fields, "parts"])

    def doubts(self) -> dict[str, str]:
        """Also ask to confirm a blend: samples of several materials, in a lot that names none."""
        doubts = super().doubts()
        named = {
            str(sample.material) for sample, _mass in self.cleaned_data["parts"] if sample.material
        }
        if len(named) > 1 and not self.cleaned_data["material"]:
            text = _("These samples are of different materials, so the lot is a blend: %(names)s.")
            doubts["parts"] = text % {"names": ", ".join(sorted(named))}
        return doubts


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
        title=_("Issue a certificate for %(name)s") % {"name": record},
        lead=_("It takes the next number, and cannot be changed afterwards."),
        template="quality/certify.html",
        means=means(record),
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
        means=means(record),
        record=old,
        button=_("Issue"),
    )
