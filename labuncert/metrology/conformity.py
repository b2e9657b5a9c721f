"""Statements of conformity, after ILAC G8."""

import math
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from .combination import probability_below
from .decimals import to_decimal
from .errors import InputError
from .errors import gettext_noop as _


class Rule(StrEnum):
    """A decision rule (ILAC G8): simple acceptance, or a guard band as wide as U."""

    SIMPLE = "simple"
    GUARDED = "guarded"


class Decision(StrEnum):
    """A statement of conformity. A conditional one lies within U of a limit."""

    PASS = "pass"  # noqa: S105
    CONDITIONAL_PASS = "conditional pass"  # noqa: S105
    CONDITIONAL_FAIL = "conditional fail"
    FAIL = "fail"


@dataclass(frozen=True)
class Conformity:
    """A decision, and the probability from 0 to 1 that the true value is within the limits."""

    decision: Decision
    probability: float


def decide(
    value: float | Decimal,
    U: float | Decimal,
    k: float,
    rule: Rule,
    *,
    lower: Decimal | None = None,
    upper: Decimal | None = None,
    dof: float = math.inf,
) -> Conformity:
    """Limits are inclusive, and compared in decimal: 64.82 − 0.32 does reach 64.5.

    The probability comes from u = U/k, and Student's t at the degrees of freedom that gave k.

    >>> decide(64.82, 0.32, 2, Rule.GUARDED, lower=Decimal("64.5")).decision.value
    'pass'
    """
    check_limits(lower, upper)
    y, guard = to_decimal(value), to_decimal(U)
    # How far inside each limit the value lies.
    above = Decimal("Infinity") if lower is None else y - lower
    below = Decimal("Infinity") if upper is None else upper - y
    margin = min(above, below)
    if rule == Rule.SIMPLE:
        decision = Decision.PASS if margin >= 0 else Decision.FAIL
    elif margin >= 0:
        decision = Decision.PASS if margin >= guard else Decision.CONDITIONAL_PASS
    else:
        decision = Decision.CONDITIONAL_FAIL if -margin <= guard else Decision.FAIL
    u = float(U) / k
    if not u:
        return Conformity(decision, float(margin >= 0))
    # Taken from the nearer limit, so that a small probability keeps its digits.
    near, far = float(margin) / u, float(max(above, below)) / u
    return Conformity(decision, probability_below(near, dof) - probability_below(-far, dof))


def check_limits(lower: Decimal | None, upper: Decimal | None) -> None:
    """Refuse a specification with no limit, or with its limits the wrong way round."""
    if lower is None and upper is None:
        raise InputError(_("Give a lower limit, an upper limit, or both."))
    if lower is not None and upper is not None and lower > upper:
        raise InputError(_("The lower limit is above the upper limit."))
