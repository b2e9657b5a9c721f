"""Control charts, after Nordtest TR 569."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from .errors import InputError
from .errors import gettext_noop as _
from .precision import Group

OUT_OF_CONTROL = ("action", "two-of-three")
RULES = (*OUT_OF_CONTROL, "trend", "shift")
# A duplicate's range, in units of σ_r: the centre, the warning limit and the action limit.
RANGE_LIMITS = (Decimal("1.128"), Decimal("2.833"), Decimal("3.686"))

Estimate = Literal["sd", "moving-range"]


def estimate_sigma(values: Sequence[Decimal], way: Estimate) -> Decimal:
    """σ in the values' unit: their standard deviation, or their mean moving range over 1.128."""
    if len(values) < 2:
        raise InputError(_("Two or more values are needed to estimate sigma."))
    if way == "sd":
        sigma = Decimal(repr(Group.of(values).s))
    else:
        sigma = statistics.mean(abs(b - a) for a, b in pairwise(values)) / RANGE_LIMITS[0]
    if not sigma:
        raise InputError(_("The values are all the same, so sigma cannot be estimated."))
    return sigma


def signals(values: Sequence[Decimal], centre: Decimal, sigma: Decimal) -> list[list[str]]:
    """The rules that each point completes. A point on a limit is not beyond it.

    >>> signals([Decimal("2.5"), Decimal(3)], Decimal(0), Decimal(1))
    [[], ['two-of-three']]
    """

    def sides(distance: Decimal) -> list[int]:
        return [(x > centre + distance) - (x < centre - distance) for x in values]

    side, warning, action = sides(Decimal(0)), sides(2 * sigma), sides(3 * sigma)
    steps = [0, *((b > a) - (b < a) for a, b in pairwise(values))]
    completed = []
    for n in range(len(values)):
        eleven = side[n - 10 : n + 1] if n >= 10 else []
        met = (
            action[n],
            warning[n] and warning[n] in warning[max(n - 2, 0) : n],
            n >= 6 and abs(sum(steps[n - 5 : n + 1])) == 6,
            max(eleven.count(1), eleven.count(-1)) >= 10,
        )
        completed.append([rule for rule, holds in zip(RULES, met, strict=True) if holds])
    return completed


def ewma(
    values: Sequence[Decimal], centre: Decimal, sigma: Decimal, weight: Decimal
) -> tuple[list[float], tuple[float, float]]:
    """The moving average from the centre, and its limits."""
    z, averages = centre, []
    for value in values:
        z += weight * (value - z)
        averages.append(float(z))
    reach = 3 * float(sigma) * math.sqrt(weight / (2 - weight))
    return averages, (float(centre) - reach, float(centre) + reach)
