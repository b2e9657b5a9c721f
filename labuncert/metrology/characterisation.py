"""An instrument's errors from its conversion equation N(x, η), after Vasilevskyi (2025)."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .errors import InputError
from .errors import gettext_noop as _
from .formula import parse
from .intervals import Interval


@dataclass(frozen=True)
class Coefficients:
    """Taylor coefficients: numbers at one point, or arrays over many. Typed ones may lack S."""

    beta: Any
    beta_2: Any
    alpha: Any
    output: Any = None
    sensitivity: Any = None
    sensitivity_2: Any = None
    sensitivity_3: Any = None

    def nonlinearity(self, dx: float) -> Any:
        """The error of nonlinearity at a deviation Δx, in output units. None if typed."""
        if self.sensitivity_2 is None:
            return None
        return self.sensitivity_2 * dx**2 + self.sensitivity_3 * dx**3

    def multiplicative(self, dx: float, d_eta: Any) -> Any:
        """The multiplicative error α·Δx·Δη, in output units."""
        return self.alpha * dx * d_eta

    def additive(self, d_eta: Any) -> Any:
        """The additive error β·Δη + β₂·Δη², in output units."""
        return self.beta * d_eta + self.beta_2 * d_eta**2

    def u_b(self, dx: float, d_eta: Any) -> Any:
        """In output units.

        >>> round(Coefficients(2e4, 70, 7e4).u_b(0.1, 1))
        12884
        """
        squares = (self.beta * d_eta) ** 2 + (2 * self.beta_2 * d_eta**2) ** 2
        return ((squares + 2 * self.multiplicative(dx, d_eta) ** 2) / 3) ** 0.5


@dataclass(frozen=True)
class Conversion:
    """An equation with its constants, or else typed coefficients."""

    measured: str = ""
    influence: str = ""
    formula: str = ""
    constants: tuple[tuple[str, Decimal], ...] = ()
    # β, β₂, α, and S if known.
    typed: tuple[Decimal, Decimal, Decimal, Decimal | None] | None = None
    # x_max and N_max, for the paper's way to measured units. Without them, it is by 1/|S|.
    full_scale: tuple[Decimal, Decimal] | None = None

    def check(self) -> None:
        """Refuse an equation with clashing or unknown names, or without the measured quantity."""
        if self.typed:
            return
        names = [self.measured, self.influence, *(name for name, _value in self.constants)]
        if len(set(names)) < len(names):
            raise InputError(_("The two quantities and the constants need different names."))
        formula = parse(self.formula)
        formula.require_names(names)
        if self.measured not in formula.names:
            raise InputError(
                _("The formula does not use the measured quantity, %(name)s."), name=self.measured
            )

    def over(self, x: Any, eta: Any, divisors: list[Any] | None = None) -> Coefficients:
        """At every point of the arrays."""
        from .taylor import expand

        if self.typed:
            beta, beta_2, alpha, S = (None if item is None else float(item) for item in self.typed)
            return Coefficients(beta, beta_2, alpha, sensitivity=S)
        series = expand(
            parse(self.formula), self._values, (self.measured, x), (self.influence, eta), divisors
        )
        terms = ((0, 1), (0, 2), (1, 1), (0, 0), (1, 0), (2, 0), (3, 0))
        return Coefficients(*(series[term] for term in terms))

    def at(self, x: float, eta: float) -> Coefficients:
        """The coefficients at one point. A point with no value or derivative is refused."""
        if self.typed:
            return self.over(x, eta)
        # For its message, which says where the formula has no value.
        parse(self.formula).value(self._values | {self.measured: x, self.influence: eta})
        values = [float(value) for value in vars(self.over(x, eta)).values()]
        if not all(map(math.isfinite, values)):
            raise InputError(
                _("The formula has no derivative by %(name)s at %(value)s."),
                name=self.measured,
                value=f"{x:g}",
            )
        return Coefficients(*values)

    def in_measured_units(self, size: Any, coefficients: Coefficients) -> Any:
        """None where the sensitivity is unknown or zero."""
        if self.full_scale:
            return size * abs(float(self.full_scale[0] / self.full_scale[1]))
        S = coefficients.sensitivity
        return None if S is None or (isinstance(S, float) and not S) else size / abs(S)

    @property
    def _values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.constants}


@dataclass(frozen=True)
class Response:
    """What an approved characterisation says about each reading."""

    conversion: Conversion
    low: Decimal
    high: Decimal
    deviation: Decimal
    reference: Decimal
    influence_unit: str
    # The least Δη: the influence quantity is never known to be exactly at its reference.
    influence_deviation: Decimal
    nonlinearity: Decimal

    def u(self, reading: Decimal, d_eta: Decimal | None = None) -> float:
        """Type B without nonlinearity, in the reading's unit, for Δη or else its own deviation."""
        if reading not in Interval(self.low, self.high):
            raise InputError(
                _("The instrument is characterised only from %(low)s to %(high)s."),
                low=self.low,
                high=self.high,
            )
        d_eta = self.influence_deviation if d_eta is None else d_eta
        coefficients = self.conversion.at(float(reading), float(self.reference))
        u = self.conversion.in_measured_units(
            coefficients.u_b(float(self.deviation), float(d_eta)), coefficients
        )
        if u is None:
            raise InputError(_("The sensitivity is zero at %(value)s."), value=reading)
        return float(u)
