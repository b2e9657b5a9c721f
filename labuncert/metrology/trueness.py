"""Bias, and the total error of a result (GOST 8.207)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .combination import coverage_factor
from .decimals import to_decimal
from .precision import Group, pooled
from .verification import compose

PROBABILITY = 0.95


@dataclass(frozen=True)
class Bias:
    """`mean` is as found. It counts in θ only if it is significant."""

    mean: float
    s: float
    dof: float
    statistic: float | None
    critical: float
    significant: bool
    theta: float


@dataclass(frozen=True)
class TotalError:
    ratio: float
    rule: Literal["random", "composition", "systematic"]
    s_total: float
    K: float
    delta: float


def bias(groups: Sequence[Group], alpha: float) -> Bias:
    """From groups of differences from the certified value."""
    whole, total = pooled(groups), sum(group.dof + 1 for group in groups)
    mean = math.fsum(float(group.mean or 0) * (group.dof + 1) for group in groups) / total
    statistic = abs(mean) * math.sqrt(total) / whole.s if whole.s else None
    critical = coverage_factor(1 - alpha, whole.dof)
    significant = bool(mean) if statistic is None else statistic > critical
    theta = abs(mean) * significant + coverage_factor(PROBABILITY, whole.dof) * whole.s
    return Bias(mean, whole.s, whole.dof, statistic, critical, significant, theta)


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
