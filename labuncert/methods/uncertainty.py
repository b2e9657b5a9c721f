"""The two ways to an uncertainty: the budget, or the method's validated figure."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from labuncert.metrology import budget, units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.combination import combine, normal_probability
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import DIVISORS, ERROR_BOUND_FACTOR
from labuncert.metrology.formula import Formula, parse

from .calculation import (
    Budget,
    Calculation,
    Key,
    Line,
    Source,
    Term,
    Uncertainty,
    scaled,
    sources_of,
)
from .definition import Component, Determination, Input, Origin, Validated, level_at
from .evidence import Evidence
from .instrument_terms import ERRORS, instrument_terms, uncorrected_in, unit_factor


class Estimate(NamedTuple):
    """A budget and its uncertainty. Both are None, not zero, where there is nothing to go on."""

    budget: Budget | None = None
    uncertainty: Uncertainty | None = None
    # The validated figure that gave way, because the certificates do not support it.
    unsupported: Uncertainty | None = None
    insensitive: tuple[str, ...] = ()


def finite(dof: float) -> float | None:
    """The number, or None for an infinite or undefined one, which JSON cannot hold."""
    return dof if math.isfinite(dof) else None


def with_components(formula: str, symbols: list[str]) -> Formula:
    """The formula plus its extra components, each a term of value zero."""
    return parse(" + ".join([formula, *symbols]))


def estimate_uncertainty(evidence: Evidence) -> Estimate:
    """The validated figure at the result's level, or else the budget, in the result's unit."""
    stage = evidence.stage
    validated = stage.validated if isinstance(stage, Determination) else None
    if validated:
        bound = _validated(evidence, validated)
        if evidence.rules == 1:
            return Estimate(uncertainty=bound)
        if bound:
            return _if_supported(evidence, bound)
    if not all(level_at(component.levels, evidence.value) for component in stage.components):
        return Estimate()
    fixed_k = evidence.definition.coverage_factor
    table, whole, worked = _budget(evidence, float(fixed_k) if fixed_k else None)
    if evidence.rules == 1:
        evaluated = (
            table.repeatability != "none" or whole.u or any(x.statement for x in table.lines)
        )
    else:
        # Scatter alone is no substitute for a validated figure that stops short of this level.
        only_scatter = validated and not table.u_b and table.limit is None
        evaluated = whole.u > worked.noise and not only_scatter
        # A typed input that has no uncertainty of its own shows it only in its repeatability.
        if any(line.unstated and line.origin == Origin.TYPED for line in table.lines):
            evaluated = evaluated and (table.u_r > worked.noise or bool(stage.components))
    return Estimate(table, whole, None, tuple(worked.insensitive)) if evaluated else Estimate()


def _if_supported(evidence: Evidence, bound: Uncertainty) -> Estimate:
    """The validated figure, or the budget where the instruments alone are less certain than it."""
    readings = evidence.stage.inputs_from(Origin.READING)
    if not readings and not any(source.uncorrected for source in evidence.sources.values()):
        return Estimate(uncertainty=bound)
    # With the certificate's k, a direct reading carries the very figure that it states.
    factors = [
        float(source.statement.k)
        for item in readings
        for source in sources_of(evidence.sources, item.symbol)
        if source.statement
    ]
    table, whole, evaluated = _budget(evidence, max([bound.k, *factors]))
    # A tolerance of ±a supports a bound of a, though a/√3 is more than a/1.96.
    instruments = math.hypot(
        *(
            line.contribution * min(DIVISORS.get(line.distribution, bound.k) / bound.k, 1)
            for line in table.lines
            if line.origin == Origin.READING or not (line.origin or line.statement)
        )
    )
    if min(instruments, whole.u) <= bound.u * (1 + 1e-9):
        return Estimate(uncertainty=bound)
    # The method's part stays shared with its other results, so a lot cannot average it away.
    rest = math.sqrt(1 - (bound.u / whole.u) ** 2)
    terms = (*bound.terms, *scaled(whole.terms, rest))
    whole = whole.model_copy(update={"terms": terms})
    return Estimate(table, whole, bound, tuple(evaluated.insensitive))


def _budget(evidence: Evidence, k: float | None) -> tuple[Budget, Uncertainty, budget.Budget]:
    stage = evidence.stage
    statements = {item.symbol: _statement(evidence, item) for item in stage.inputs}
    inputs = {item.symbol: _input(evidence, item, statements[item.symbol]) for item in stage.inputs}
    items: list[Input | Component] = [*stage.inputs]
    for component in stage.components:
        if level := level_at(component.levels, evidence.value):
            statement = component.statement(level.at(evidence.value), stage.unit)
            statements[component.symbol] = statement
            inputs[component.symbol] = _stated(0.0, statement, Decimal(0), stage.unit)
            items.append(component)
    added = instrument_terms(evidence)
    for line in added.values():
        inputs[line.symbol] = budget.Input(0.0, line.u, line.dof or math.inf, line.distribution)

    level = level_at(stage.limits, evidence.value) if stage.repeatability != "scatter" else None
    limit = float(level.at(evidence.value)) if level else None
    evaluated = budget.evaluate(
        with_components(stage.formula, [name for name in inputs if name not in evidence.values]),
        inputs,
        p=float(evidence.definition.probability),
        k=k,
        repeatability_limit=limit,
        limit_for_mean=stage.repeatability == "limit-mean",
        median=evidence.median,
        correlations=[(a, b, float(r)) for a, b, r in stage.correlations if {a, b} <= set(inputs)],
    )
    scattered = len(evaluated.replicates) > 1
    table = Budget(
        lines=(*_lines(evidence, items, evaluated, statements), *added.values()),
        correlations=evaluated.correlations,
        u_b=evaluated.u_b,
        dof_b=finite(evaluated.dof_b),
        repeatability=stage.repeatability if level else "scatter" if scattered else "none",
        limit=limit,
        u_r=evaluated.u_r,
        dof_r=finite(evaluated.dof_r),
    )
    keys = {item.symbol: evidence.key(item) for item in items}
    keys |= {line.symbol: key for key, line in added.items()}
    return table, _from_budget(evidence, table, evaluated, keys), evaluated


def _validated(evidence: Evidence, validated: Validated) -> Uncertainty | None:
    level = level_at(validated.levels, evidence.value)
    if level is None:
        return None
    bound = validated.kind == "error-bound"
    U, k = float(level.at(evidence.value)), ERROR_BOUND_FACTOR if bound else float(validated.k)
    # The figure is not split into random and systematic parts, so all of it counts as shared.
    key = f"method:{evidence.definition.code}", evidence.stage_name, "(validated)"
    return Uncertainty(
        kind=validated.kind,
        u=U / k,
        p=0.95 if bound else normal_probability(k),
        k=k,
        U=U,
        terms=(Term(key=key, contribution=U / k),),
    )


def _statement(evidence: Evidence, item: Input) -> StatedUncertainty | None:
    if item.symbol in evidence.sources:
        return evidence.sources[item.symbol].statement
    own = item.uncertainty
    return own.statement(own.value, item.unit) if own else None


def _input(evidence: Evidence, item: Input, statement: StatedUncertainty | None) -> budget.Input:
    value = evidence.values[item.symbol]
    if statement and (response := statement.response) and item.influence:
        other = next(other for other in evidence.stage.inputs if other.symbol == item.influence)
        recorded = to_decimal(evidence.means[other.symbol])
        d_eta = units.convert(recorded, other.unit, response.influence_unit) - response.reference
        if evidence.rules > 1:
            d_eta = max(abs(d_eta), abs(response.influence_deviation))
        reading = units.convert(evidence.indications[item.symbol], item.unit, statement.unit)
        u = Decimal(response.u(reading, d_eta))
        return budget.Input(value, float(units.convert_difference(u, statement.unit, item.unit)))
    if statement:
        reading = evidence.indications.get(item.symbol, Decimal(0))
        return _stated(value, statement, reading, item.unit)
    if item.source == Origin.TITRE:
        titre = evidence.sources[item.symbol]
        return budget.Input(value, titre.u * unit_factor(titre, item), titre.dof or math.inf)
    return budget.Input(value)


def _stated(
    value: float | tuple[float, ...], statement: StatedUncertainty, reading: Decimal, unit: str
) -> budget.Input:
    u = statement.u(reading, unit)
    return budget.Input(value, u, statement.degrees_of_freedom, statement.distribution)


def _lines(
    evidence: Evidence,
    items: list[Input | Component],
    evaluated: budget.Budget,
    statements: Mapping[str, StatedUncertainty | None],
) -> Iterator[Line]:
    for item in items:
        line = evaluated.inputs[item.symbol]
        yield Line(
            symbol=item.symbol,
            name=item.name,
            unit=item.unit if isinstance(item, Input) else evidence.stage.unit,
            origin=item.source if isinstance(item, Input) else None,
            value=line.value,
            u=line.u,
            dof=finite(line.dof),
            distribution=line.distribution,
            sensitivity=finite(line.sensitivity),
            contribution=line.contribution,
            statement=statements[item.symbol],
            unstated=evidence.rules > 1 and isinstance(item, Input) and evidence.is_unstated(item),
        )


def _from_budget(
    evidence: Evidence, table: Budget, evaluated: budget.Budget, keys: Mapping[str, Key]
) -> Uncertainty:
    titres = {item.symbol: item for item in evidence.stage.inputs_from(Origin.TITRE)}
    correlations = [(keys[a], keys[b], r) for a, b, r in table.correlations]
    terms: list[Term] = []
    for line in table.lines:
        if not line.u:
            continue
        if item := titres.get(line.symbol):
            titre = evidence.sources[line.symbol]
            terms += scaled(titre.terms, (line.sensitivity or 0.0) * unit_factor(titre, item))
            correlations += titre.correlations
        else:
            terms.append(Term(key=keys[line.symbol], contribution=line.contribution, dof=line.dof))
    if table.u_r:
        key = "", evidence.stage_name, "(repeatability)"
        terms.append(Term(key=key, contribution=table.u_r, dof=table.dof_r))
    return Uncertainty(
        kind="budget",
        u=evaluated.u,
        dof=finite(evaluated.dof),
        p=evaluated.p,
        k=evaluated.k,
        U=evaluated.U,
        terms=tuple(terms),
        correlations=tuple(correlations),
    )


def as_titre(titre: Calculation, record: str) -> Source:
    """A standardisation's outcome, as the source of another stage's input."""
    source = Source(record=record, value=Decimal(repr(titre.value)), unit=titre.measurand.unit)
    if (whole := titre.uncertainty) is None:
        return source
    u, dof = whole.u, whole.dof
    every, correlations = owned_by(whole, record)
    terms = tuple(term for term in every if term.key[1:] != ERRORS)
    if terms != every:
        u = combine({term.key: term.contribution for term in terms}, correlations)
        # Errors have infinite degrees of freedom, so Welch–Satterthwaite's sum stays as it was.
        dof = dof and dof * (u / whole.u) ** 4
    parts = {"terms": terms, "correlations": correlations, "uncorrected": uncorrected_in(titre)}
    return source.model_copy(update={"u": u, "dof": dof, **parts})


def owned_by(
    uncertainty: Uncertainty, record: str
) -> tuple[tuple[Term, ...], tuple[tuple[Key, Key, float], ...]]:
    """Terms and correlations for use in another budget, where "its own" must name the record."""

    def named(key: Key) -> Key:
        return key[0] or record, key[1], key[2]

    return (
        tuple(term.model_copy(update={"key": named(term.key)}) for term in uncertainty.terms),
        tuple((named(a), named(b), r) for a, b, r in uncertainty.correlations),
    )
