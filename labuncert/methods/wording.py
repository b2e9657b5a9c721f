"""A calculation in words. Pages, PDFs and exports all print these same strings."""

from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from labuncert.core.templatetags.figures import estimate, figure, number
from labuncert.core.templatetags.unit_symbols import unit_symbol
from labuncert.metrology.rounding import round_significant

from .calculation import Calculation, Check, Key, Line, Note, Reported, Uncertainty


def statement(reported: Reported | None, uncertainty: Uncertainty | None, unit: str) -> str:
    """A value as printed, such as "(64.77 ± 0.32) %" or "< 0.01 %"."""
    if reported is None:
        return ""
    unit = unit_symbol(unit)
    if reported.U is None or uncertainty is None:
        return f"{reported.bound} {number(reported.value)} {unit}".strip()
    if reported.ends:
        low, high = map(number, reported.ends)
        return f"{number(reported.value)} ({low} … {high}) {unit}".strip()
    pair = f"{number(reported.value)} ± {number(reported.U)}"
    text = f"({pair}) {unit}" if unit else pair
    return f"{text}, P = {number('0.95')}" if uncertainty.kind == "error-bound" else text


def result(calculation: Calculation) -> str:
    """A calculation's value as printed, or "" if it has none. A curve gives its equation."""
    if curve := calculation.curve:
        x = calculation.measurand.symbol
        parts = zip(curve.coefficients, ("", f"·{x}", f"·{x}²"), strict=False)
        sum_ = " + ".join(f"{figure(b, 4)}{power}" for (b, _u), power in parts)
        return f"{curve.signal.symbol} = {sum_}".replace("+ \N{MINUS SIGN}", "\N{MINUS SIGN} ")
    return statement(calculation.reported, calculation.uncertainty, calculation.measurand.unit)


def qualifier(reported: Reported | None, uncertainty: Uncertainty | None) -> str:
    """What the ± stands for, or why there is none."""
    if reported is None:
        return ""
    if reported.why:
        return {
            "detection": _("below the detection limit"),
            "quantification": _("detected, below the quantification limit"),
            "curve": _("below the curve's quantification limit, by DIN 32645"),
            "standards": _("below the lowest standard"),
            "reading": _("the instrument gave only this bound"),
            "range": _("outside the method's range"),
        }[reported.why]
    if uncertainty is None or not uncertainty.U:
        return _("uncertainty not evaluated")
    if uncertainty.kind == "error-bound":
        return _("± Δ, the method's validated error bound")
    params = {"k": number(f"{uncertainty.k:.2f}"), "p": probability(uncertainty.p)}
    if reported.ends:
        return _("with its coverage interval, which is not symmetric; k = %(k)s, %(p)s") % params
    if uncertainty.kind == "expanded":
        return _("± U from the method's validation, k = %(k)s, %(p)s") % params
    return _("± U from the budget, k = %(k)s, %(p)s") % params


def probability(p: float) -> str:
    """A coverage probability, from 0 to 1, as text."""
    if abs(p - 0.9545) < 5e-5:
        return _("about 95 %")
    return f"p = {estimate(round(100 * p, 2))} %"


def outcome(calculation: Calculation) -> tuple[str, str]:
    """The badge that says what the portions came to: its tone and text."""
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
        "failed": ("bad", _("Check failed: determine it again")),
        "mean": ("good", _("Check passed: mean of %(n)s portions") % {"n": used}),
        "median": ("warn", _("Beyond the critical range: median of %(n)s portions") % {"n": used}),
        "derived": ("off", _("Calculated from other results")),
        "fitted": ("off", _("Fitted to %(n)s standards") % {"n": used}),
        "not assessed": ("off", _("Repeatability not assessed")),
    }[calculation.outcome]


def check(comparison: Check) -> str:
    """A comparison of the portions' range with its limit, as text."""
    # Enough digits that a near miss does not read as "0.40 > 0.40".
    digits = 3
    while digits < 12 and not comparison.passed:
        spread, allowed = (
            round_significant(x, digits) for x in (comparison.range, comparison.critical_range)
        )
        if spread != allowed:
            break
        digits += 1
    unit = unit_symbol(comparison.unit)
    params = {
        "n": comparison.portions,
        "range": f"{estimate(comparison.range, digits)} {unit}".strip(),
        "sign": "≤" if comparison.passed else ">",
        "limit": f"{estimate(comparison.critical_range, digits)} {unit}".strip(),
    }
    if comparison.portions == 2:
        return _("Portions 1 and 2: difference %(range)s %(sign)s limit r = %(limit)s") % params
    return _("%(n)s portions: range %(range)s %(sign)s critical range %(limit)s") % params


# Notes that a certificate must print. The others are for the laboratory's own people.
_DEVIATIONS = {
    "beyond-bound": gettext_lazy(
        "The instruments' certificates do not support the method's ± %(bound)s, so the larger "
        "uncertainty that follows from them is given."
    ),
    "beyond-range": gettext_lazy(
        "The value is beyond the method's range by less than its uncertainty, and is given as "
        "measured."
    ),
    "far-from-crm": gettext_lazy(
        "The titre's CRM has %(crm)s. The method asks for one within %(distance)s of the result."
    ),
    "not-calibrated": gettext_lazy(
        "%(instrument)s had no calibration certificate in force, so the uncertainty does not "
        "include its calibration."
    ),
    "uncorrected": gettext_lazy(
        "Readings on %(instrument)s are not corrected for its errors of indication."
    ),
    "unstated": gettext_lazy(
        "The method states no uncertainty for %(symbols)s, so U includes none beyond repeatability."
    ),
}
_ADVICE = {
    "beyond-points": gettext_lazy(
        "%(symbol)s lies beyond the points at which %(instrument)s was calibrated, so its error "
        "of indication is taken from the nearest one."
    ),
    "curved": gettext_lazy(
        "By Mandel's test, a parabola fits these standards better than the line. Narrow their "
        "range, or have the metrologist choose a parabola."
    ),
    "insensitive": gettext_lazy(
        "At these readings the sensitivity to %(symbols)s is zero, so the budget leaves that "
        "uncertainty out. Run the Monte Carlo check."
    ),
    "no-limit": gettext_lazy(
        "The method has no repeatability limit at this level, so repeatability comes "
        "from the scatter of these few portions. That makes U large and unsteady. "
        "The metrologist can set the laboratory's own limit in the method."
    ),
    "not-characterised": gettext_lazy(
        "%(instrument)s had no characterisation in force, so the uncertainty does not include "
        "the influence of %(symbol)s."
    ),
    "not-evaluated": gettext_lazy(
        "The method gives no uncertainty for this result. The metrologist can state that of "
        "each typed input, a repeatability limit, or a validated figure for this level."
    ),
    "one-portion": gettext_lazy("One portion shows no scatter, so U leaves repeatability out."),
    "source-not-evaluated": gettext_lazy(
        "The result that gives %(symbols)s has no uncertainty, so this one has none either."
    ),
    "uncorrected": gettext_lazy(
        "Correcting the readings on %(instrument)s would change this value by %(shift)s. The "
        "metrologist can turn corrections on in its certificate."
    ),
}


def warnings(calculation: Calculation) -> list[str]:
    """For the laboratory's own people: the deviations, and then advice."""
    texts = deviations(calculation)
    if calculation.reported and calculation.reported.why == "range":
        texts.append(
            _(
                "The calculated value, %(value)s, is outside the method's range. Check the "
                "readings. It is kept, but not reported as an ordinary result."
            )
            % {"value": _with_unit(estimate(calculation.value, 4), calculation)}
        )
    advice = (
        _ADVICE[note.code] % _params(note, calculation)
        for note in calculation.notes
        if note.code in _ADVICE
    )
    return [*texts, *dict.fromkeys(advice)]


def deviations(calculation: Calculation) -> list[str]:
    """Where the work or its uncertainty departs from the method, which a certificate must say."""
    texts = []
    for note in calculation.notes:
        if note.code == "guidance":
            texts.append(_(note.params["message"]))
        elif note.code in _DEVIATIONS:
            text = _DEVIATIONS[note.code] % _params(note, calculation)
            if note.code == "uncorrected" and calculation.is_ordinary:
                text += " " + _("The uncertainty allows for them.")
            texts.append(text)
    return list(dict.fromkeys(texts))


def _params(note: Note, calculation: Calculation) -> dict[str, str]:
    """A note's parameters, with its figures in the local form and with their unit."""
    params = dict(note.params)
    for name, text in note.params.items():
        if name in ("crm", "distance", "bound", "shift"):
            shown = number(text) if note.code == "far-from-crm" else estimate(text, 2)
            params[name] = _with_unit(shown, calculation)
    return params


def _with_unit(shown: str, calculation: Calculation) -> str:
    return f"{shown} {unit_symbol(calculation.measurand.unit)}".strip()


def repeatability(calculation: Calculation) -> str:
    """How the budget's repeatability was obtained, as text."""
    budget = calculation.budget
    if calculation.outcome == "derived":
        return _("in the results that it is built on")
    if budget is None or budget.repeatability == "none":
        return _("not evaluated: one portion")
    root_n = calculation.outcome != "median" and budget.repeatability != "limit"
    if budget.repeatability == "scatter":
        return _("from scatter: %(rule)s") % {"rule": "s/√n" if root_n else "s"}
    factor = number("2.77")
    rule = f"r/({factor}·√n)" if root_n else f"r/{factor}"
    return _("from the limit: %(rule)s") % {"rule": f"{rule}, r = {estimate(budget.limit)}"}


def sensitivity_unit(line: Line, unit: str) -> str:
    """The unit of a line's sensitivity coefficient, for a result in `unit`."""
    if line.unit == unit:
        return ""
    top, bottom = (f"({text})" if "/" in text else text for text in (unit or "1", line.unit))
    return f"{top}/{bottom}" if bottom else unit


@dataclass(frozen=True)
class Share:
    """One part of the combined variance, as a fraction of it."""

    symbol: str
    name: str
    share: float


def shares(calculation: Calculation) -> list[Share]:
    """Each part of the variance. Correlation's part may be negative."""
    budget, whole = calculation.budget, calculation.uncertainty
    if budget is None or whole is None or not whole.u:
        return []
    parts = [
        Share(line.symbol, _(line.name), (line.contribution / whole.u) ** 2)
        for line in budget.lines
        if line.u
    ]
    if budget.repeatability != "none":
        parts.append(Share("", _("Repeatability"), (budget.u_r / whole.u) ** 2))
    rest = 1 - sum(part.share for part in parts)
    if budget.correlations:
        parts.append(Share("", _("Correlation"), rest))
    elif abs(rest) > 1e-6:
        if any(part.share > 1 for part in parts):
            # Errors that mostly cancel, as in two weighings, count only for what is left of them.
            sharing = {name for group in shared_errors(calculation) for name in group.split(", ")}
            parts = [part for part in parts if part.symbol not in sharing]
            rest = 1 - sum(part.share for part in parts)
        parts.append(Share("", _("Shared errors"), rest))
    return sorted(parts, key=lambda part: -part.share)


def shared_errors(calculation: Calculation) -> list[str]:
    """Each group of a budget's lines that have an error in common, as their symbols."""
    if calculation.budget is None or calculation.format == 1:
        return []
    users: dict[Key, dict[str, None]] = {}
    for line in (line for line in calculation.budget.lines if line.u):
        source = calculation.sources.get(line.symbol)
        keys = [line.key] if line.key else [term.key for term in source.terms] if source else []
        for key in keys:
            users.setdefault(key, {})[line.symbol] = None
    return list(dict.fromkeys(", ".join(group) for group in users.values() if len(group) > 1))
