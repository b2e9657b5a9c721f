"""The uncertainty budget, by the reduction method.

The readings of one portion are correlated, so the formula is applied to each portion and the
results are averaged. Sensitivities are taken at the mean readings.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .acceptance import LIMIT_FACTOR
from .combination import (
    DEFAULT_PROBABILITY,
    check_correlations,
    combine,
    coverage_factor,
    effective_dof,
    normal_probability,
)
from .distributions import Distribution
from .errors import InputError
from .errors import gettext_noop as _
from .formula import Formula
from .parser import is_name

MAX_INPUTS = 100
MAX_READINGS = 1000
_LIMIT_FACTOR = float(LIMIT_FACTOR)


class Input(NamedTuple):
    """One value for all portions, or a tuple of readings with one per portion."""

    value: float | tuple[float, ...]
    u: float = 0.0
    dof: float = math.inf
    distribution: Distribution = Distribution.NORMAL


class Line(NamedTuple):
    """An input's row in the budget. An exact input may have no sensitivity (NaN)."""

    value: float
    u: float
    dof: float
    distribution: Distribution
    sensitivity: float
    contribution: float


class Budget(NamedTuple):
    """An evaluated budget (GUM). `u_b`, `u_r`, `u` and `U` are in the result's unit."""

    formula: Formula
    value: float
    replicates: tuple[float, ...]
    inputs: dict[str, Line]
    correlations: tuple[tuple[str, str, float], ...]
    u_b: float
    dof_b: float
    u_r: float
    dof_r: float
    u: float
    dof: float
    p: float
    k: float
    U: float

    @property
    def noise(self) -> float:
        """The u that floats' rounding alone can leave, where portions or terms should cancel."""
        lines = [line for line in self.inputs.values() if math.isfinite(line.sensitivity)]
        sizes = [self.value, *(line.sensitivity * line.value for line in lines)]
        # A root of a difference keeps only half of the digits.
        cancelled = [1e-7 * abs(line.contribution) for line in lines]
        return max([1e-12 * max(map(abs, sizes)), *cancelled])

    @property
    def insensitive(self) -> list[str]:
        """The formula's uncertain inputs that add nothing at first order (GUM 5.1.2, note)."""
        flat = (name for name, line in self.inputs.items() if line.u and not line.sensitivity)
        return [name for name in flat if name in self.formula.names]


def evaluate(
    formula: Formula,
    inputs: Mapping[str, Input],
    *,
    p: float = DEFAULT_PROBABILITY,
    k: float | None = None,
    repeatability_limit: float | None = None,
    limit_for_mean: bool = False,
    median: bool = False,
    correlations: Sequence[tuple[str, str, float]] = (),
) -> Budget:
    """Work out a budget. A fixed `k` takes the place of `p`.

    Repeatability comes from the portions' scatter, or from `repeatability_limit` as r/2.77,
    which `limit_for_mean` divides by √n. A `median` never gets the √n.

    >>> from labuncert.metrology.formula import parse
    >>> evaluate(parse("a + b"), {"a": Input(1, u=0.3), "b": Input(2, u=0.4)}, k=2).U
    1.0
    """
    check_inputs(inputs)
    formula.require_names(inputs)
    if correlations:
        check_correlations(correlations, inputs)
    if k is not None and not k > 0:
        raise InputError(_("The coverage factor k must be above zero."))

    results, means = _reduce(formula, inputs)
    lines = _lines(formula, inputs, means)
    linked = tuple([(a, b, r) for a, b, r in correlations if r and lines[a].u and lines[b].u])
    u_b = combine({name: line.contribution for name, line in lines.items()}, linked)
    u_r, dof_r = _repeatability(results, repeatability_limit, limit_for_mean, median)
    u = _finite(math.hypot(u_b, u_r))

    if linked and any(lines[name].dof != math.inf for a, b, _r in linked for name in (a, b)):
        if k is None:
            raise InputError(
                _(
                    "Welch–Satterthwaite does not hold for correlated inputs with finite degrees "
                    "of freedom. Fix the coverage factor k."
                )
            )
        dof_b = dof = math.inf
    else:
        dof_b = effective_dof(u_b, [(line.contribution, line.dof) for line in lines.values()])
        dof = effective_dof(u, ((u_b, dof_b), (u_r, dof_r)))

    p, k = (p, coverage_factor(p, dof)) if k is None else (normal_probability(k), k)
    value = _finite(statistics.median(results) if median else mean(results))
    return Budget(
        formula, value, results, lines, linked, u_b, dof_b, u_r, dof_r, u, dof, p, k, _finite(k * u)
    )


def _reduce(
    formula: Formula, inputs: Mapping[str, Input]
) -> tuple[tuple[float, ...], dict[str, float]]:
    """The result of each portion, and each input's mean."""
    means, series = {}, {}
    for name, item in inputs.items():
        if isinstance(item.value, tuple):
            series[name], means[name] = item.value, mean(item.value)
        else:
            means[name] = item.value
    if len(set(map(len, series.values()))) > 1:
        raise InputError(
            _("Every input needs as many readings as the others, but here: %(counts)s."),
            counts=", ".join(f"{name}: {len(readings)}" for name, readings in series.items()),
        )
    portion, results = dict(means), []
    for q in range(len(next(iter(series.values()), [0]))):
        for name, readings in series.items():
            portion[name] = readings[q]
        results.append(formula.value(portion))
    return tuple(results), means


def mean(values: Sequence[float]) -> float:
    """Taken about the first value, so that identical values give exactly that value."""
    first = values[0]
    return first + math.fsum([value - first for value in values]) / len(values)


def check_inputs(inputs: Mapping[str, Input]) -> None:
    """Refuse too many inputs, and names or figures that no input can have."""
    if len(inputs) > MAX_INPUTS:
        raise InputError(_("There may be at most %(limit)s inputs."), limit=MAX_INPUTS)
    for name, (value, u, dof, _distribution) in inputs.items():
        if not is_name(name):
            raise InputError(_("“%(name)s” cannot be the name of an input."), name=name)
        if not 0 <= u < math.inf:
            raise InputError(_("The uncertainty of %(name)s must be zero or more."), name=name)
        if not dof > 0:
            raise InputError(_("The degrees of freedom of %(name)s must be above zero."), name=name)
        if isinstance(value, tuple) and not 1 <= len(value) <= MAX_READINGS:
            raise InputError(
                _("%(name)s needs from 1 to %(limit)s readings."), name=name, limit=MAX_READINGS
            )


def _lines(
    formula: Formula, inputs: Mapping[str, Input], means: Mapping[str, float]
) -> dict[str, Line]:
    gradient = formula.gradient(means)
    lines = {}
    for name, (_value, u, dof, distribution) in inputs.items():
        c = gradient[name]
        if u and not math.isfinite(c):
            raise InputError(
                _("The formula has no derivative by %(name)s at %(value)s."),
                name=name,
                value=f"{means[name]:g}",
            )
        lines[name] = Line(means[name], u, dof, distribution, c, c * u if u else 0.0)
    return lines


def _repeatability(
    results: Sequence[float], limit: float | None, limit_for_mean: bool, median: bool
) -> tuple[float, float]:
    n = len(results)
    root_n = 1.0 if median else math.sqrt(n)
    if limit is not None:
        if not limit >= 0:
            raise InputError(_("The repeatability limit must be above zero."))
        return limit / _LIMIT_FACTOR / (root_n if limit_for_mean else 1.0), math.inf
    if n == 1:
        return 0.0, math.inf
    centre = mean(results)
    s = math.hypot(*(result - centre for result in results)) / math.sqrt(n - 1)
    return s / root_n, n - 1.0


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise InputError(_("The figures are too large to work with (overflow)."))
    return number
