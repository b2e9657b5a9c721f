"""A value judged against a specification."""

import math
from decimal import Decimal
from typing import Any, Self

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.templatetags.figures import dof, estimate, number, percent
from labuncert.core.templatetags.unit_symbols import unit_symbol
from labuncert.metrology.conformity import Decision, Rule, decide
from labuncert.metrology.intervals import Interval

from . import calculation
from .calculation import Reported, Stored, Uncertainty

RULES = {
    Rule.SIMPLE: gettext_lazy("simple acceptance"),
    Rule.GUARDED: gettext_lazy("guarded acceptance"),
}
# Beyond this, Student's distribution is the normal one to the printed digit, or nearly.
_MOST_DOF_SHOWN = 300
_DECISIONS = {
    Decision.PASS: ("good", gettext_lazy("Pass")),
    Decision.CONDITIONAL_PASS: ("warn", gettext_lazy("Conditional pass")),
    Decision.CONDITIONAL_FAIL: ("warn", gettext_lazy("Conditional fail")),
    Decision.FAIL: ("bad", gettext_lazy("Fail")),
    None: ("off", gettext_lazy("Conformity not assessed")),
}


class Limits(Stored):
    """A specification as it was when it was applied."""

    record: str
    material: int
    # The key of the customer whose own limits or decision rule these are.
    customer: int | None = None
    reference: str = ""
    lower: Decimal | None = None
    upper: Decimal | None = None
    unit: str = ""
    rule: Rule
    # The edition of the software's rules that applied it, so that an approval keeps its figures.
    edition: int = calculation.RULES

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """The first release named no edition in what it stored."""
        return super().model_validate({"edition": 1} | obj, **options)

    def dump(self) -> dict[str, Any]:
        return super().dump() | {"edition": self.edition}

    @property
    def text(self) -> str:
        """The limits and their unit, as printed."""
        return f"{Interval(self.lower, self.upper).text(number)} {unit_symbol(self.unit)}".strip()


class Judgement(Stored):
    """A decision on conformity (ILAC G8), and its probability from 0 to 1.

    Without `decision`, conformity could not be assessed.
    """

    limits: Limits
    decision: Decision | None = None
    probability: float | None = None
    # Of the Student's distribution that gave the probability. None for the normal one.
    dof: float | None = None
    # What today's rules give, where an approval keeps a probability that prints otherwise.
    probability_today: float | None = None
    # The value, where the printed figures alone would suggest another decision.
    unrounded: float | None = None

    @property
    def state(self) -> tuple[str, str]:
        tone, text = _DECISIONS[self.decision]
        return tone, str(text)

    @property
    def basis(self) -> str:
        """The specification, rule and probability behind the decision, as printed."""
        chance = self.chance and _("probability of conformity %(p)s") % {"p": self.chance}
        return "; ".join(filter(None, (self.terms, chance, self.rounding)))

    @property
    def terms(self) -> str:
        """The specification and the rule, as printed."""
        limits = self.limits
        cited = f"{limits.text} {limits.reference}".strip()
        specification = _("specification %(limits)s") % {"limits": cited}
        rule = _("rule: %(rule)s") % {"rule": RULES[limits.rule]}
        return f"{specification}; {rule}"

    @property
    def chance(self) -> str:
        """The probability of conformity as printed, or "" if there is none."""
        if self.probability is None:
            return ""
        student = f" (ν = {dof(self.dof)})" if self.dof and self.dof <= _MOST_DOF_SHOWN else ""
        return _shown(self.probability) + student

    @property
    def rounding(self) -> str:
        """What must be said where the printed figures alone would suggest another decision."""
        if self.unrounded is None:
            return ""
        return _("decided before rounding, on %(value)s") % {"value": estimate(self.unrounded, 8)}

    @property
    def caveat(self) -> str:
        """What the result's page must add to a decision that the first release approved."""
        if self.probability_today is None:
            return ""
        return _(
            "This probability is kept as it was approved, from the normal distribution. "
            "Today's rules use Student's t, which gives %(p)s."
        ) % {"p": _shown(self.probability_today)}


def _shown(p: float) -> str:
    sign = "> " if p > 0.999 else "< " if p < 0.001 else ""
    return f"{sign}{percent(min(max(p, 0.001), 0.999))} %"


def judge(
    limits: Limits, value: float, uncertainty: Uncertainty | None, reported: Reported, unit: str
) -> Judgement:
    """The decision by the specification's rule (ILAC G8), and the probability of conformity."""
    ends: dict[str, Any] = {"lower": limits.lower, "upper": limits.upper}
    if unit != limits.unit or reported.why == "range":
        return Judgement(limits=limits)
    if reported.bound:
        return Judgement(limits=limits, decision=_below(Decimal(reported.value), limits))
    # The first release's "± 0" is no uncertainty either, unless it was approved as one.
    if uncertainty is None or reported.U is None or not (uncertainty.U or limits.edition == 1):
        simple = decide(value, 0.0, 1, Rule.SIMPLE, **ends).decision
        return Judgement(limits=limits, decision=simple if limits.rule == Rule.SIMPLE else None)
    if uncertainty.ends:
        return Judgement(limits=limits, decision=_by_ends(value, uncertainty.ends, limits))
    student = uncertainty.coverage_dof
    figures = value, uncertainty.U, uncertainty.k, limits.rule
    today = exact = decide(*figures, dof=student or math.inf, **ends)
    if limits.edition == 1:
        exact, student = decide(*figures, **ends), None
    moved = exact is not today and _shown(exact.probability) != _shown(today.probability)
    printed = decide(Decimal(reported.value), Decimal(reported.U), 1, limits.rule, **ends)
    return Judgement(
        limits=limits,
        decision=exact.decision,
        probability=exact.probability,
        dof=student,
        probability_today=today.probability if moved else None,
        unrounded=None if printed.decision == exact.decision else value,
    )


def _by_ends(value: float, ends: tuple[float, float], limits: Limits) -> Decision:
    """For an asymmetric interval, each limit is judged with the side that faces it."""
    decisions = []
    for name, limit in (("lower", limits.lower), ("upper", limits.upper)):
        if limit is not None:
            side = abs(ends[limit > value] - value)
            decisions.append(decide(value, side, 1, limits.rule, **{name: limit}).decision)  # type: ignore[arg-type]
    return max(decisions, key=list(_DECISIONS).index)


def _below(bound: Decimal, limits: Limits) -> Decision | None:
    """Only "less than `bound`" is known, which may or may not settle it."""
    if limits.lower is not None and limits.lower > 0:
        return Decision.FAIL if bound <= limits.lower else None
    return Decision.PASS if limits.upper is not None and bound <= limits.upper else None
