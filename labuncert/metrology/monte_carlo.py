"""The Monte Carlo check of a budget, after JCGM 101."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .budget import Budget
from .combination import correlation_matrix
from .distributions import DIVISORS, Distribution
from .errors import InputError
from .errors import gettext_noop as _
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


def simulate(
    budget: Budget, trials: int, seed: int, *, threads: int | None = None, histogram: bool = False
) -> Simulation:
    """The probabilistically symmetric interval, and whether y ± U agrees with it."""
    _check(budget, trials, seed)
    # Held as deviations from y, in units of u: sums then neither cancel nor overflow.
    scale = budget.u or 1.0
    deviations = np.empty(trials)
    centre = budget.formula.value({name: line.value for name, line in budget.inputs.items()})
    draw = _drawer(budget)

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
    terms = [(line.u, line.dof) for line in budget.inputs.values()] + [(budget.u_r, budget.dof_r)]
    variance = (sum(squares) - sum(sums) ** 2 / trials) / (trials - 1)
    heavy = any(u and dof <= 2 for u, dof in terms)
    return Simulation(
        None if heavy else scale * math.sqrt(max(variance, 0.0)),
        budget.value + scale * low,
        budget.value + scale * high,
        tolerance,
        max(abs(scale * low + budget.U), abs(scale * high - budget.U)) <= tolerance,
        *(_histogram(deviations, budget, low, high) if histogram and budget.u else ()),
    )


def _check(budget: Budget, trials: int, seed: int) -> None:
    if not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise InputError(
            _("There may be from %(fewest)s to %(most)s trials."),
            fewest=MIN_TRIALS,
            most=MAX_TRIALS,
        )
    if seed < 0:
        raise InputError(_("The seed must not be negative."))
    for name in correlation_matrix(budget.correlations)[0]:
        line = budget.inputs[name]
        if line.distribution != Distribution.NORMAL or line.dof != math.inf:
            raise InputError(
                _(
                    "Correlated inputs are drawn as jointly normal, but %(name)s has another "
                    "distribution, or finite degrees of freedom."
                ),
                name=name,
            )


def _drawer(budget: Budget) -> Callable[[np.random.Generator, int], Any]:
    linked, matrix = correlation_matrix(budget.correlations)
    if linked:
        # Not Cholesky's factor, which fails at r = ±1.
        values, vectors = np.linalg.eigh(matrix)
        root = vectors * np.sqrt(values.clip(0))

    def draw(random: np.random.Generator, n: int) -> Any:
        shapes = {}
        if linked:
            normal = random.standard_normal((len(linked), n))
            shapes = dict(zip(linked, np.einsum("ij,jk->ik", root, normal), strict=True))
        drawn: dict[str, Any] = {}
        # Sorted, so that the order in which inputs are listed changes nothing.
        for name, line in sorted(budget.inputs.items()):
            if line.u and name not in shapes:
                shapes[name] = _standard(random, n, line.distribution, line.dof)
            drawn[name] = line.value + line.u * shapes[name] if line.u else line.value

        def visit(step: Step, operands: list[Any]) -> Any:
            if operands:
                return OPERATIONS[step.op](*operands)
            if step.op == "name":
                return drawn[step.text]
            return math.pi if step.op == "pi" else float(step.text)

        result = budget.formula.fold(visit)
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
