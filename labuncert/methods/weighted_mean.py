"""The weighted mean of results that may share errors."""

import math
from collections.abc import Sequence
from decimal import Decimal

from labuncert.metrology.combination import (
    coverage_factor,
    normal_probability,
)

from .calculation import Key, Term, Uncertainty, scaled
from .definition import Definition
from .terms import add_by_key, finite, owned_by


def weighted_mean(
    parts: Sequence[tuple[str, float, Uncertainty, Decimal]], definition: Definition
) -> tuple[float, Uncertainty]:
    """The mean and its uncertainty. Each part is (record, value, uncertainty, weight)."""
    total = sum(weight for *_rest, weight in parts)
    shares = [float(weight / total) for *_rest, weight in parts]
    value = math.fsum(share * part[1] for part, share in zip(parts, shares, strict=True))
    terms = [(part[0], part[2], share) for part, share in zip(parts, shares, strict=True)]
    return value, linear_combination(terms, definition)


def linear_combination(
    parts: Sequence[tuple[str, Uncertainty, float]], definition: Definition
) -> Uncertainty:
    """The uncertainty of Σ coefficient · result. Each part is (record, uncertainty, coefficient).

    Contributions with one key are one error, so they add before they are squared: what the
    results share does not shrink with their number.
    """
    terms: list[Term] = []
    correlations: list[tuple[Key, Key, float]] = []
    for record, uncertainty, coefficient in parts:
        own_terms, own_correlations = owned_by(uncertainty, record)
        terms += scaled(own_terms, coefficient)
        correlations += own_correlations
    merged, linked, u, dof = add_by_key(terms, correlations)
    first = parts[0][1]
    alike = all((part[1].kind, part[1].k) == (first.kind, first.k) for part in parts)
    kind = first.kind if alike else "budget"
    if alike and not any(part[1].coverage_dof for part in parts):
        p, k = first.p, first.k
    elif definition.coverage_factor:
        k = float(definition.coverage_factor)
        p = normal_probability(k)
    else:
        p = float(definition.probability)
        k = coverage_factor(p, dof)
    return Uncertainty(
        kind=kind, u=u, dof=finite(dof), p=p, k=k, U=k * u, terms=merged, correlations=linked
    )
