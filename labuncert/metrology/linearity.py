"""What an unweighted straight calibration line can vouch for: its shape, and its lower limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .combination import coverage_factor
from .curve import DEFAULT_ALPHA, Curve, fit


class Mandel(NamedTuple):
    """Mandel's test of a line against a parabola. It passes if the line is enough."""

    statistic: float
    critical: float
    passed: bool


class Limits(NamedTuple):
    """The limits of DIN 32645 for one reading, in the unit of x.

    There is no `quantification` limit where the slope is too uncertain for any x to meet it.
    """

    critical: float
    detection: float
    quantification: float | None


def mandel(x: Sequence[float], y: Sequence[float], alpha: float = DEFAULT_ALPHA) -> Mandel | None:
    """Whether a parabola fits no better than the line. None with too few standards to tell."""
    if len(x) < 4 or len(set(x)) < 3:
        return None
    line, parabola = fit(x, y), fit(x, y, 2)
    gain = max(line.squares - parabola.squares, 0.0)
    statistic = gain / parabola.s**2 if parabola.s else math.inf if gain else 0.0
    # F with one degree of freedom above is the square of Student's t.
    critical = coverage_factor(1 - alpha, parabola.dof) ** 2
    return Mandel(statistic, critical, statistic <= critical)


def limits(line: Curve, alpha: float = DEFAULT_ALPHA) -> Limits | None:
    """The critical value, detection limit and quantification limit. None for a flat line."""
    slope, n = abs(line.coefficients[1].value), len(line.x)
    if slope * line.scale <= 1e-12 * abs(line.predict(line.centre).value):
        return None
    mean, s_x = math.fsum(line.x) / n, line.s / slope
    spread = math.fsum((x - mean) ** 2 for x in line.x)
    at_zero = 1 + 1 / n + mean**2 / spread
    critical = coverage_factor(1 - 2 * alpha, line.dof) * s_x * math.sqrt(at_zero)
    # x = 3·t·u(x) is the quadratic a·x² + 2b·x − c = 0, and the limit is its lowest positive root.
    factor = (3 * coverage_factor(1 - alpha, line.dof) * s_x) ** 2
    a, b, c = 1 - factor / spread, factor * mean / spread, factor * at_zero
    divisor = b + math.sqrt(b * b + a * c) if b * b + a * c >= 0 else 0.0
    return Limits(critical, 2 * critical, c / divisor if divisor > 0 else None)
