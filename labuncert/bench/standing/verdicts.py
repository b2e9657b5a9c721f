"""One control result judged: on its chart (Nordtest TR 569), or else against its CRM."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.templatetags.figures import figure, number
from labuncert.methods.calculation import Calculation
from labuncert.metrology import control, units
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.errors import InputError
from labuncert.registry.statements import CertifiedValue

from ..models import ControlLimits, Result


class Verdict(StrEnum):
    """What a control sample's result says about its method."""

    GOOD = "good"
    WARNING = "warning"
    FAILED = "failed"
    # No limits were in force, and E_n against the CRM is above 1.
    DISAGREES = "disagrees"
    NOT_JUDGED = "not-judged"


_BADGES = {
    Verdict.GOOD: ("good", gettext_lazy("In control")),
    Verdict.WARNING: ("warn", gettext_lazy("Beyond a warning limit")),
    Verdict.FAILED: ("bad", gettext_lazy("Control failed")),
    Verdict.DISAGREES: ("bad", gettext_lazy("Disagrees with its CRM")),
    Verdict.NOT_JUDGED: ("off", gettext_lazy("Not judged")),
}


@dataclass(frozen=True)
class Control:
    """A control sample's result, judged."""

    result: Result
    verdict: Verdict
    certified: CertifiedValue | None = None
    limits: ControlLimits | None = None
    e_n: float | None = None
    # Only `neighbours` sets it: a good value that does not show the method to be in control.
    is_discounted: bool = False

    @property
    def is_bad(self) -> bool:
        """Whether it failed on its chart, or disagrees with its CRM where there is no chart."""
        return self.verdict in (Verdict.FAILED, Verdict.DISAGREES)

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its verdict's badge."""
        tone, text = _BADGES[self.verdict]
        return tone, str(text)

    @property
    def basis(self) -> str:
        """The certified value, and what the verdict goes by."""
        parts = []
        if self.certified:
            value = f"{number(self.certified.value)} {self.certified.unit}"
            parts.append(_("certified value %(value)s") % {"value": value})
        if self.limits:
            centre, sigma = self.limits.figures
            warning, action = (
                f"{number(centre - n * sigma)} … {number(centre + n * sigma)}" for n in (2, 3)
            )
            parts.append(
                _("warning limits %(warning)s, action limits %(action)s")
                % {"warning": warning, "action": action}
            )
        else:
            parts.append(_("no limits are set"))
            parts += [] if self.e_n is None else [f"Eₙ = {figure(self.e_n, 2)}"]
        return "; ".join(parts)


def on_chart(
    result: Result, limits: ControlLimits, two_before: Callable[[], list[Decimal]]
) -> Verdict:
    """The verdict by a chart's limits. Beyond a warning limit, it asks for the last two values."""
    centre, sigma = limits.figures
    if (bound := _bound(result)) is not None:
        too_low = to_decimal(bound) <= centre - 3 * sigma
        return Verdict.FAILED if too_low else Verdict.NOT_JUDGED
    if (value := charted_value(result)) is None:
        portions = _portion_values(result.calculation)
        beyond = portions and all(is_beyond_action(x, limits) for x in portions)
        return Verdict.FAILED if beyond else Verdict.NOT_JUDGED
    if abs(value - centre) <= 2 * sigma:
        return Verdict.GOOD
    signals = control.signals([*two_before(), value], centre, sigma)[-1]
    return Verdict.FAILED if set(signals) & set(control.OUT_OF_CONTROL) else Verdict.WARNING


def against_crm(result: Result, certified: CertifiedValue | None) -> Control:
    """The result judged by Eₙ, where no limits were in force."""
    e_n = _normalised_error(result, certified) if certified else None
    if e_n is None or (e_n <= 1 and result.calculation.value is None):
        return Control(result, Verdict.NOT_JUDGED, certified)
    return Control(result, Verdict.GOOD if e_n <= 1 else Verdict.DISAGREES, certified, e_n=e_n)


def charted_value(result: Result) -> Decimal | None:
    """Its value on a chart, if it has one."""
    value = result.charted_value
    return None if value is None else to_decimal(value)


def _bound(result: Result) -> float | None:
    """The number of a reading "<". It can show a control to be too low, but never good."""
    return result.snapshot.get("value") if result.charted_value is None else None


def is_beyond_action(value: float, limits: ControlLimits) -> bool:
    """Whether a value lies beyond an action limit."""
    centre, sigma = limits.figures
    return abs(to_decimal(value) - centre) > 3 * sigma


def _portion_values(calculation: Calculation) -> list[float]:
    return [row.value for row in calculation.rows if row.value is not None and not row.excluded]


def _normalised_error(result: Result, certified: CertifiedValue) -> float | None:
    """|E_n| = |x − X|/√(U² + U_CRM²).

    Portions that disagree have no U. The nearest of them then counts, with r in place of U.
    """
    calculation = result.calculation
    unit = calculation.measurand.unit
    try:
        reference = float(units.convert(certified.value, certified.unit, unit))
        u_reference = certified.statement.u(Decimal(0), unit)
    except InputError:
        return None
    if (bound := _bound(result)) is not None:
        U = calculation.uncertainty.U if calculation.uncertainty else 0.0
        e_n = (reference - bound) / (math.hypot(U, 2 * u_reference) or math.inf)
        return e_n if e_n > 1 else None
    if calculation.value is not None and calculation.uncertainty:
        values, U = [calculation.value], calculation.uncertainty.U
    elif calculation.value is None and calculation.checks:
        values, U = _portion_values(calculation), calculation.checks[-1].critical_range
    else:
        return None
    return min(abs(value - reference) for value in values) / math.hypot(U, 2 * u_reference)
