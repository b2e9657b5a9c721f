from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import refusing
from labuncert.core.fields import NumberField, NumbersField, validate_positive
from labuncert.core.pages.forms import RecordForm, RowsForm, show_when
from labuncert.core.pages.formsets import Row, rows
from labuncert.methods.forms.rows import non_empty, positive_field, symbol_field, unit_field
from labuncert.methods.stages import MAX_FORMULA, MAX_ROWS

from ..models import Characterisation
from .equation import MAX_CURVES, TEMPLATES, Equation

_TYPED = ("beta", "beta_2", "alpha", "sensitivity")


class ConstantRow(Row):
    """One constant of the conversion equation."""

    name = symbol_field()
    value = NumberField(label=_("Value"))
    illustrative = forms.BooleanField(label=_("illustrative"), required=False)

    key_fields = ("name", "value")


class CharacterisationForm(RowsForm, RecordForm[Characterisation]):
    """A characterisation, blank or from a template. Once valid, it has an `equation`."""

    way = forms.ChoiceField(
        label=_("Based on"),
        choices=[("equation", _("A conversion equation")), ("typed", _("Typed coefficients"))],
    )
    formula = forms.CharField(
        label=_("Conversion equation"), max_length=MAX_FORMULA, required=False
    )
    beta = NumberField(label="β", required=False)
    beta_2 = NumberField(label="β₂", required=False)
    alpha = NumberField(label="α", required=False)
    sensitivity = NumberField(label=_("Sensitivity"), required=False)
    output_unit = forms.CharField(label=_("Unit of the output"), max_length=30, required=False)
    measured = symbol_field()
    unit = unit_field()
    low = NumberField(label=_("From"))
    high = NumberField(label=_("To"))
    point = NumberField(label=_("Working point"))
    deviation = NumberField(label=_("Deviation Δx"), validators=[validate_positive])
    influence = symbol_field()
    influence_unit = unit_field()
    reference = NumberField(label=_("Reference value"))
    influence_deviation = NumberField(label=_("Deviation Δη"), validators=[validate_positive])
    curves = NumbersField(label=_("Values for the charts"), required=False, most=MAX_CURVES)
    nonlinearity = NumberField(
        label="δₙ", required=False, help_text=_("If empty, it comes from the equation.")
    )
    full_scale_measured = positive_field(_("Full scale, measured"))
    full_scale_output = positive_field(
        _("Full scale, output"), help_text=_("If empty, u is converted by the sensitivity.")
    )

    equation: Equation

    class Meta(RecordForm.Meta):
        model = Characterisation
        fields = ["instrument", "valid_until", "notes"]

    def __init__(self, *, template: str = "", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields.pop("reason", None)
        content = self.instance.content or {}
        constants = content.get("constants", [])
        if content:
            way = "equation" if content.get("formula") else "typed"
            self.initial = {
                **self.initial,
                **content,
                "way": way,
                "curves": " ".join(content.get("curves", ())),
            }
        elif template in TEMPLATES:
            _title, figures, values = TEMPLATES[template]
            self.initial = {**self.initial, **figures}
            constants = [{"name": name, "value": value} for name, value in values.items()]
        self.rows = rows(ConstantRow, "constants", kwargs.get("data"), constants, MAX_ROWS)
        show_when(self, "way", {"formula": "equation", **dict.fromkeys(_TYPED, "typed")})

    @property
    def sections(self) -> list[tuple[Any, list[forms.BoundField]]]:
        """The title and the fields of each section of the page."""
        names = (
            (_("Measured quantity"), "measured unit low high point deviation"),
            (
                _("Influence quantity"),
                "influence influence_unit reference influence_deviation curves",
            ),
            (_("Output"), "output_unit nonlinearity full_scale_measured full_scale_output"),
        )
        return [(title, [self[name] for name in listed.split()]) for title, listed in names]

    def is_valid(self) -> bool:
        return self.is_bound and not self.errors

    def clean(self) -> dict[str, Any] | None:
        typed = self.cleaned_data.get("way") == "typed"
        if not (typed or self.rows.is_valid()) or self.errors:
            raise forms.ValidationError(_("Complete the marked fields."))
        unused = ("formula",) if typed else _TYPED
        content = non_empty(
            self.cleaned_data, *(n for n in Equation.model_fields if n not in unused)
        )
        content["constants"] = [] if typed else [row.cleaned_data for row in self.rows.filled]
        with refusing():
            self.equation = Equation.read({"unit": "", **content})
        return super().clean()
