"""A calculation in words. Pages, PDFs and exports all print these same strings."""

from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from labuncert.core.templatetags.figures import estimate, number
from labuncert.metrology.rounding import round_significant

from .calculation import Calculation, Check, Line, Reported, Uncertainty


def statement(reported: Reported | None, uncertainty: Uncertainty | None, unit: str) -> str:
    """Such as "(64.77 ± 0.32) %", or "< 0.01 %"."""
    if reported is None:
        return ""
    if reported.U is None or uncertainty is None:
        return f"{reported.bound} {number(reported.value)} {unit}".strip()
    pair = f"{number(reported.value)} ± {number(reported.U)}"
    text = f"({pair}) {unit}" if unit else pair
    return f"{text}, P = {number('0.95')}" if uncertainty.kind == "error-bound" else text


def result(calculation: Calculation) -> str:
    return statement(calculation.reported, calculation.uncertainty, calculation.measurand.unit)


def qualifier(reported: Reported | None, uncertainty: Uncertainty | None) -> str:
    """What the ± stands for, or why there is none."""
    if reported is None:
        return ""
    if reported.why:
        return {
            "detection": _("below the detection limit"),
            "quantification": _("detected, below the quantification limit"),
            "range": _("outside the method's range"),
        }[reported.why]
    if uncertainty is None:
        return _("uncertainty not evaluated")
    if uncertainty.kind == "error-bound":
        return _("± Δ, the method's validated error bound")
    params = {"k": number(f"{uncertainty.k:.2f}"), "p": probability(uncertainty.p)}
    if uncertainty.kind == "expanded":
        return _("± U from the method's validation, k = %(k)s, %(p)s") % params
    return _("± U from the budget, k = %(k)s, %(p)s") % params


def probability(p: float) -> str:
    if abs(p - 0.9545) < 5e-5:
        return _("about 95 %")
    return f"p = {estimate(round(100 * p, 2))} %"


def outcome(calculation: Calculation) -> tuple[str, str]:
    """A tone, and what the portions came to."""
    needed, used = calculation.needed, calculation.portions_used
    if calculation.outcome == "incomplete":
        text = ngettext("%(n)s more portion to enter", "%(n)s more portions to enter", needed)
        return "off", text % {"n": needed}
    if calculation.outcome == "more needed":
        text = ngettext(
            "Portions disagree: run %(n)s more portion",
            "Portions disagree: run %(n)s more portions",
            needed,
        )
        return "warn", text % {"n": needed}
    return {
        "failed": ("bad", _("Check failed: determine the titre again")),
        "mean": ("good", _("Check passed: mean of %(n)s portions") % {"n": used}),
        "median": ("warn", _("Beyond the critical range: median of %(n)s portions") % {"n": used}),
        "not assessed": ("off", _("Repeatability not assessed")),
    }[calculation.outcome]


def check(found: Check) -> str:
    # Enough digits that a near miss does not read as "0.40 > 0.40".
    digits = 3
    while digits < 12 and not found.passed:
        spread, allowed = (
            round_significant(x, digits) for x in (found.range, found.critical_range)
        )
        if spread != allowed:
            break
        digits += 1
    params = {
        "n": found.portions,
        "range": f"{estimate(found.range, digits)} {found.unit}".strip(),
        "sign": "≤" if found.passed else ">",
        "limit": f"{estimate(found.critical_range, digits)} {found.unit}".strip(),
    }
    if found.portions == 2:
        return _("Portions 1 and 2: difference %(range)s %(sign)s limit r = %(limit)s") % params
    return _("%(n)s portions: range %(range)s %(sign)s critical range %(limit)s") % params


def warnings(calculation: Calculation) -> list[str]:
    """For the laboratory's own people."""
    found = deviations(calculation)
    if calculation.reported and calculation.reported.why == "range":
        found.append(
            _(
                "The calculated value, %(value)s, is outside the method's range. Check the "
                "readings. It is kept, but not reported as an ordinary result."
            )
            % {"value": f"{estimate(calculation.value, 4)} {calculation.measurand.unit}".strip()}
        )
    if any(note.code == "no-limit" for note in calculation.notes):
        found.append(
            _(
                "The method has no repeatability limit at this level, so repeatability comes "
                "from the scatter of these few portions. That makes U large and unsteady. "
                "The metrologist can set the laboratory's own limit in the method."
            )
        )
    return found


def deviations(calculation: Calculation) -> list[str]:
    """Where the work departed from the method, which a certificate must say too."""
    unit = calculation.measurand.unit
    found = []
    for note in calculation.notes:
        if note.code == "guidance":
            found.append(_(note.params["message"]))
        elif note.code == "far-from-crm":
            found.append(
                _(
                    "The titre's CRM has %(crm)s. The method asks for one within %(distance)s "
                    "of the result."
                )
                % {name: f"{number(value)} {unit}".strip() for name, value in note.params.items()}
            )
    return found


def repeatability(calculation: Calculation) -> str:
    budget = calculation.budget
    if budget is None or budget.repeatability == "none":
        return _("not evaluated: one portion")
    root_n = calculation.outcome != "median" and budget.repeatability != "limit"
    if budget.repeatability == "scatter":
        return _("from scatter: %(rule)s") % {"rule": "s/√n" if root_n else "s"}
    factor = number("2.77")
    rule = f"r/({factor}·√n)" if root_n else f"r/{factor}"
    return _("from the limit: %(rule)s") % {"rule": f"{rule}, r = {estimate(budget.limit)}"}


def sensitivity_unit(line: Line, unit: str) -> str:
    if line.unit == unit:
        return ""
    top, bottom = (f"({text})" if "/" in text else text for text in (unit or "1", line.unit))
    return f"{top}/{bottom}" if bottom else unit


@dataclass(frozen=True)
class Share:
    symbol: str
    name: str
    share: float


def shares(calculation: Calculation) -> list[Share]:
    """Each part of the variance. Correlation's part may be negative."""
    budget, whole = calculation.budget, calculation.uncertainty
    if budget is None or whole is None or not whole.u:
        return []
    found = [
        Share(line.symbol, _(line.name), (line.contribution / whole.u) ** 2)
        for line in budget.lines
        if line.u
    ]
    if budget.repeatability != "none":
        found.append(Share("", _("Repeatability"), (budget.u_r / whole.u) ** 2))
    if budget.correlations:
        found.append(Share("", _("Correlation"), 1 - sum(part.share for part in found)))
    return sorted(found, key=lambda part: -part.share)
