"""The two ways to an uncertainty: the budget, or the method's validated figure."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from labuncert.metrology import budget, units
from labuncert.metrology.certificates import Statement
from labuncert.metrology.combination import normal_probability
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR
from labuncert.metrology.errors import gettext_noop
from labuncert.metrology.formula import Formula, parse

from .calculation import Budget, Calculation, Key, Line, Source, Term, Uncertainty
from .definition import (
    Component,
    Definition,
    Determination,
    Input,
    Level,
    Origin,
    Stage,
    StageName,
    Validated,
    level_at,
)


@dataclass(frozen=True)
class Evidence:
    """An accepted value, and what it was worked out from."""

    definition: Definition
    stage_name: StageName
    values: Mapping[str, float | tuple[float, ...]]
    # Mean readings before correction, at which certificates are looked up.
    indications: Mapping[str, Decimal]
    sources: Mapping[str, Source]
    value: float
    median: bool

    @property
    def stage(self) -> Stage:
        return self.definition.stage(self.stage_name)

    def series(self, symbol: str) -> tuple[float, ...]:
        value = self.values[symbol]
        return value if isinstance(value, tuple) else (value,)

    def key(self, item: Input | Component) -> Key:
        """A certificate's error is shared by its users, and a method's by all its results."""
        if item.symbol in self.sources:
            return self.sources[item.symbol].record, self.stage_name, item.symbol
        own = isinstance(item, Input) and item.source in (Origin.TYPED, Origin.PARAMETER)
        return "" if own else f"method:{self.definition.code}", self.stage_name, item.symbol


def finite(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None


def with_components(formula: str, symbols: list[str]) -> Formula:
    """An extra component is a term of value zero, added to the result."""
    return parse(" + ".join([formula, *symbols]))


def estimate_uncertainty(evidence: Evidence) -> tuple[Budget | None, Uncertainty | None]:
    """The uncertainty is None, which is not zero, where the method gives nothing to go on."""
    stage = evidence.stage
    if isinstance(stage, Determination) and stage.validated:
        return None, _validated(evidence, stage.validated)

    statements = {item.symbol: _statement(evidence, item) for item in stage.inputs}
    inputs = {item.symbol: _input(evidence, item, statements[item.symbol]) for item in stage.inputs}
    nonlinear = _nonlinearities(evidence, statements)
    components = [*stage.components, *nonlinear.values()]
    for component in components:
        level = level_at(component.levels, evidence.value)
        if level is None:
            return None, None
        statement = component.statement(level.at(evidence.value), stage.unit)
        statements[component.symbol] = statement
        inputs[component.symbol] = _stated(0.0, statement, Decimal(0), stage.unit)

    level = level_at(stage.limits, evidence.value) if stage.repeatability != "scatter" else None
    limit = float(level.at(evidence.value)) if level else None
    fixed_k = evidence.definition.coverage_factor
    found = budget.evaluate(
        with_components(stage.formula, [component.symbol for component in components]),
        inputs,
        p=float(evidence.definition.probability),
        k=float(fixed_k) if fixed_k else None,
        repeatability_limit=limit,
        limit_for_mean=stage.repeatability == "limit-mean",
        median=evidence.median,
        correlations=[(a, b, float(r)) for a, b, r in stage.correlations],
    )
    scattered = len(found.replicates) > 1
    if not (level or scattered or found.u or any(statements.values())):
        return None, None
    table = Budget(
        lines=tuple(_lines(stage, components, found, statements)),
        correlations=found.correlations,
        u_b=found.u_b,
        dof_b=finite(found.dof_b),
        repeatability=stage.repeatability if level else "scatter" if scattered else "none",
        limit=limit,
        u_r=found.u_r,
        dof_r=finite(found.dof_r),
    )
    items: list[Input | Component] = [*stage.inputs, *stage.components]
    keys = {item.symbol: evidence.key(item) for item in items}
    keys |= {item.symbol: (*keys[reading][:2], item.symbol) for reading, item in nonlinear.items()}
    return table, _from_budget(evidence, found, keys)


def _nonlinearities(
    evidence: Evidence, statements: Mapping[str, Statement | None]
) -> dict[str, Component]:
    """δ_n·x̄ for each reading on a characterised instrument, carried to the result's unit."""
    shares = {name: s.response.nonlinearity for name, s in statements.items() if s and s.response}
    if not shares:
        return {}
    means = {name: budget.mean(evidence.series(name)) for name in evidence.values}
    slopes = parse(evidence.stage.formula).gradient(means)
    return {
        name: Component(
            symbol="δ_n" if len(shares) == 1 and "δ_n" not in statements else f"δn_{name}"[:30],
            name=gettext_noop("Nonlinearity"),
            levels=(Level(value=share * to_decimal(abs(slopes[name] * means[name]))),),
        )
        for name, share in shares.items()
        if math.isfinite(slopes[name])
    }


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


def _statement(evidence: Evidence, item: Input) -> Statement | None:
    if item.symbol in evidence.sources:
        return evidence.sources[item.symbol].statement
    own = item.uncertainty
    return own.statement(own.value, item.unit) if own else None


def _input(evidence: Evidence, item: Input, statement: Statement | None) -> budget.Input:
    value = evidence.values[item.symbol]
    if statement and statement.response and item.influence:
        other = next(other for other in evidence.stage.inputs if other.symbol == item.influence)
        influence = to_decimal(budget.mean(evidence.series(other.symbol)))
        u = statement.response.u(
            units.convert(evidence.indications[item.symbol], item.unit, statement.unit),
            units.convert(influence, other.unit, statement.response.influence_unit),
        )
        return budget.Input(
            value, float(units.convert_difference(Decimal(u), statement.unit, item.unit))
        )
    if statement:
        reading = evidence.indications.get(item.symbol, Decimal(0))
        return _stated(value, statement, reading, item.unit)
    if item.source == Origin.TITRE:
        titre = evidence.sources[item.symbol]
        return budget.Input(value, titre.u * _scale(titre, item), titre.dof or math.inf)
    return budget.Input(value)


def _stated(
    value: float | tuple[float, ...], statement: Statement, reading: Decimal, unit: str
) -> budget.Input:
    u = statement.u(reading, unit)
    return budget.Input(value, u, statement.degrees_of_freedom, statement.distribution)


def _scale(source: Source, item: Input) -> float:
    return float(units.convert_difference(Decimal(1), source.unit, item.unit))


def _lines(
    stage: Stage,
    components: list[Component],
    found: budget.Budget,
    statements: Mapping[str, Statement | None],
) -> Iterator[Line]:
    items: list[Input | Component] = [*stage.inputs, *components]
    for item in items:
        line = found.inputs[item.symbol]
        yield Line(
            symbol=item.symbol,
            name=item.name,
            unit=item.unit if isinstance(item, Input) else stage.unit,
            origin=item.source if isinstance(item, Input) else None,
            value=line.value,
            u=line.u,
            dof=finite(line.dof),
            distribution=line.distribution,
            sensitivity=finite(line.sensitivity),
            contribution=line.contribution,
            statement=statements[item.symbol] if item in stage.inputs + stage.components else None,
        )


def _from_budget(evidence: Evidence, found: budget.Budget, keys: Mapping[str, Key]) -> Uncertainty:
    titres = {item.symbol: item for item in evidence.stage.inputs_from(Origin.TITRE)}
    correlations = [(keys[a], keys[b], r) for a, b, r in found.correlations]
    terms = []
    for symbol, line in found.inputs.items():
        if not line.u:
            continue
        if item := titres.get(symbol):
            titre = evidence.sources[symbol]
            factor = line.sensitivity * _scale(titre, item)
            terms += [
                term.model_copy(update={"contribution": factor * term.contribution})
                for term in titre.terms
            ]
            correlations += titre.correlations
        else:
            key = keys[symbol]
            terms.append(Term(key=key, contribution=line.contribution, dof=finite(line.dof)))
    if found.u_r:
        key = "", evidence.stage_name, "(repeatability)"
        terms.append(Term(key=key, contribution=found.u_r, dof=finite(found.dof_r)))
    return Uncertainty(
        kind="budget",
        u=found.u,
        dof=finite(found.dof),
        p=found.p,
        k=found.k,
        U=found.U,
        terms=tuple(terms),
        correlations=tuple(correlations),
    )


def as_titre(found: Calculation, record: str) -> Source:
    """A standardisation's outcome, as the source of another stage's input."""
    source = Source(record=record, value=Decimal(repr(found.value)), unit=found.measurand.unit)
    if found.uncertainty is None:
        return source
    terms, correlations = owned_by(found.uncertainty, record)
    whole = {"u": found.uncertainty.u, "dof": found.uncertainty.dof}
    return source.model_copy(update=whole | {"terms": terms, "correlations": correlations})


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
