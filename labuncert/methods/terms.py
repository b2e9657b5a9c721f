"""Keyed contributions: how one measurement hands its uncertainty on to another."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from labuncert.metrology import chain
from labuncert.metrology.combination import combine

from .calculation import Calculation, Key, Source, Term, Uncertainty
from .instrument_terms import ERRORS, uncorrected_in

Correlations = tuple[tuple[Key, Key, float], ...]


class Combined(NamedTuple):
    """Terms with one key each, their u, and its degrees of freedom."""

    terms: tuple[Term, ...]
    correlations: Correlations
    u: float
    dof: float


def finite(dof: float) -> float | None:
    """The number, or None for an infinite or undefined one, which JSON cannot hold."""
    return dof if math.isfinite(dof) else None


def add_by_key(
    terms: Iterable[Term], correlations: Iterable[tuple[Key, Key, float]] = ()
) -> Combined:
    """Terms with one key are one error, so they add before they are squared."""
    terms = list(terms)
    sums = chain.propagate((1.0, {term.key: term.contribution}) for term in terms)
    # Where a key comes with several degrees of freedom, the fewest count.
    surest_first = sorted(terms, key=lambda term: -(term.dof or math.inf))
    variances = {t.key: chain.Variance(t.dof, t.pool or None) for t in surest_first if t.dof}
    pairs = {frozenset(pair[:2]): pair for pair in correlations}
    linked = tuple(pair for keys, pair in pairs.items() if len(keys & sums.keys()) == 2)
    u, dof = chain.combine_keyed(sums, variances, linked)
    # Contributions of opposite sign may cancel, and what floats leave of them is no uncertainty.
    if u <= 1e-7 * math.fsum(abs(term.contribution) for term in terms):
        u, dof = 0.0, math.inf
    examples = {term.key: term for term in surest_first}
    merged = tuple(examples[key].model_copy(update={"contribution": x}) for key, x in sums.items())
    return Combined(merged, linked, u, dof)


def owned_by(uncertainty: Uncertainty, record: str) -> tuple[tuple[Term, ...], Correlations]:
    """Terms and correlations for use in another budget, where "its own" must name the record."""
    return (
        tuple(t.model_copy(update={"key": named(t.key, record)}) for t in uncertainty.terms),
        tuple((named(a, record), named(b, record), r) for a, b, r in uncertainty.correlations),
    )


def named(key: Key, record: str) -> Key:
    """A key of that record's budget, as other budgets know it."""
    return key[0] or record, key[1], key[2]


def as_source(calculation: Calculation, record: str) -> Source:
    """A result or a curve, as the source of another stage's input."""
    source = Source(
        record=record,
        value=Decimal(repr(calculation.value)),
        unit=calculation.measurand.unit,
        curve=calculation.curve,
    )
    if (whole := calculation.uncertainty) is None:
        return source
    terms, correlations = owned_by(whole, record)
    figures = {"u": whole.u, "dof": whole.dof, "terms": terms, "correlations": correlations}
    return source.model_copy(update=figures)


def as_titre(calculation: Calculation, record: str) -> Source:
    """A titre or blank as a source, with its uncorrected errors apart from its other terms."""
    source = as_source(calculation, record)
    if calculation.uncertainty is None or calculation.curve:
        return source
    u, dof = source.u, source.dof
    terms = tuple(term for term in source.terms if term.key[1:] != ERRORS)
    if terms != source.terms:
        u = combine({term.key: term.contribution for term in terms}, source.correlations)
        # Errors have infinite degrees of freedom, so Welch–Satterthwaite's sum stays as it was.
        dof = dof and dof * (u / source.u) ** 4
    parts = {"u": u, "dof": dof, "terms": terms, "uncorrected": uncorrected_in(calculation)}
    return source.model_copy(update=parts)
