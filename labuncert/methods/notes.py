"""What a calculation must say about itself. `wording` puts each note into words."""

from collections.abc import Iterator

from labuncert.metrology import units
from labuncert.metrology.decimals import plain, to_decimal

from .calculation import TRIAL, Note, Reported, certificate_key, source_of_errors
from .evidence import Evidence
from .instrument_terms import instrument_terms
from .reporting import is_beyond_range
from .stages import Determination, Origin
from .uncertainty import Estimate, unevaluated_sources


def notes_on(evidence: Evidence, estimate: Estimate, reported: Reported) -> list[Note]:
    """Where the work left the method's guidance, and what its uncertainty does not hold."""
    notes = list(_guidance(evidence))
    budget = estimate.budget
    by_limit = evidence.stage.repeatability != "scatter" and evidence.stage.columns
    if budget and by_limit and budget.limit is None:
        notes.append(Note(code="no-limit"))
    if evidence.rules > 1:
        notes += _instruments(evidence)
        if not reported.bound:
            notes += _uncertainty(evidence, estimate)
    if (
        evidence.rules > 2
        and not reported.bound
        and is_beyond_range(evidence.stage, evidence.value)
    ):
        notes.append(Note(code="beyond-range"))
    return notes


def _guidance(evidence: Evidence) -> Iterator[Note]:
    stage = evidence.stage
    for rule in stage.guidance:
        followed = all(value in rule.expect.interval for value in evidence.series(rule.symbol))
        if evidence.value in rule.when.interval and not followed:
            yield Note(code="guidance", params={"message": rule.message})
    if isinstance(stage, Determination) and (allowed := stage.crm_distance):
        for source in evidence.sources.values():
            if source.crm_value:
                level = units.convert(*source.crm_value, stage.unit)
                if abs(to_decimal(evidence.value) - level) > allowed:
                    params = {"crm": plain(level), "distance": plain(allowed)}
                    yield Note(code="far-from-crm", params=params)


def _instruments(evidence: Evidence) -> Iterator[Note]:
    for item in evidence.stage.inputs_from(Origin.READING):
        source = evidence.sources[item.symbol]
        if not source.record or source.record.startswith(TRIAL):  # A trial has no instruments.
            return
        names = {"instrument": source.label}
        characterised = source.statement and source.statement.response
        if characterised and certificate_key(item.symbol) not in evidence.sources:
            yield Note(code="not-calibrated", params=names)
        if item.influence and not characterised:
            yield Note(code="not-characterised", params=names | {"symbol": item.influence})
        listing = source_of_errors(evidence.sources, item.symbol)
        if listing and (statement := listing.statement) and statement.leaves_errors:
            _error, reached = statement.error_left(evidence.indications[item.symbol], item.unit)
            if not reached:
                yield Note(code="beyond-points", params=names | {"symbol": item.symbol})
    for _key, line in instrument_terms(evidence):
        if line.errors_of:
            params = {"instrument": line.instrument, "shift": plain(-line.contribution)}
            yield Note(code="uncorrected", params=params)


def _uncertainty(evidence: Evidence, estimate: Estimate) -> Iterator[Note]:
    stage, budget = evidence.stage, estimate.budget
    validated = isinstance(stage, Determination) and stage.validated
    if estimate.uncertainty is None and (unknown := unevaluated_sources(evidence)):
        yield Note(code="source-not-evaluated", params={"symbols": ", ".join(unknown)})
    elif estimate.uncertainty is None and not validated:
        yield Note(code="not-evaluated")
    if budget is None:
        return
    if estimate.unsupported:
        yield Note(code="beyond-bound", params={"bound": plain(estimate.unsupported.U)})
    # The method's own components speak for a result that is typed in.
    unstated = [
        line.symbol
        for line in budget.lines
        if line.unstated
        and line.sensitivity != 0
        and not (line.origin == Origin.TYPED and stage.components)
    ]
    if unstated:
        yield Note(code="unstated", params={"symbols": ", ".join(unstated)})
    if estimate.insensitive:
        yield Note(code="insensitive", params={"symbols": ", ".join(estimate.insensitive)})
    if budget.repeatability == "none" and stage.columns and not evidence.is_of_curve:
        yield Note(code="one-portion")
