"""Results built on results.

A result keeps its elementary contributions, each under the key of the error that causes it. A step
multiplies them by its own sensitivities and adds them key by key, before anything is squared. So
a shared error adds up in a sum, and cancels in a ratio.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from .budget import Input, check_inputs
from .combination import DEFAULT_PROBABILITY, Key, combine, coverage_factor, effective_dof
from .errors import FormulaError, InputError
from .errors import gettext_noop as _
from .formula import Formula
from .parser import is_name

MAX_STEPS = 100


class Variance(NamedTuple):
    """How well a contribution's size is known.

    Contributions with one `pool` rest on one estimate of s, and count as a single
    Welch–Satterthwaite term.
    """

    dof: float
    pool: Hashable = None


def propagate(parts: Iterable[tuple[float, Mapping[Key, float]]]) -> dict[Key, float]:
    """The contributions to Σ sensitivity · part, for pairs of sensitivity and contributions.

    >>> propagate([(1.0, {"titre": 0.5}), (-1.0, {"titre": 0.5, "mass": 0.2})])
    {'titre': 0.0, 'mass': -0.2}
    """
    sums: dict[Key, float] = {}
    for sensitivity, contributions in parts:
        for key, contribution in contributions.items():
            sums[key] = sums.get(key, 0.0) + sensitivity * contribution
    return sums


def combine_keyed(
    contributions: Mapping[Key, float],
    variances: Mapping[Key, Variance],
    correlations: Sequence[tuple[Key, Key, float]] = (),
) -> tuple[float, float]:
    """u, and its effective degrees of freedom. A key that `variances` lacks has infinitely many."""
    u = combine(contributions, correlations)
    if not variances:
        return u, math.inf
    terms: dict[Hashable, tuple[float, float]] = {}
    for key, (dof, pool) in variances.items():
        if key in contributions:
            name = (0, key) if pool is None else (1, pool)
            size = terms[name][0] if name in terms else 0.0
            terms[name] = math.hypot(size, contributions[key]), dof
    return u, effective_dof(u, terms.values())


def correlation(first: Mapping[Key, float], second: Mapping[Key, float]) -> float:
    """The correlation coefficient of two results, by their shared keys. NaN if one is exact."""
    u_first, u_second = math.hypot(*first.values()), math.hypot(*second.values())
    if not (u_first and u_second):
        return math.nan
    products = (x / u_first * (second[key] / u_second) for key, x in first.items() if key in second)
    return max(-1.0, min(math.fsum(products), 1.0))


class Step(NamedTuple):
    """A step's outcome, with its contributions by the name of each first input."""

    value: float
    u: float
    dof: float
    k: float
    U: float
    contributions: dict[str, float]


def evaluate(
    inputs: Mapping[str, Input],
    steps: Sequence[tuple[str, Formula]],
    *,
    p: float = DEFAULT_PROBABILITY,
    k: float | None = None,
) -> list[Step]:
    """Work out named steps in order, each over the inputs and the steps before it."""
    check_inputs(inputs)
    values: dict[str, float] = {}
    known: dict[str, dict[str, float]] = {}
    variances: dict[str, Variance] = {}
    for name, (value, u, dof, _distribution) in inputs.items():
        if isinstance(value, tuple):
            raise InputError(_("%(name)s needs one value, not readings."), name=name)
        values[name], known[name] = value, {name: u} if u else {}
        if dof != math.inf:
            variances[name] = Variance(dof)
    outcomes = []
    for name, formula in steps:
        if not is_name(name):
            raise InputError(_("“%(name)s” cannot be the name of an input."), name=name)
        if name in values:
            raise InputError(_("The symbol %(name)s is used twice."), name=name)
        try:
            formula.require_names(values)
            value, slopes = formula.value_and_gradient(values)
        except FormulaError as error:
            raise InputError("%(step)s: %(cause)s", step=name, cause=error) from None
        parts = [(slopes[used], known[used]) for used in formula.names if known[used]]
        contributions = propagate(parts)
        u, dof = combine_keyed(contributions, variances)
        factor = k or coverage_factor(p, dof if math.isfinite(u) else math.inf)
        if not math.isfinite(factor * u):
            raise InputError(
                _("%(step)s has no finite uncertainty: a derivative is missing or too large."),
                step=name,
            )
        values[name], known[name] = value, contributions
        outcomes.append(Step(value, u, dof, factor, factor * u, contributions))
    return outcomes
