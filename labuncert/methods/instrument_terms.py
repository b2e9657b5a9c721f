"""Terms that an instrument adds to a budget, beside the line of each reading."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from labuncert.metrology import units
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.errors import gettext_noop

from .calculation import (
    Calculation,
    Key,
    Line,
    Source,
    Uncorrected,
    certificate_key,
    scaled,
    source_of_errors,
)
from .evidence import Evidence
from .stages import Input, Origin

# The stage and input in the key of uncorrected errors: their certificate alone tells them apart.
ERRORS = "", "(errors of indication)"


def instrument_terms(evidence: Evidence) -> list[tuple[Key, Line]]:
    """Signed contributions in the result's unit, each as a line with a symbol of its own."""
    if not any(map(_may_add_terms, evidence.sources.items())):
        return []
    terms = list(_nonlinearities(evidence))
    if evidence.rules > 1:
        terms += [*_calibrations(evidence), *_errors(evidence)]
    taken = {*evidence.values, *(component.symbol for component in evidence.stage.components)}
    for index, (key, line) in enumerate(terms):
        symbol = line.symbol
        while symbol in taken:
            symbol += "_"
        taken.add(symbol)
        terms[index] = key, line.model_copy(update={"symbol": symbol})
    return terms


def _may_add_terms(named: tuple[str, Source]) -> bool:
    name, source = named
    stated = source.statement and (source.statement.response or source.statement.errors)
    return bool(stated or source.uncorrected or name.endswith(certificate_key("")))


def _line(evidence: Evidence, symbol: str, name: str, contribution: float, **more: Any) -> Line:
    return Line(
        symbol=symbol,
        name=name,
        unit=evidence.stage.unit,
        value=0.0,
        u=abs(contribution),
        sensitivity=-1.0 if contribution < 0 else 1.0,
        contribution=contribution,
        **more,
    )


def _nonlinearities(evidence: Evidence) -> Iterator[tuple[Key, Line]]:
    """δ_n·x̄ for each reading on a characterised instrument."""
    shares = {
        item.symbol: statement.response.nonlinearity
        for item in evidence.stage.inputs_from(Origin.READING)
        if (statement := evidence.sources[item.symbol].statement) and statement.response
    }
    for name, share in shares.items():
        if math.isfinite(slope := evidence.sensitivities[name]):
            alone = len(shares) == 1 and "δ_n" not in evidence.values
            symbol = "δ_n" if alone else f"δn_{name}"[:30]
            u = float(share * to_decimal(abs(slope * evidence.means[name])))
            key = evidence.sources[name].record, evidence.stage_name, symbol
            yield key, _line(evidence, symbol, gettext_noop("Nonlinearity"), u)


def _calibrations(evidence: Evidence) -> Iterator[tuple[Key, Line]]:
    """A characterisation describes an influence, so the certificate adds its own term."""
    for item in evidence.stage.inputs_from(Origin.READING):
        source = evidence.sources.get(certificate_key(item.symbol))
        if source and (statement := source.statement):
            u = statement.u(evidence.indications[item.symbol], item.unit)
            line = _line(
                evidence,
                f"δ_{item.symbol}"[:25],
                gettext_noop("Calibration"),
                _defined(evidence.sensitivities[item.symbol]) * u,
                dof=statement.dof,
                distribution=statement.distribution,
                instrument=source.label,
                calibrates=item.symbol,
            )
            yield evidence.reading_key(source, item.symbol), line


def _errors(evidence: Evidence) -> Iterator[tuple[Key, Line]]:
    """c·e, added up for each certificate over all inputs and the titre, so that it can cancel."""
    parts: list[Uncorrected] = []
    for item in evidence.stage.inputs_from(Origin.TITRE, Origin.BLANK):
        titre = evidence.sources[item.symbol]
        if titre.uncorrected:
            factor = _defined(evidence.sensitivities[item.symbol]) * unit_factor(titre, item)
            parts += scaled(titre.uncorrected, factor)
    for item in evidence.stage.inputs_from(Origin.READING):
        if left := error_left(evidence.sources, item.symbol, evidence.means, item.unit):
            parts += scaled([left], _defined(evidence.sensitivities[item.symbol]))
    for n, part in enumerate(net := _by_certificate(parts), 1):
        line = _line(
            evidence,
            f"δ_e{n}" if len(net) > 1 else "δ_e",
            gettext_noop("Errors of indication"),
            part.contribution,
            instrument=part.label,
            errors_of=part.record,
        )
        yield (part.record, *ERRORS), line


def error_left(
    sources: Mapping[str, Source], symbol: str, means: Mapping[str, float], unit: str
) -> Uncorrected | None:
    """The uncorrected error in an input's mean reading, in `unit`."""
    source = source_of_errors(sources, symbol)
    if not (source and source.statement and source.statement.leaves_errors):
        return None
    error, _reached = source.statement.error_left(to_decimal(means[symbol]), unit)
    return Uncorrected(record=source.record, label=source.label, contribution=float(error))


def uncorrected_in(titre: Calculation) -> tuple[Uncorrected, ...]:
    """A stored titre's uncorrected errors, though the first release left them out of its u."""
    parts: list[Uncorrected] = []
    lines = titre.budget.lines if titre.budget else ()
    if titre.format > 1:
        # These lines also hold what it took over from another titre or blank.
        return tuple(
            Uncorrected(record=x.errors_of, label=x.instrument, contribution=x.contribution)
            for x in lines
            if x.errors_of
        )
    for line in lines:
        if left := error_left(titre.sources, line.symbol, {line.symbol: line.value}, line.unit):
            parts += scaled([left], line.sensitivity or 0.0)
    return _by_certificate(parts)


def unit_factor(source: Source, item: Input) -> float:
    """How many of the input's unit make one of its source's."""
    return float(units.convert_difference(Decimal(1), source.unit, item.unit))


def _by_certificate(parts: list[Uncorrected]) -> tuple[Uncorrected, ...]:
    return tuple(
        Uncorrected(
            record=record,
            label=label,
            contribution=math.fsum(part.contribution for part in parts if part.record == record),
        )
        for record, label in {part.record: part.label for part in parts}.items()
    )


def _defined(sensitivity: float) -> float:
    """Where there is no derivative, the input's own line makes the refusal that names it."""
    return sensitivity if math.isfinite(sensitivity) else 0.0
