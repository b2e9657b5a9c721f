"""The Monte Carlo check of a budget, after JCGM 101."""

import math
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .budget import Budget
from .combination import correlation_matrix
from .distributions import DIVISORS, Distribution
from .errors import InputError
from .errors import gettext_noop as _
from .formula import Formula
from .parser import Step
from .rounding import round_significant

MIN_TRIALS, MAX_TRIALS = 100, 10_000_000
# Each chunk has a stream of its own, so the number of threads changes nothing.
_CHUNK = 2**15
_BINS = 80

Array = NDArray[np.float64]

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "neg": np.negative, "sqrt": np.sqrt, "exp": np.exp, "ln": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos,
    "atan": np.arctan, "abs": np.abs,
}  # fmt: skip


@dataclass(frozen=True)
class Simulation:
    """`u` is None where the variance does not exist. The histogram is a probability density."""

    u: float | None
    low: float
    high: float
    tolerance: float
    agrees: bool
    edges: tuple[float, ...] = ()
    density: tuple[float, ...] = ()


class Error(NamedTuple):
    """How an elementary error is drawn. Those of one `pool` share an s, and so are jointly t."""

    name: str
    distribution: Distribution = Distribution.NORMAL
    dof: float = math.inf
    pool: Hashable = None


class Model(NamedTuple):
    """A chain of formulas. `deviation` takes each error's draws for u = 1, and gives y's.

    `ends` are those of a coverage interval that is not y ± U.
    """

    errors: Mapping[Any, Error]
    correlations: Sequence[tuple[Any, Any, float]]
    deviation: Callable[[Mapping[Any, Array]], Any]
    ends: tuple[float, float] | None = None


def simulate(
    budget: Budget,
    trials: int,
    seed: int,
    *,
    model: Model | None = None,
    threads: int | None = None,
    histogram: bool = False,
) -> Simulation:
    """The probabilistically symmetric interval, and whether the budget's agrees with it.

    With a `model`, that is drawn in place of the budget's own lines.
    """
    _check(trials, seed)
    if model is None:
        errors = {name: Error(name, x.distribution, x.dof) for name, x in budget.inputs.items()}
        _check_correlated(errors, budget.correlations)
        centre = budget.formula.value({name: line.value for name, line in budget.inputs.items()})
        draw = _drawer(budget)
        terms = [(x.u, x.dof) for x in budget.inputs.values()] + [(budget.u_r, budget.dof_r)]
        heavy = any(u and dof <= 2 for u, dof in terms)
    else:
        _check_correlated(model.errors, model.correlations)
        centre, draw = 0.0, _chain_drawer(model)
        heavy = any(error.dof <= 2 for error in model.errors.values())
    # Held as deviations from y, in units of u: sums then neither cancel nor overflow.
    scale = budget.u or 1.0
    deviations = np.empty(trials)

    def fill(start: int) -> tuple[float, float]:
        stream = np.random.SeedSequence(seed, spawn_key=(start // _CHUNK,))
        chunk = deviations[start : start + _CHUNK]
        with np.errstate(all="ignore"):
            chunk[:] = draw(np.random.Generator(np.random.SFC64(stream)), len(chunk))
            chunk -= centre
            chunk /= scale
            return float(chunk.sum()), float(np.square(chunk).sum())

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        sums, squares = zip(*pool.map(fill, range(0, trials, _CHUNK)), strict=True)
    if not all(map(math.isfinite, sums)):
        raise InputError(
            _(
                "In some trials the formula has no value: an input's distribution reaches "
                "outside the formula's domain."
            )
        )

    covered = min(int(budget.p * trials + 0.5), trials - 1)
    first = (trials - covered + 1) // 2 - 1
    # Two single partitions are several times as fast as one with two ranks.
    deviations.partition(first)
    low = float(deviations[first])
    deviations[first:].partition(covered)
    high = float(deviations[first + covered])

    tolerance = 10.0 ** (round_significant(budget.u, 2).adjusted() - 1) / 2 if budget.u else 0.0
    variance = (sum(squares) - sum(sums) ** 2 / trials) / (trials - 1)
    ends = model and model.ends
    below, above = (end - budget.value for end in ends) if ends else (-budget.U, budget.U)
    return Simulation(
        None if heavy else scale * math.sqrt(max(variance, 0.0)),
        budget.value + scale * low,
        budget.value + scale * high,
        tolerance,
        max(abs(scale * low - below), abs(scale * high - above)) <= tolerance,
        *(_histogram(deviations, budget, low, high) if histogram and budget.u else ()),
    )


def _check(trials: int, seed: int) -> None:
    if not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise InputError(
            _("There may be from %(fewest)s to %(most)s trials."),
            fewest=MIN_TRIALS,
            most=MAX_TRIALS,
        )
    if seed < 0:
        raise InputError(_("The seed must not be negative."))


def _check_correlated(
    errors: Mapping[Any, Error], correlations: Sequence[tuple[Any, Any, float]]
) -> None:
    for key in correlation_matrix(correlations)[0]:
        name, distribution, dof, _pool = errors[key]
        if distribution != Distribution.NORMAL or dof != math.inf:
            raise InputError(
                _(
                    "Correlated inputs are drawn as jointly normal, but %(name)s has another "
                    "distribution, or finite degrees of freedom."
                ),
                name=name,
            )


def value_in_trials(formula: Formula, drawn: Mapping[str, Any]) -> Any:
    """A formula's value for arrays of its inputs."""

    def visit(step: Step, operands: list[Any]) -> Any:
        if operands:
            return OPERATIONS[step.op](*operands)
        if step.op == "name":
            return drawn[step.text]
        return math.pi if step.op == "pi" else float(step.text)

    return formula.fold(visit)


def _jointly_normal(
    correlations: Sequence[tuple[Any, Any, float]],
) -> Callable[[np.random.Generator, int], dict[Any, Array]]:
    linked, matrix = correlation_matrix(correlations)
    if not linked:
        return lambda _random, _n: {}
    # Not Cholesky's factor, which fails at r = ±1.
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(values.clip(0))

    def draw(random: np.random.Generator, n: int) -> dict[Any, Array]:
        normal = random.standard_normal((len(linked), n))
        return dict(zip(linked, np.einsum("ij,jk->ik", root, normal), strict=True))

    return draw


def _chain_drawer(model: Model) -> Callable[[np.random.Generator, int], Any]:
    correlated = _jointly_normal(model.correlations)

    def draw(random: np.random.Generator, n: int) -> Any:
        shapes = correlated(random, n)
        spreads: dict[Hashable, Array] = {}
        for key, (_name, distribution, dof, pool) in model.errors.items():
            if pool is not None:
                if pool not in spreads:
                    spreads[pool] = np.sqrt(dof / random.chisquare(dof, n))
                shapes[key] = spreads[pool] * random.standard_normal(n)
            elif key not in shapes:
                shapes[key] = _standard(random, n, distribution, dof)
        # A t's far tail can overflow in a later step's power, and is then merely beyond the ends.
        return np.clip(model.deviation(shapes), -1e100, 1e100)

    return draw


def _drawer(budget: Budget) -> Callable[[np.random.Generator, int], Any]:
    correlated = _jointly_normal(budget.correlations)

    def draw(random: np.random.Generator, n: int) -> Any:
        shapes = correlated(random, n)
        drawn: dict[str, Any] = {}
        # Sorted, so that the order in which inputs are listed changes nothing.
        for name, line in sorted(budget.inputs.items()):
            if line.u and name not in shapes:
                shapes[name] = _standard(random, n, line.distribution, line.dof)
            drawn[name] = line.value + line.u * shapes[name] if line.u else line.value
        result = value_in_trials(budget.formula, drawn)
        if budget.u_r:
            result = result + budget.u_r * _standard(random, n, Distribution.NORMAL, budget.dof_r)
        return result

    return draw


def _standard(random: np.random.Generator, n: int, shape: Distribution, dof: float) -> Array:
    """Draws for u = 1. A normal input with finite degrees of freedom is a t."""
    if shape == Distribution.NORMAL:
        return random.standard_normal(n) if dof == math.inf else random.standard_t(dof, n)
    if shape == Distribution.RECTANGULAR:
        within_one = random.uniform(-1, 1, n)
    elif shape == Distribution.TRIANGULAR:
        within_one = random.random(n) - random.random(n)
    else:
        within_one = np.cos(np.pi * random.random(n))
    return DIVISORS[shape] * within_one


def _histogram(
    deviations: Array, budget: Budget, low: float, high: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    reach = 1.8 * max(budget.k, abs(low), abs(high))
    counts, edges = np.histogram(deviations, _BINS, (-reach, reach))
    density = counts / (len(deviations) * np.diff(edges) * budget.u)
    return tuple((budget.value + budget.u * edges).tolist()), tuple(density.tolist())
