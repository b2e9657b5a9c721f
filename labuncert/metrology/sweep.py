"""A conversion equation over its whole range: where it is singular, and its nonlinearity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .characterisation import Coefficients, Conversion

POINTS = 1341


@dataclass(frozen=True)
class Singularity:
    """A point at which the equation has a pole, no value, or zero sensitivity."""

    kind: Literal["pole", "undefined", "flat"]
    x: float
    influence: float


def grid(low: float, high: float) -> Any:
    """Evenly spaced points over a range, with both its ends."""
    return np.linspace(low, high, POINTS)


def singularity(conversion: Conversion, x: Any, influences: Sequence[float]) -> Singularity | None:
    """The first pole, gap or zero sensitivity that the equation has at these points."""
    etas, divisors = np.array(sorted(influences))[:, None], []  # type: ignore[var-annotated]
    coefficients = conversion.over(x, etas, divisors)
    zero = np.zeros_like(coefficients.output)
    for divisor in divisors:
        values, slopes = divisor[0, 0] + zero, divisor.get((1, 0), 0.0) + zero
        for row, eta in enumerate(etas[:, 0]):
            if (place := zero_of(x, values[row], slopes[row])) is not None:
                return Singularity("pole", place, float(eta))
        # One that lies between two values of the influence quantity.
        for row, column in np.argwhere(np.sign(values[:-1]) * np.sign(values[1:]) < 0)[:1]:
            before, after = values[row : row + 2, column]
            eta = etas[row, 0] + (etas[row + 1, 0] - etas[row, 0]) * before / (before - after)
            return Singularity("pole", float(x[column]), float(eta))
    for row, column in np.argwhere(~np.isfinite(list(vars(coefficients).values())).all(axis=0))[:1]:
        return Singularity("undefined", float(x[column]), float(etas[row, 0]))
    for row, eta in enumerate(etas[:, 0]):
        if (
            place := zero_of(x, coefficients.sensitivity[row], 2 * coefficients.sensitivity_2[row])
        ) is not None:
            return Singularity("flat", place, float(eta))
    return None


def zero_of(x: Any, values: Any, slopes: Any) -> float | None:
    """Where a curve crosses zero, or only touches it between two points of the grid."""
    for n in np.flatnonzero(values == 0)[:1]:
        return float(x[n])
    for n in np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)[:1]:
        return float(x[n] + (x[n + 1] - x[n]) * values[n] / (values[n] - values[n + 1]))
    size = np.pad(np.abs(values), 1, constant_values=np.inf)
    with np.errstate(all="ignore"):
        target = x - values / slopes
    lowest = (size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:])
    near = (np.abs(target - x) <= x[1] - x[0]) & (x[0] <= target) & (target <= x[-1])
    return next((float(target[n]) for n in np.flatnonzero(lowest & near)), None)


def relative_nonlinearity(coefficients: Coefficients, dx: float) -> float:
    """δ_n: the largest nonlinearity over the range, as a share of the output's span."""
    return float(np.abs(coefficients.nonlinearity(dx)).max() / np.ptp(coefficients.output))


def relative_error(conversion: Conversion, x: Any, eta: float, d_eta: float) -> Any:
    """From the influence quantity, in percent of the output (the paper's equation 8)."""
    with np.errstate(all="ignore"):
        return 100 * conversion.over(x, eta).beta * d_eta / conversion.over(x, eta + d_eta).output
