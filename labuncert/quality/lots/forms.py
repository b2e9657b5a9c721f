"""A lot's form."""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from labuncert.bench.customers import customers
from labuncert.bench.models import Sample
from labuncert.bench.selectors import materials
from labuncert.core.fields import LinesField
from labuncert.core.pages.forms import RecordForm
from labuncert.core.templatetags.figures import localised

from ..models import Lot
from .services import MAX_SAMPLES, mass_text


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
        fields = [
            "code",
            "material",
            "customer",
            "description",
            "mass_unit",
            "weighing_uncertainty",
            "include_sampling",
        ]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["material"].queryset = materials()  # type: ignore[attr-defined]
        if material := self.instance.material:
            self.initial["material"] = material.successor.pk
        lines = Lot.history_lines("parts", self.instance.parts) or {}
        self.fields["parts"] = LinesField(
            _sample_and_mass,
            most=MAX_SAMPLES,
            label=_("Samples and masses"),
            help_text=_("One sample a line: its code, then the wet mass that it stands for."),
            initial="\n".join(f"{code}\t{localised(mass)}" for code, mass in lines.items()),
        )
        self.initial["customer"] = self.instance.customer and self.instance.customer.successor
        self.fields["customer"].queryset = customers()  # type: ignore[attr-defined]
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
