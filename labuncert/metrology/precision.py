"""Precision from groups of results (ISO 5725-2)."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from .acceptance import LIMIT_FACTOR
from .errors import InputError
from .errors import gettext_noop as _

DEFAULT_ALPHA = 0.01


@dataclass(frozen=True)
class Group:
    """The mean stays a decimal: as a float, 1000000000000.4 would keep only four useful digits."""

    s: float
    dof: float
    mean: Decimal | None = None

    @classmethod
    def of(cls, values: Sequence[Decimal]) -> "Group":
        """The standard deviation, degrees of freedom and mean of two or more values."""
        if len(values) < 2:
            raise InputError(_("A group needs two or more values."))
        mean, residuals = centred(values)
        return cls(math.hypot(*residuals) / math.sqrt(len(values) - 1), len(values) - 1, mean)


@dataclass(frozen=True)
class Test:
    """A one-sided comparison, passed if the statistic does not exceed its critical value."""

    statistic: float
    critical: float
    passed: bool


@dataclass(frozen=True)
class Variation:
    """One-way analysis of variance."""

    mean: float
    f_ratio: float | None
    f_critical: float | None
    s_between: float | None
    s_total: float | None


@dataclass(frozen=True)
class Grubbs:
    """Grubbs's statistics for the lowest and the highest value, and their critical value."""

    low: float
    high: float
    critical: float


def centred(values: Sequence[Decimal]) -> tuple[Decimal, list[float]]:
    """The mean, and each value's deviation from it. The offset goes before any float is made."""
    shifted = [float(value - values[0]) for value in values]
    shift = math.fsum(shifted) / len(shifted)
    return values[0] + Decimal(shift), [value - shift for value in shifted]


def pooled(groups: Sequence[Group]) -> Group:
    """The pooled standard deviation, weighted by degrees of freedom, as a group with no mean."""
    dof = sum(group.dof for group in groups)
    return Group(math.hypot(*(group.s * math.sqrt(group.dof / dof) for group in groups)), dof)


def repeatability_limit(s_r: float) -> float:
    """r = 2.77·s_r, in the unit of s_r (ISO 5725-6)."""
    return float(LIMIT_FACTOR) * s_r


def cochran(groups: Sequence[Group], alpha: float) -> Test | None:
    """For the commonest group size; of several, the smallest."""
    from scipy import stats

    count, largest = len(groups), max(group.s for group in groups)
    if count < 2 or not largest:
        return None
    dof = min(statistics.multimode(group.dof for group in groups))
    f = stats.f.isf(alpha / count, dof, (count - 1) * dof)
    return _test(
        1 / math.fsum((group.s / largest) ** 2 for group in groups), 1 / (1 + (count - 1) / f)
    )


def bartlett(groups: Sequence[Group], alpha: float) -> Test | None:
    """Bartlett's test of equal variances. None for one group, or if any has no scatter."""
    from scipy import stats

    count, whole = len(groups), pooled(groups)
    if count < 2 or not all(group.s for group in groups):
        return None
    total = math.fsum(2 * group.dof * (math.log(whole.s) - math.log(group.s)) for group in groups)
    correction = 1 + (math.fsum(1 / group.dof for group in groups) - 1 / whole.dof) / (
        3 * (count - 1)
    )
    return _test(max(total, 0.0) / correction, stats.chi2.isf(alpha, count - 1))


def fisher(groups: Sequence[Group], alpha: float) -> Test | None:
    """For two groups, two-sided."""
    from scipy import stats

    if len(groups) != 2 or not all(group.s for group in groups):
        return None
    small, large = sorted(groups, key=lambda group: group.s)
    return _test((large.s / small.s) ** 2, stats.f.isf(alpha / 2, large.dof, small.dof))


def variation(groups: Sequence[Group], alpha: float) -> Variation | None:
    """For unequal sizes too. A negative variance between groups counts as zero."""
    from scipy import stats

    means = [group.mean for group in groups if group.mean is not None]
    if len(means) < len(groups):
        return None
    sizes, within = [group.dof + 1 for group in groups], pooled(groups)
    shifts = [float(mean - means[0]) for mean in means]
    total, dof = sum(sizes), len(groups) - 1
    shift = math.fsum(n * x for n, x in zip(sizes, shifts, strict=True)) / total
    mean = float(means[0] + Decimal(shift))
    if not dof:
        return Variation(mean, None, None, None, None)
    between = math.fsum(n * (x - shift) ** 2 for n, x in zip(sizes, shifts, strict=True)) / dof
    size = (total - sum(n * n for n in sizes) / total) / dof
    s_between = math.sqrt(max(between - within.s**2, 0.0) / size)
    return Variation(
        mean,
        between / within.s**2 if within.s**2 else None,
        float(stats.f.isf(alpha, dof, within.dof)),
        s_between,
        math.hypot(s_between, within.s),
    )


def grubbs(values: Sequence[Decimal], alpha: float) -> Grubbs | None:
    """Two-sided, for one outlier."""
    from scipy import stats

    n = len(values)
    if n < 3 or not (s := Group.of(values).s):
        return None
    residuals, t = centred(values)[1], float(stats.t.isf(alpha / (2 * n), n - 2))
    critical = (n - 1) / math.sqrt(n) * t / math.sqrt(n - 2 + t * t)
    return Grubbs(-min(residuals) / s, max(residuals) / s, critical)


def _test(statistic: float, critical: float) -> Test:
    return Test(statistic, float(critical), bool(statistic <= critical))
