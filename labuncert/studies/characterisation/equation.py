"""What the metrologist enters. Keys may be added, with defaults, and never removed."""

from decimal import Decimal
from typing import Any, Self

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from pydantic import Field, StrictBool, model_validator

from labuncert.core.templatetags.figures import number
from labuncert.files.schema import NotNegative, Number, Positive, Schema
from labuncert.methods.stages import MAX_ROWS, Symbol, Text, Unit
from labuncert.metrology import units
from labuncert.metrology.characterisation import Conversion
from labuncert.metrology.errors import InputError, gettext_noop

MAX_CURVES = 5


class Constant(Schema):
    """A named value in the formula. An `illustrative` one is marked so in the report."""

    name: Symbol
    value: Number
    illustrative: StrictBool = False


class Equation(Schema):
    """A formula with its constants, or else β, β₂ and α typed in."""

    formula: Text = ""
    constants: tuple[Constant, ...] = Field((), max_length=MAX_ROWS)
    beta: Number | None = None
    beta_2: Number | None = None
    alpha: Number | None = None
    sensitivity: Number | None = None
    output_unit: Unit = ""
    measured: Symbol
    unit: Unit
    low: Number
    high: Number
    point: Number
    deviation: Positive
    influence: Symbol
    influence_unit: Unit = ""
    reference: Number
    influence_deviation: Positive
    curves: tuple[Number, ...] = Field((), max_length=MAX_CURVES)
    nonlinearity: NotNegative | None = None
    full_scale_measured: Positive | None = None
    full_scale_output: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        units.parse_unit(self.unit)
        units.parse_unit(self.influence_unit)
        if not self.low <= self.point <= self.high or self.low == self.high:
            raise InputError(gettext_noop("The range must rise, and hold the working point."))
        if (self.full_scale_measured is None) != (self.full_scale_output is None):
            raise InputError(gettext_noop("Give both full-scale values, or neither."))
        if {x is None for x in (self.beta, self.beta_2, self.alpha)} != {bool(self.formula)}:
            raise InputError(gettext_noop("Give either a formula, or all of β, β₂ and α."))
        if not self.formula and (
            self.nonlinearity is None or not (self.sensitivity or self.full_scale_output)
        ):
            raise InputError(
                gettext_noop(
                    "Typed coefficients need δₙ too, and the sensitivity or the full scale."
                )
            )
        self.conversion.check()
        return self

    @property
    def conversion(self) -> Conversion:
        """The equation in the form that `metrology` evaluates."""
        zero, x_max, n_max = Decimal(0), self.full_scale_measured, self.full_scale_output
        typed = self.beta or zero, self.beta_2 or zero, self.alpha or zero, self.sensitivity
        return Conversion(
            self.measured,
            self.influence,
            self.formula,
            tuple((item.name, item.value) for item in self.constants),
            None if self.formula else typed,
            (x_max, n_max) if x_max and n_max else None,
        )

    @property
    def influences(self) -> list[Decimal]:
        """The values of the influence quantity for which curves are drawn."""
        step = self.influence_deviation
        return sorted(set(self.curves)) or [
            self.reference - step,
            self.reference,
            self.reference + step,
        ]

    def dump(self) -> dict[str, Any]:
        """The equation as JSON to store, without its defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)


def labelled_parts(equation: Equation) -> dict[str, str]:
    """What was entered, as text by label, for the report and the history."""
    typed = {
        "β": equation.beta,
        "β₂": equation.beta_2,
        "α": equation.alpha,
        "S": equation.sensitivity,
        "δₙ": equation.nonlinearity,
    }
    constants = (
        f"{constant.name} = {number(constant.value)}"
        + (f" ({_('illustrative')})" if constant.illustrative else "")
        for constant in equation.constants
    )
    lines = {
        _("Formula"): equation.formula,
        _("Constants"): "; ".join(constants),
        _("Typed in"): "; ".join(
            f"{symbol} = {number(value)}" for symbol, value in typed.items() if value is not None
        ),
        _("Measured quantity"): (
            f"{equation.measured}: {number(equation.low)} … {number(equation.high)} {equation.unit}"
        ),
        _("Working point"): (
            f"{equation.measured} = {number(equation.point)}; "
            f"Δx = {number(equation.deviation)} {equation.unit}"
        ),
        _("Influence quantity"): (
            f"{equation.influence} = {number(equation.reference)}; "
            f"Δη = {number(equation.influence_deviation)} {equation.influence_unit}"
        ),
        _("To measured units"): _("by the full scale, %(x)s to %(n)s")
        % {"x": number(equation.full_scale_measured), "n": number(equation.full_scale_output)}
        if equation.full_scale_output
        else _("by the sensitivity"),
    }
    return {label: text for label, text in lines.items() if text}


_SHARED = {
    "measured": "pX", "unit": "pX", "low": "0.3", "high": "7", "point": "3", "deviation": "0.1",
    "influence": "t", "influence_unit": "°C", "curves": "5 10 25 30",
}  # fmt: skip
_ELECTRODE = _SHARED | {"output_unit": "mV", "reference": "25", "influence_deviation": "1"}

# The paper's equations 10, 7 and 9. A constant with no value is one that it does not give.
TEMPLATES: dict[str, tuple[Any, dict[str, str], dict[str, str]]] = {
    "ion-meter": (
        gettext_lazy("The ion meter"),
        _SHARED
        | {
            "formula": "Umax*tau*f0/((U0 - a*(273.15 + t)*pX/n)*k)",
            "reference": "20",
            "influence_deviation": "2",
        },
        {
            "Umax": "10",
            "tau": "0.047",
            "f0": "20000000",
            "a": "0.0001984",
            "n": "",
            "U0": "",
            "k": "",
        },
    ),
    "electrode": (
        gettext_lazy("The electrode alone"),
        _ELECTRODE | {"formula": "U0 - a*(273.15 + t)*pX/n"},
        {"a": "0.1984", "n": "", "U0": ""},
    ),
    "interference": (
        gettext_lazy("The electrode with an interfering ion"),
        _ELECTRODE | {"formula": "U0 + a*(273.15 + t)/n*log10(10^(-pX) + Kc*aB)"},
        {"a": "0.1984", "n": "", "U0": "", "Kc": "", "aB": ""},
    ),
}
