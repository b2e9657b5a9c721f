"""The two ways to an uncertainty: the budget, or the method's validated figure."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from labuncert.metrology import budget, units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.combination import coverage_factor, normal_probability
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import DIVISORS, ERROR_BOUND_FACTOR
from labuncert.metrology.errors import InputError, gettext_noop
from labuncert.metrology.formula import Formula, parse

from . import curves
from .calculation import (
    Budget,
    Key,
    Line,
    Term,
    Uncertainty,
    scaled,
    sources_of,
)
from .evidence import Evidence
from .instrument_terms import instrument_terms, unit_factor
from .levels import level_at
from .stages import Component, Determination, Input, Origin, Validated
from .terms import add_by_key, finite

# The input in the key of a measurement's own scatter.
REPEATABILITY = "(repeatability)"


class Estimate(NamedTuple):
    """A budget and its uncertainty. Both are None, not zero, where there is nothing to go on."""

    budget: Budget | None = None
    uncertainty: Uncertainty | None = None
    # The validated figure that gave way, because the certificates do not support it.
    unsupported: Uncertainty | None = None
    insensitive: tuple[str, ...] = ()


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
    if unevaluated_sources(evidence):
        return Estimate()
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
    built_on = evidence.stage.inputs_from(Origin.RESULT)
    uncorrected = any(source.uncorrected for source in evidence.sources.values())
    if not (readings or built_on or uncorrected):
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
            if line.origin in (Origin.READING, Origin.RESULT) or not (line.origin or line.statement)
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
    for _key, line in added:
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
    keys = {item.symbol: evidence.key(item) for item in items}
    keys |= {line.symbol: key for key, line in added}
    lines = [*_lines(evidence, items, evaluated, statements), *(line for _key, line in added)]
    if evidence.format > 1:
        apart = {item.symbol for item in stage.inputs if item.is_measured_apart}
        lines = [
            x if x.symbol in apart else x.model_copy(update={"key": keys[x.symbol]}) for x in lines
        ]
    table = Budget(
        lines=tuple(lines),
        correlations=evaluated.correlations,
        u_b=evaluated.u_b,
        dof_b=finite(evaluated.dof_b),
        repeatability=stage.repeatability if level else "scatter" if scattered else "none",
        limit=limit,
        u_r=evaluated.u_r,
        dof_r=finite(evaluated.dof_r),
    )
    whole = _from_budget(evidence, table, evaluated, keys)
    if evidence.format > 1:
        table, whole = _added_by_key(evidence, table, whole, k)
    return table, whole, evaluated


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
    if item.is_measured_apart:
        source = evidence.sources[item.symbol]
        u_own, dof = source.u, source.dof or math.inf
        if source.curve:
            *_terms, u_own, dof = add_by_key(_terms_of(evidence, item), source.correlations)
        return budget.Input(value, u_own * unit_factor(source, item), dof)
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
    """The budget's figures, with each other measurement opened into its own terms."""
    apart = {item.symbol: item for item in evidence.stage.inputs if item.is_measured_apart}
    correlations = [(keys[a], keys[b], r) for a, b, r in table.correlations]
    terms: list[Term] = []
    for line in table.lines:
        if not line.u:
            continue
        if item := apart.get(line.symbol):
            source = evidence.sources[line.symbol]
            factor = (line.sensitivity or 0.0) * unit_factor(source, item)
            terms += scaled(_terms_of(evidence, item), factor)
            correlations += source.correlations
        else:
            terms.append(Term(key=keys[line.symbol], contribution=line.contribution, dof=line.dof))
    if table.u_r:
        key = "", evidence.stage_name, REPEATABILITY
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


def _terms_of(evidence: Evidence, item: Input) -> tuple[Term, ...]:
    """The terms of an input from another measurement, in that one's unit."""
    source = evidence.sources[item.symbol]
    if source.curve is None:
        return source.terms
    signal = evidence.means[item.signal]
    return curves.terms_at(source, item.symbol, signal, len(evidence.series(item.signal)))


def _added_by_key(
    evidence: Evidence, table: Budget, whole: Uncertainty, k: float | None
) -> tuple[Budget, Uncertainty]:
    """Format 2's combination. Its lines may share errors, so their squares cannot be added."""
    own_scatter = "", evidence.stage_name, REPEATABILITY
    type_b = add_by_key((t for t in whole.terms if t.key != own_scatter), whole.correlations)
    total = add_by_key(whole.terms, whole.correlations)
    k = k or coverage_factor(whole.p, total.dof)
    figures = total._asdict() | {"dof": finite(total.dof), "k": k, "U": k * total.u}
    figures["ends"] = _image(evidence, k)
    return (
        table.model_copy(update={"u_b": type_b.u, "dof_b": finite(type_b.dof)}),
        whole.model_copy(update=figures),
    )


def _image(evidence: Evidence, k: float) -> tuple[float, float] | None:
    """For an asymmetric result: its values at the two ends of its source's interval."""
    stage = evidence.stage
    if not (isinstance(stage, Determination) and stage.asymmetric):
        return None
    item = stage.inputs_from(Origin.RESULT)[0]
    source, means = evidence.sources[item.symbol], evidence.means
    U = k * source.u * unit_factor(source, item)
    ends = [
        parse(stage.formula).value(means | {item.symbol: means[item.symbol] + d}) for d in (-U, U)
    ]
    if not min(ends) <= evidence.value <= max(ends):
        raise InputError(
            gettext_noop("The formula turns within the interval of %(name)s, so it has no image."),
            name=item.symbol,
        )
    return min(ends), max(ends)


def unevaluated_sources(evidence: Evidence) -> list[str]:
    """The symbols of the results that it is built on, and that have no uncertainty."""
    results = evidence.stage.inputs_from(Origin.RESULT)
    return [item.symbol for item in results if not evidence.sources[item.symbol].u]
