from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import (
    LinesField,
    NumberField,
    decimal_text,
    split_numbers,
    validate_positive,
    validate_unit,
)
from labuncert.core.pages.forms import RecordForm, RowsForm, show_when
from labuncert.core.pages.formsets import Row, rows
from labuncert.core.records.attachments import UploadField
from labuncert.core.templatetags.figures import with_local_mark
from labuncert.metrology.certificates import StatedUncertainty, Table
from labuncert.metrology.decimals import plain
from labuncert.metrology.distributions import DIVISORS, Distribution
from labuncert.metrology.units import is_mass_or_volume

from . import vocabulary
from .models import Calibration, Crm, Instrument, Titrant
from .services import MAX_COMPONENTS
from .statements import DISTRIBUTIONS, MAX_POINTS, CertifiedValue


class CertifiedValueRow(Row):
    """One certified value in a CRM's form."""

    component = vocabulary.TermField("components", label=_("Component"), max_length=100)
    value = NumberField(label=_("Value"))
    unit = forms.CharField(label=_("Unit"), initial="%", max_length=30, validators=[validate_unit])
    kind = forms.ChoiceField(
        label=_("Stated as"),
        choices=[("expanded", _("Expanded uncertainty U")), ("bound", _("Error bound, P = 0.95"))],
    )
    uncertainty = NumberField(label=_("U or Δ"), validators=[validate_positive])
    k = NumberField(label="k", initial="2", required=False, validators=[validate_positive])
    dof = NumberField(label="ν", required=False, validators=[validate_positive])
    key_fields = ("component", "value", "uncertainty")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["unit"].widget.attrs["class"] = "short"
        self.fields["dof"].widget.attrs["placeholder"] = "∞"
        show_when(self, "kind", {"k": "expanded"})

    def clean(self) -> None:
        if self.cleaned_data.get("kind") == "expanded" and self.cleaned_data.get("k") == "":
            self.add_error("k", _("Give the coverage factor of U."))

    @property
    def certified(self) -> CertifiedValue:
        data = dict(self.cleaned_data)
        expanded = data.pop("kind") == "expanded"
        return CertifiedValue.read(
            data | {"k": data["k"] if expanded else None, "dof": data["dof"] or None}
        )


class CrmForm(RowsForm, RecordForm[Crm]):
    """A CRM, with a row for each certified value."""

    named_by = "code"

    class Meta(RecordForm.Meta):
        model = Crm
        fields = [
            "code", "name", "lot", "producer", "certificate_number", "certified_on", "expires_on",
            "opened_on", "days_after_opening", "in_use", "notes",
        ]  # fmt: skip

    def __init__(self, *, component: str = "", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["upload"] = UploadField(_("Certificate's file"))
        initial = [
            value | {"kind": "expanded" if "k" in value else "bound"}
            for value in self.instance.values
        ] or [{"component": component}] * bool(component)
        self.rows = rows(CertifiedValueRow, "values", kwargs.get("data"), initial, MAX_COMPONENTS)

    @property
    def values(self) -> list[CertifiedValue]:
        return [row.certified for row in self.rows.filled]


class TitrantForm(RecordForm[Titrant]):
    """A titrant batch."""

    named_by = "code"

    class Meta(RecordForm.Meta):
        model = Titrant
        fields = ["code", "name", "prepared_on", "expires_on", "in_use", "notes"]
        help_texts = {"name": _("The reagent and its nominal concentration.")}


class InstrumentForm(RecordForm[Instrument]):
    """An instrument, of a known kind or a new one."""

    kind = forms.ChoiceField(label=_("Kind"), help_text=_("Methods ask for instruments by kind."))
    new_kind = forms.CharField(label=_("Name of the kind"), max_length=50, required=False)
    field_order = ["code", "kind", "new_kind"]
    named_by = "code"

    class Meta(RecordForm.Meta):
        model = Instrument
        fields = [
            "code", "kind", "name", "serial_number", "unit", "range_min", "range_max",
            "in_service", "notes",
        ]  # fmt: skip

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        kinds = [(kind, capfirst(gettext(kind))) for kind in vocabulary.instrument_kinds()]
        self.fields["kind"].choices = [*kinds, ("+", _("Another kind…"))]  # type: ignore[attr-defined]
        show_when(self, "kind", {"new_kind": "+"})

    def clean(self) -> dict[str, Any] | None:
        if self.cleaned_data.get("kind") == "+":
            if new := self.cleaned_data.get("new_kind"):
                self.cleaned_data["kind"] = vocabulary.term(new)
            else:
                self.add_error("new_kind", _("Name the new kind."))
        return super().clean()


def _point(line: str) -> tuple[Decimal, ...]:
    if len(cells := split_numbers(line)) != 2:
        raise forms.ValidationError(_("Type two numbers with a space between them."))
    return tuple(Decimal(decimal_text(cell)) for cell in cells)


class PointsField(LinesField):
    """A table typed as a reading and a figure on each line, cleaned to sorted pairs."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(_point, most=MAX_POINTS, required=False, **kwargs)

    def clean(self, value: Any) -> Any:
        return tuple(sorted(super().clean(value)))


class CalibrationForm(RecordForm[Calibration]):
    """A certificate, with its uncertainty in one of the `SHAPES` and its errors of indication."""

    # The fields that each shape of uncertainty needs.
    SHAPES = {
        "constant": ("a", "k"),
        "linear": ("a", "b", "k"),
        "table": ("table", "k"),
        "tolerance": ("a", "distribution"),
    }

    shape = forms.ChoiceField(
        label=_("The certificate states"),
        choices=[
            ("constant", _("One expanded uncertainty U")),
            ("linear", _("U = a + b · reading")),
            ("table", _("A table of U by reading")),
            ("tolerance", _("A tolerance, ± a")),
        ],
    )
    unit = forms.CharField(
        label=_("Unit of the uncertainty"),
        max_length=30,
        validators=[validate_unit],
        help_text=_("As on the certificate, such as mg. Errors are in this unit too."),
    )
    reading_unit = forms.CharField(
        label=_("Unit of the readings"),
        max_length=30,
        validators=[validate_unit],
        help_text=_("For b, and for the tables below."),
    )
    a = NumberField(label=_("U, or a"), required=False)
    b = NumberField(
        label="b",
        required=False,
        help_text=_("In the uncertainty's unit for each unit of the reading, such as mg per g."),
    )
    table = PointsField(
        label=_("U by reading"),
        help_text=_("One point a line: the reading, then U. Readings beyond the ends are refused."),
    )
    k = NumberField(label=_("Coverage factor k"), initial="2", required=False)
    distribution = forms.ChoiceField(
        label=_("Distribution"),
        required=False,
        choices=[(shape.value, DISTRIBUTIONS[shape]) for shape in DIVISORS],
    )
    dof = NumberField(
        label=_("Degrees of freedom"), required=False, help_text=_("Infinite if left empty.")
    )
    points = PointsField(
        label=_("Errors of indication"),
        help_text=_("One point a line: the reading, then its error (indicated minus true value)."),
    )
    apply_corrections = forms.BooleanField(
        label=_("Correct readings for these errors"),
        required=False,
        help_text=_("Recommended. Otherwise the errors stay in the results, and enlarge their U."),
    )
    zero_point = forms.BooleanField(
        label=_("Add a zero point"),
        required=False,
        help_text=_(
            "For an instrument that is set to zero before use: no error at zero, and the first "
            "point's U. Without it, readings below the first point, such as a blank, are refused."
        ),
    )

    class Meta(RecordForm.Meta):
        model = Calibration
        fields = ["number", "issuer", "calibrated_on", "valid_until"]

    def __init__(self, **kwargs: Any) -> None:
        propose_corrections = kwargs.pop("propose_corrections", False)
        super().__init__(**kwargs)
        self.fields["upload"] = UploadField(_("Certificate's file"))
        self.order_fields([*self.Meta.fields, "upload"])
        unit = self.instance.instrument.unit
        self.initial = {"unit": unit, "reading_unit": unit, **self.initial}
        if self.instance.figures:
            self.initial |= initial_figures(self.instance.statement, unit)
        if propose_corrections:
            self.initial |= {"apply_corrections": True, "zero_point": is_mass_or_volume(unit)}
        show_when(self, "apply_corrections", {"zero_point": "true"})
        show_when(
            self,
            "shape",
            {
                name: " ".join(shape for shape, names in self.SHAPES.items() if name in names)
                for name in ("a", "b", "table", "k", "distribution")
            },
        )

    def clean(self) -> dict[str, Any] | None:
        needed = self.SHAPES.get(self.cleaned_data.get("shape", ""), ())
        for name in needed:
            if name in self.cleaned_data and not self.cleaned_data[name]:
                self.add_error(name, self.fields[name].error_messages["required"])
        if self.cleaned_data.get("apply_corrections") and self.cleaned_data.get("points") == ():
            self.add_error("points", _("List the errors that readings are to be corrected for."))
        return super().clean()

    @property
    def statement(self) -> StatedUncertainty:
        """The certificate's figures, from the valid form."""
        data = self.cleaned_data
        needed = self.SHAPES[data["shape"]]
        numbers: dict[str, Any] = {name: Decimal(data[name]) for name in "abk" if name in needed}
        statement = StatedUncertainty(
            data["unit"],
            table=data["table"] if "table" in needed else (),
            dof=Decimal(data["dof"]) if data["dof"] else None,
            reading_unit=data["reading_unit"],
            errors=data["points"],
            apply_corrections=data["apply_corrections"],
            **numbers,
        )
        if data["apply_corrections"] and data["zero_point"]:
            statement = statement.with_zero_point()
        if data["shape"] != "tolerance":
            return statement
        return replace(statement, kind="tolerance", distribution=Distribution(data["distribution"]))


def initial_figures(statement: StatedUncertainty, instrument_unit: str) -> dict[str, Any]:
    """The initial values of a `CalibrationForm` for stored figures."""

    def lines(table: Table) -> str:
        return with_local_mark("\n".join(f"{plain(x)}  {plain(figure)}" for x, figure in table))

    tolerance = statement.kind == "tolerance"
    shape = "table" if statement.table else "linear" if statement.b else "constant"
    return {
        "shape": "tolerance" if tolerance else shape,
        "unit": statement.unit,
        "reading_unit": statement.reading_unit or instrument_unit,
        "a": "" if statement.table else plain(statement.a),
        "b": plain(statement.b) if statement.b else "",
        "table": lines(statement.table),
        "k": "2" if tolerance else plain(statement.k),
        "distribution": statement.distribution,
        "dof": plain(statement.dof) if statement.dof else "",
        "points": lines(statement.errors),
        "apply_corrections": statement.apply_corrections,
    }
