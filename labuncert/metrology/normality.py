"""Whether values may be taken as normal (GOST R 8.736)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from .precision import DEFAULT_ALPHA, centred

# Table Б.1 of the standard: n, and the 99 % and 1 % points of d.
_D_POINTS = (
    (16, 0.6829, 0.9137),
    (21, 0.6950, 0.9001),
    (26, 0.7040, 0.8901),
    (31, 0.7110, 0.8826),
    (36, 0.7167, 0.8769),
    (41, 0.7216, 0.8722),
    (46, 0.7256, 0.8682),
    (51, 0.7291, 0.8648),
)
FEWEST_TO_TEST = 16
_MOST_FOR_SHAPIRO = 5000


@dataclass(frozen=True)
class Normality:
    """`statistic` is Pearson's χ², or the composite criterion's count of far deviations."""

    test: Literal["none", "composite", "pearson"]
    n: int
    passed: bool | None = None
    d: float | None = None
    d_limits: tuple[float, float] | None = None
    statistic: float | None = None
    critical: float | None = None
    shapiro_w: float | None = None
    shapiro_p: float | None = None


def normality(values: Sequence[Decimal], alpha: float = DEFAULT_ALPHA) -> Normality:
    """The composite criterion is tabulated at the 1 % level, whatever `alpha` is."""
    import numpy as np
    from scipy import stats

    n = len(values)
    residuals = centred(values)[1] if values else []
    if not (size := math.hypot(*residuals)):
        return Normality("none", n)
    z = np.array(residuals) / size * math.sqrt(n - 1)
    d = float(np.abs(z).mean() * math.sqrt(n / (n - 1)))
    shapiro = stats.shapiro(z) if 3 <= n <= _MOST_FOR_SHAPIRO else None
    beside = (float(shapiro.statistic), float(shapiro.pvalue)) if shapiro else (None, None)
    if n < FEWEST_TO_TEST:
        return Normality("none", n, None, d, None, None, None, *beside)
    if n <= 50:
        sizes, lows, highs = zip(*_D_POINTS, strict=True)
        low, high = float(np.interp(n, sizes, lows)), float(np.interp(n, sizes, highs))
        far, allowed = int((np.abs(z) > (2.33 if 21 <= n <= 27 else 2.58)).sum()), 1 + (n > 20)
        passed = low < d <= high and far <= allowed
        return Normality("composite", n, passed, d, (low, high), far, allowed, *beside)
    classes = math.ceil(1 + math.log2(n))
    edges = stats.norm.ppf(np.arange(1, classes) / classes)
    counts = np.bincount(np.searchsorted(edges, z, side="right"), minlength=classes)
    chi2 = float(((counts - n / classes) ** 2).sum() * classes / n)
    critical = float(stats.chi2.isf(alpha, classes - 3))
    return Normality("pearson", n, chi2 <= critical, d, None, chi2, critical, *beside)
