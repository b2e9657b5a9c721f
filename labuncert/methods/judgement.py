"""A value judged against a specification."""

from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.templatetags.figures import estimate, number, percent
from labuncert.metrology.conformity import Decision, Rule, decide
from labuncert.metrology.intervals import Interval

from .calculation import Reported, Stored, Uncertainty

RULES = {
    Rule.SIMPLE: gettext_lazy("simple acceptance"),
    Rule.GUARDED: gettext_lazy("guarded acceptance"),
}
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
    reference: str = ""
    lower: Decimal | None = None
    upper: Decimal | None = None
    unit: str = ""
    rule: Rule

    @property
    def text(self) -> str:
        return f"{Interval(self.lower, self.upper).text(number)} {self.unit}".strip()


class Judgement(Stored):
    limits: Limits
    decision: Decision | None = None
    probability: float | None = None
    # The value, where the printed figures alone would suggest another decision.
    unrounded: float | None = None

    @property
    def state(self) -> tuple[str, str]:
        tone, text = _DECISIONS[self.decision]
        return tone, str(text)

    @property
    def basis(self) -> str:
        limits = self.limits
        parts = [
            _("specification %(limits)s") % {"limits": f"{limits.text} {limits.reference}".strip()},
            _("rule: %(rule)s") % {"rule": RULES[limits.rule]},
        ]
        if (p := self.probability) is not None:
            shown = percent(min(max(p, 0.001), 0.999))
            sign = "> " if p > 0.999 else "< " if p < 0.001 else ""
            parts.append(_("probability of conformity %(p)s") % {"p": f"{sign}{shown} %"})
        if self.unrounded is not None:
            value = estimate(self.unrounded, 8)
            parts.append(_("decided before rounding, on %(value)s") % {"value": value})
        return "; ".join(parts)


def judge(
    limits: Limits, value: float, uncertainty: Uncertainty | None, reported: Reported, unit: str
) -> Judgement:
    ends = {"lower": limits.lower, "upper": limits.upper}
    if unit != limits.unit or reported.why == "range":
        return Judgement(limits=limits)
    if reported.bound:
        return Judgement(limits=limits, decision=_below(Decimal(reported.value), limits))
    if uncertainty is None or reported.U is None:
        simple = decide(value, 0.0, 1, Rule.SIMPLE, **ends).decision
        return Judgement(limits=limits, decision=simple if limits.rule == Rule.SIMPLE else None)
    found = decide(value, uncertainty.U, uncertainty.k, limits.rule, **ends)
    printed = decide(Decimal(reported.value), Decimal(reported.U), 1, limits.rule, **ends)
    return Judgement(
        limits=limits,
        decision=found.decision,
        probability=found.probability,
        unrounded=None if printed.decision == found.decision else value,
    )


def _below(bound: Decimal, limits: Limits) -> Decision | None:
    """Only "less than `bound`" is known, which may or may not settle it."""
    if limits.lower is not None and limits.lower > 0:
        return Decision.FAIL if bound <= limits.lower else None
    return Decision.PASS if limits.upper is not None and bound <= limits.upper else None
