"""Verifying an analyser against reference samples (МП 60-223-2020, clause 12)."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from .certificates import SubRange
from .combination import coverage_factor
from .decimals import plain, to_decimal
from .errors import InputError
from .errors import gettext_noop as _

MIN_READINGS, MAX_READINGS = 5, 1000


@dataclass(frozen=True)
class SampleErrors:
    """All but the mean and `error_abs` are in percent of the level."""

    mean: float
    s_rel: float
    theta_rel: float
    s_total: float
    K: float
    error_rel: float
    error_abs: float
    passed: bool


def check_sub_ranges(sub_ranges: Sequence[SubRange]) -> None:
    """Refuse sub-ranges that are empty or that overlap."""
    ends = [
        end for item in sorted(sub_ranges, key=lambda r: r.low) for end in (item.low, item.high)
    ]
    if ends != sorted(ends) or any(item.low == item.high for item in sub_ranges):
        raise InputError(_("Each of the ranges must end above its start, and none may overlap."))


def sub_range_of(reference: Decimal, sub_ranges: Sequence[SubRange]) -> SubRange:
    """A boundary belongs to the lower sub-range."""
    for item in sorted(sub_ranges, key=lambda item: item.low):
        if reference in item.interval:
            return item
    raise InputError(_("The reference value %(value)s is in no sub-range."), value=plain(reference))


def sample_errors(
    readings: Sequence[Decimal], reference: Decimal, reference_error: Decimal, sub_range: SubRange
) -> SampleErrors:
    """An analyser's errors on one reference sample (МП 60-223-2020, clause 12).

    The readings, the reference value and its error bound are all in one unit.
    """
    _require_enough(readings)
    if reference <= 0:
        raise InputError(_("The reference value must be above zero."))
    n, mean, s = len(readings), statistics.mean(readings), statistics.stdev(readings)
    if s and not mean:
        raise InputError(_("The mean of the readings is zero, so they have no relative error."))
    s_rel = float(100 * s / abs(mean)) / math.sqrt(n) if s else 0.0
    theta = float(100 * (reference_error + abs(mean - reference)) / reference)
    s_total, K = compose(s_rel, coverage_factor(0.95, n - 1), theta)
    error_rel = K * s_total
    error_abs = error_rel * float(reference) / 100
    if not math.isfinite(error_abs):
        raise InputError(_("The figures are too large to work with (overflow)."))
    passed = to_decimal(error_rel if sub_range.relative else error_abs) <= sub_range.limit
    return SampleErrors(float(mean), s_rel, theta, s_total, K, error_rel, error_abs, passed)


def compose(s: float, t: float, theta: float) -> tuple[float, float]:
    """S_Σ and K for a random part S with Student's t, and a systematic bound Θ (GOST R 8.736)."""
    s_theta = theta / math.sqrt(3)
    return math.hypot(s_theta, s), (t * s + theta) / (s + s_theta) if s else math.sqrt(3)


def detection_limit(blank: Sequence[Decimal]) -> float:
    """Three standard deviations of the blank's readings, in their unit.

    >>> detection_limit([Decimal(x) for x in "1 1 2 3 3".split()])
    3.0
    """
    _require_enough(blank)
    return float(3 * statistics.stdev(blank))


def blank_offset(blank: Sequence[Decimal], allowed: Decimal) -> Decimal | None:
    """The blank's mean, if it is further from zero than the detection limit allowed.

    The detection limit is 3·s, so a steady offset does not show in it.
    """
    mean = statistics.mean(blank)
    return mean if abs(mean) > allowed else None


def reaches_ends(references: Sequence[Decimal], sub_range: SubRange) -> bool:
    """Whether a reference value lies in each outer fifth of the sub-range (clause 11.1)."""
    fifth = (sub_range.high - sub_range.low) / 5
    return min(references) <= sub_range.low + fifth and max(references) >= sub_range.high - fifth


def _require_enough(readings: Sequence[Decimal]) -> None:
    if not MIN_READINGS <= len(readings) <= MAX_READINGS:
        raise InputError(
            _("From %(fewest)s to %(most)s readings are needed."),
            fewest=MIN_READINGS,
            most=MAX_READINGS,
        )
