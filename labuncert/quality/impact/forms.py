from decimal import Decimal
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Titre
from labuncert.core.errors import refusing
from labuncert.core.fields import DayField, NumberField, ReasonField
from labuncert.core.models import Record
from labuncert.core.pages.forms import SignedForm
from labuncert.methods.forms.rows import non_empty, positive_field
from labuncert.methods.models import MethodVersion
from labuncert.metrology import units
from labuncert.registry.errata import Erratum
from labuncert.registry.forms import PointsField
from labuncert.registry.models import Calibration, Crm, Titrant
from labuncert.verification.models import Verification

from .services import check_figures
from .tracing import certificates_of

MOST_OFFERED = 200


def source_choices() -> list[tuple[Any, list[tuple[str, str]]]]:
    """The latest records of each kind, as grouped choices. Others are reached from their pages."""
    querysets: list[Any] = [
        Calibration.objects.select_related("instrument"),
        Crm.objects.all(),
        Titrant.objects.all(),
        Titre.objects.only("number"),
        Verification.objects.only("number"),
        MethodVersion.objects.filter(status=MethodVersion.Status.PUBLISHED).order_by(
            "method_id", "-number"
        ),
    ]
    return [
        (
            capfirst(queryset.model._meta.verbose_name),
            [(item.reference, str(item)) for item in queryset[:MOST_OFFERED]],
        )
        for queryset in querysets
    ]


class FiguresForm(forms.Form):
    """The period, and whichever corrected figures that kind of source can have."""

    first = DayField(label=_("From"), required=False)
    last = DayField(label=_("To"), required=False)

    erratum: Erratum

    def __init__(self, source: Record, data: Any) -> None:
        super().__init__(data)
        self.source, self.certificate = source, certificates_of(source).first()
        add = self.fields.__setitem__
        if self.certificate:
            stated = self.certificate.statement
            add(
                "error",
                NumberField(label=_("Error of indication"), unit=stated.unit, required=False),
            )
            hint = gettext("One point a line: the reading in %(unit)s, then its error.")
            hint %= {"unit": stated.reading_unit or stated.unit}
            widget = forms.Textarea({"rows": 1, "class": "numbers"})
            add(
                "points",
                PointsField(label=_("Or errors by reading"), help_text=hint, widget=widget),
            )
            if not self.certificate.basis:
                add("uncertainty", positive_field(_("U or half-width"), unit=stated.unit))
        elif isinstance(source, Crm):
            names = [(item.component, gettext(item.component)) for item in source.certified_values]
            add("component", forms.ChoiceField(label=_("Component"), choices=names, required=False))
            add("value", NumberField(label=_("Certified value"), required=False))
            add("uncertainty", positive_field(_("U or Δ")))
        elif isinstance(source, Titrant) or getattr(source, "kind", "") == Titre.Kind.TITRE:
            add(
                "strength",
                NumberField(
                    label=_("The titrant was stronger by"),
                    unit="%",
                    required=False,
                    help_text=_("In all. It replaces any earlier correction of these titres."),
                ),
            )
        elif isinstance(source, MethodVersion):
            others = source.method.versions.filter(status=source.Status.PUBLISHED).exclude(
                pk=source.pk
            )
            add(
                "version", forms.ModelChoiceField(others, label=_("Recalculate by"), required=False)
            )

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        figures = non_empty(data, "first", "last", "uncertainty", "component", "value", "strength")
        errors = data.get("points", ())
        with refusing():
            if self.certificate and data["error"] and not errors:
                instrument, stated = self.certificate.instrument, self.certificate.statement
                errors = [
                    (
                        units.convert(
                            Decimal(end), instrument.unit, stated.reading_unit or stated.unit
                        ),
                        data["error"],
                    )
                    for end in (instrument.range_min, instrument.range_max)
                ]
                # An instrument with one reading, such as a flask, still needs two points.
                errors[1] = (errors[1][0] + (errors[0][0] == errors[1][0]), data["error"])
            self.erratum = Erratum.read(figures | {"errors": errors})
        try:
            check_figures(self.source, self.erratum, data.get("version"))
        except forms.ValidationError as error:
            raise forms.ValidationError(error.messages) from None


class ConfirmForm(SignedForm):
    """What was found, and the password of whoever places the hold."""

    reason = ReasonField(label=_("What was found"), help_text=_("Printed in the record."))
