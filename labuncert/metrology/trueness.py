"""Bias, and the total error of a result (GOST 8.207)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .combination import coverage_factor
from .decimals import to_decimal
from .precision import Group, pooled, variation
from .verification import compose

PROBABILITY = 0.95


@dataclass(frozen=True)
class MeanTest:
    """Student's test of a mean against zero. With no scatter there is no statistic."""

    statistic: float | None
    critical: float
    significant: bool


@dataclass(frozen=True)
class Bias:
    """`mean` is as found. It counts in θ only if it is significant, and the groups agree."""

    mean: float
    s: float
    dof: float
    statistic: float | None
    critical: float
    significant: bool
    # None for a group whose mean was not estimated.
    groups: tuple[MeanTest | None, ...]
    f_ratio: float | None
    f_critical: float | None
    means_differ: bool
    # The bias that counts in θ: 0, |mean|, or the largest |mean| of a group.
    offset: float
    theta: float


@dataclass(frozen=True)
class TotalError:
    """The bound Δ of a result's total error (GOST 8.207), and the rule that θ/S selected."""

    ratio: float
    rule: Literal["random", "composition", "systematic"]
    s_total: float
    K: float
    delta: float


def bias(groups: Sequence[Group], alpha: float, *, compare_means: bool = True) -> Bias:
    """The bound θ of the systematic error, from groups of differences from the certified value.

    Means that differ (one-way F test) cannot cancel, so the largest of them then counts. A group
    with no mean adds only its scatter.
    """
    whole = pooled(groups)
    with_mean = [group for group in groups if group.mean is not None]
    means = [float(group.mean or 0) for group in with_mean]
    sizes = [group.dof + 1 for group in with_mean]
    mean = math.fsum(m * n for m, n in zip(means, sizes, strict=True)) / (sum(sizes) or 1)
    overall = _against_zero(mean, sum(sizes), whole, alpha)
    own = tuple(
        None if g.mean is None else _against_zero(float(g.mean), g.dof + 1, g, alpha)
        for g in groups
    )
    anova = variation(with_mean, alpha) if compare_means and len(with_mean) > 1 else None
    f_ratio, f_critical = (anova.f_ratio, anova.f_critical) if anova else (None, None)
    if f_ratio is None or f_critical is None:
        # With no scatter inside the groups, any difference between them is real.
        differ = anova is not None and len(set(means)) > 1
    else:
        differ = f_ratio > f_critical
    offset = max(map(abs, means)) if differ else abs(mean) * overall.significant
    return Bias(
        mean=mean,
        s=whole.s,
        dof=whole.dof,
        statistic=overall.statistic,
        critical=overall.critical,
        significant=overall.significant,
        groups=own,
        f_ratio=f_ratio,
        f_critical=f_critical,
        means_differ=differ,
        offset=offset,
        theta=offset + coverage_factor(PROBABILITY, whole.dof) * whole.s,
    )


def _against_zero(mean: float, n: float, scatter: Group, alpha: float) -> MeanTest:
    statistic = abs(mean) * math.sqrt(n) / scatter.s if scatter.s else None
    critical = coverage_factor(1 - alpha, scatter.dof)
    return MeanTest(statistic, critical, bool(mean) if statistic is None else statistic > critical)


def total_error(s_r: float, dof: float, n: int, theta: float) -> TotalError:
    """For the mean of n parallel results.

    >>> round(total_error(0.073, 120, 2, 0.2).delta, 2)
    0.23
    """
    s, t = s_r / math.sqrt(n), coverage_factor(PROBABILITY, dof)
    s_total, K = compose(s, t, theta)
    ratio = theta / s if s else math.inf
    # In decimal, so that a ratio of exactly 0.8 or 8 falls where the rule puts it.
    if to_decimal(ratio) < to_decimal(0.8):
        return TotalError(ratio, "random", s_total, K, t * s)
    if to_decimal(ratio) > 8:
        return TotalError(ratio, "systematic", s_total, K, theta)
    return TotalError(ratio, "composition", s_total, K, K * s_total)
