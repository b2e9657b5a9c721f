"""Calibration curves: a line or parabola by least squares, and samples read off it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import NamedTuple

from .errors import InputError
from .errors import gettext_noop as _

MAX_STANDARDS = 1000
DEFAULT_ALPHA = 0.01


class AboveStandardsError(InputError):
    """A signal that no x up to the top standard gives."""


class Reading(NamedTuple):
    """A figure from a curve, with its independent contributions in the figure's unit.

    `shared` come from the coefficients, so all of a curve's figures have them in common. `own`
    is the scatter of a sample's readings.
    """

    value: float
    shared: tuple[float, ...]
    own: float = 0.0

    @property
    def u(self) -> float:
        return math.hypot(*self.shared, self.own)


@dataclass(frozen=True)
class Curve:
    """y = Σ bⱼ·xʲ. Made by `fit`.

    It is held in polynomials that are orthogonal over the standards, which is the QR
    factorisation: their coefficients are independent, and no digits cancel when x is far from 0.
    """

    x: tuple[float, ...]
    residuals: tuple[float, ...]
    # Σ w·e², which is χ² where the weights are 1/u².
    squares: float
    s: float
    dof: float
    # The polynomials are in t = (x − centre)/scale, each as its three coefficients.
    centre: float
    scale: float
    polynomials: tuple[tuple[float, float, float], ...]
    amounts: tuple[float, ...]

    @property
    def degree(self) -> int:
        return len(self.amounts) - 1

    @property
    def coefficients(self) -> list[Reading]:
        """b₀, b₁ and, for a parabola, b₂."""
        t, scale = -self.centre / self.scale, self.scale
        by_polynomial = [
            (a + t * (b + t * c), (b + 2 * c * t) / scale, c / scale / scale)
            for a, b, c in self.polynomials
        ]
        powers = list(zip(*by_polynomial, strict=True))[: self.degree + 1]
        return [self._sum(weights) for weights in powers]

    def predict(self, x: float) -> Reading:
        """The signal that the curve gives at x."""
        t = (x - self.centre) / self.scale
        return self._sum([a + t * (b + t * c) for a, b, c in self.polynomials])

    def invert(self, signal: float, count: int = 1, weight: float = 1.0) -> Reading:
        """The x of a sample whose `count` readings have the mean `signal`.

        Refuses an x above the standards. One below them is the caller's to report as such.
        """
        a, b, c = (sum(map(mul, self.amounts, row)) for row in zip(*self.polynomials, strict=True))
        low, high = ((end - self.centre) / self.scale for end in (min(self.x), max(self.x)))
        slopes = b + 2 * c * low, b + 2 * c * high
        # What floats leave of a slope of zero is no slope.
        flat = 1e-12 * abs(a)
        if min(slopes) <= flat and max(slopes) >= -flat:
            raise InputError(
                _("The curve is flat or turns among its standards, so no sample can be read off.")
            )
        beyond = (signal - (a + high * (b + high * c))) / slopes[1]
        if beyond > 1e-9:
            raise AboveStandardsError(
                _("A reading is above the top standard. Dilute the sample, and read it again.")
            )
        discriminant = b * b - 4 * c * (a - signal)
        if discriminant > 0:
            slope = math.copysign(math.sqrt(discriminant), b)
            t = 2 * (signal - a) / (b + slope)
        else:
            # The parabola turns below its standards before it gets there, so follow its tangent.
            slope = slopes[0]
            t = low + (signal - (a + low * (b + low * c))) / slope
        x, per_signal = self.centre + t * self.scale, self.scale / slope
        shared = tuple([-per_signal * part for part in self.predict(x).shared])
        return Reading(x, shared, abs(per_signal) * self.s / math.sqrt(weight * count))

    def _sum(self, weights: Sequence[float]) -> Reading:
        return Reading(sum(map(mul, weights, self.amounts)), tuple([self.s * w for w in weights]))


def fit(
    x: Sequence[float],
    y: Sequence[float],
    degree: int = 1,
    weights: Sequence[float] | None = None,
    *,
    known: bool = False,
) -> Curve:
    """Fit a curve of degree 1 or 2. With `known`, the weights are 1/u², s is 1 and ν is infinite.

    >>> round(fit([0, 1, 2], [1.0, 3.1, 5.0]).coefficients[1].value, 9)
    2.0
    """
    n = len(x)
    if len(y) != n or (weights is not None and len(weights) != n):
        raise InputError(_("Every standard needs one x, one y, and one weight if any has."))
    if n <= degree + (not known) or len(set(x)) <= degree:
        raise InputError(
            _("This curve needs %(n)s or more standards, at %(levels)s or more values of x."),
            n=degree + 1 + (not known),
            levels=degree + 1,
        )
    centre, scale = (max(x) + min(x)) / 2, (max(x) - min(x)) / 2
    t = [(value - centre) / scale for value in x]
    roots = [1.0] * n if weights is None else [math.sqrt(weight) for weight in weights]
    left = list(map(mul, roots, y))
    columns: list[list[float]] = []
    polynomials: list[tuple[float, float, float]] = []
    amounts = []
    power = roots
    # Modified Gram–Schmidt. For three short columns, it is quicker than a call to LAPACK.
    for j in range(degree + 1):
        column, a, b, c = power, float(j == 0), float(j == 1), float(j == 2)
        for earlier, (p, q, r) in zip(columns, polynomials, strict=True):
            along = sum(map(mul, column, earlier))
            column = [own - along * other for own, other in zip(column, earlier, strict=True)]
            a, b, c = a - along * p, b - along * q, c - along * r
        length = math.hypot(*column)
        if not 1e-10 * math.hypot(*power) < length < math.inf:
            raise InputError(_("The standards' values of x are too close together for this curve."))
        column = [value / length for value in column]
        amount = sum(map(mul, left, column))
        left = [own - amount * other for own, other in zip(left, column, strict=True)]
        columns.append(column)
        polynomials.append((a / length, b / length, c / length))
        amounts.append(amount)
        power = list(map(mul, power, t))
    squares, dof = sum(map(mul, left, left)), n - degree - 1
    if not math.isfinite(squares):
        raise InputError(_("The figures are too large to work with (overflow)."))
    # Standards that lie on the curve exactly leave only floats' noise.
    if squares <= 1e-28 * sum(map(mul, amounts, amounts)):
        squares = 0.0
    return Curve(
        x=tuple(x),
        residuals=tuple([e / root for e, root in zip(left, roots, strict=True)]),
        squares=squares,
        s=1.0 if known else math.sqrt(squares / dof),
        dof=math.inf if known else dof,
        centre=centre,
        scale=scale,
        polynomials=tuple(polynomials),
        amounts=tuple(amounts),
    )
