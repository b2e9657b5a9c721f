"""Accepting parallel results, after ISO 5725-6."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cache, lru_cache

from .errors import InputError
from .errors import gettext_noop as _

MAX_RESULTS = 1000
# r = 2.77·σ_r
LIMIT_FACTOR = Fraction("2.77")

_RANGE_FACTORS = {3: 33, 4: 36, 5: 39, 6: 40, 7: 42, 8: 43, 9: 44, 10: 45}
_FLOAT_NOISE = Fraction(1, 10**13)


class Status(StrEnum):
    """How parallel results give the final result, or that they do not yet."""

    MEAN = "mean"
    MEDIAN = "median"
    MORE_NEEDED = "more needed"
    NOT_ASSESSED = "not assessed"


@dataclass(frozen=True)
class Acceptance:
    """The verdict on parallel results, in their unit. `needed` counts further portions."""

    status: Status
    value: float | None
    needed: int
    range: float
    critical_range: float | None


@cache
def critical_range_factor(n: int) -> Fraction:
    """f(n): the 95 % point of the range of n normal values, to one decimal."""
    if n == 2:
        return LIMIT_FACTOR
    if n in _RANGE_FACTORS:
        return Fraction(_RANGE_FACTORS[n], 10)
    from scipy.stats import studentized_range

    return Fraction(round(10 * float(studentized_range.ppf(0.95, n, float("inf")))), 10)


def accept(
    results: Sequence[float | Decimal],
    limit: float | Decimal | None,
    *,
    relative: bool = False,
    costly: bool = False,
) -> Acceptance:
    """Judge parallel results against the repeatability limit r.

    A relative limit is a percentage of the mean. `costly` asks for one portion at a time.

    >>> accept([64.9, 64.5], 0.4).status
    <Status.MEAN: 'mean'>
    """
    n = len(results)
    fewest = 1 if limit is None else 2
    if not fewest <= n <= MAX_RESULTS:
        raise InputError(
            _("From %(fewest)s to %(most)s results are needed, not %(n)s."),
            fewest=fewest,
            most=MAX_RESULTS,
            n=n,
        )
    values = sorted(map(_exact, results))
    mean, spread = sum(values[1:], values[0]) / n, values[-1] - values[0]
    if limit is None:
        return Acceptance(Status.NOT_ASSESSED, float(mean), 0, float(spread), None)
    if limit <= 0:
        raise InputError(_("The repeatability limit must be above zero."))

    critical = (
        _critical_range(n, limit) * abs(mean) / 100 if relative else _critical_range(n, limit)
    )
    # Computed results carry binary noise, which must not fail a range equal to the limit.
    computed = any(isinstance(result, float) for result in results)
    ranges = float(spread), float(critical)
    if spread <= critical or (
        computed and spread <= critical + _FLOAT_NOISE * max(map(abs, values))
    ):
        return Acceptance(Status.MEAN, float(mean), 0, *ranges)
    if n >= 4:
        return Acceptance(Status.MEDIAN, float(statistics.median(values)), 0, *ranges)
    return Acceptance(Status.MORE_NEEDED, None, 1 if costly or n == 3 else 2, *ranges)


@lru_cache(maxsize=256, typed=True)
def _critical_range(n: int, limit: float | Decimal) -> Fraction:
    return critical_range_factor(n) * _exact(limit) / LIMIT_FACTOR


def _exact(number: float | Decimal) -> Fraction:
    """The number as it is written. Decimal reads a text much sooner than Fraction does."""
    return Fraction(*Decimal(str(number)).as_integer_ratio())
