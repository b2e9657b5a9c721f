"""From readings to a result, as a method's definition says. Nothing here touches the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from statistics import fmean
from typing import Any

from labuncert.metrology import budget, rounding, units
from labuncert.metrology.acceptance import Acceptance, Status, accept
from labuncert.metrology.decimals import plain, to_decimal
from labuncert.metrology.formula import parse
from labuncert.metrology.intervals import Interval

from .calculation import (
    RULES,
    Calculation,
    Cell,
    Check,
    Portion,
    Quantity,
    Reported,
    Row,
    Source,
    Uncertainty,
    source_of_errors,
)
from .definition import (
    Definition,
    Determination,
    Input,
    Origin,
    Stage,
    StageName,
    Standardisation,
    level_at,
)
from .evidence import Evidence
from .notes import notes_on
from .uncertainty import estimate_uncertainty


def evaluate(
    definition: Definition,
    stage_name: StageName,
    *,
    portions: Sequence[Portion],
    parameters: Mapping[str, str],
    sources: Mapping[str, Source],
    rules: int = RULES,
) -> Calculation:
    """Work out one stage, by an edition of the rules: an old one gives its old figures again.

    `sources` has an entry for each reading, CRM and titre input, and one under `certificate_key`
    for a reading whose instrument is both characterised and calibrated.
    """
    return _Evaluation(definition, stage_name, portions, parameters, sources, rules).run()


def reported(
    definition: Definition,
    stage: Stage,
    value: float,
    uncertainty: Uncertainty | None,
    rules: int = RULES,
) -> Reported:
    """What is printed. A value that the method cannot vouch for gives way to the limit passed."""
    if rules > 1 and uncertainty and not uncertainty.U:
        uncertainty = None
    if isinstance(stage, Determination):
        exact = to_decimal(value)
        if stage.detection_limit and exact < stage.detection_limit:
            return Reported(value=plain(stage.detection_limit), bound="<", why="detection")
        if stage.quantification_limit and exact < stage.quantification_limit:
            return Reported(
                value=plain(stage.quantification_limit), bound="<", why="quantification"
            )
        span = _working_range(stage, by_levels=rules > 1 and uncertainty is None)
        if span.side(value) < 0 and span.low is not None:
            bound = "<" if span.includes_low else "≤"
            return Reported(value=plain(span.low), bound=bound, why="range")
        if span.side(value) > 0 and span.high is not None:
            bound = ">" if span.includes_high else "≥"
            return Reported(value=plain(span.high), bound=bound, why="range")
    if uncertainty is None:
        return Reported(value=plain(rounding.round_significant(value, 4).normalize()))
    printed = rounding.report(value, uncertainty.U, round_up=definition.round_up)
    return Reported(value=printed.value, U=printed.U)


def _working_range(stage: Determination, by_levels: bool) -> Interval:
    """An end that the method leaves open is where its components' levels end, or else 100 %."""
    span = stage.range.interval
    validated = stage.validated.levels if stage.validated else ()
    if by_levels and stage.components:
        covered = Interval()
        for component in stage.components:
            covered &= Interval.around([x.interval for x in (*component.levels, *validated)])
        if span.low is None and covered.low is not None:
            span = replace(span, low=covered.low.normalize(), includes_low=covered.includes_low)
        if span.high is None and covered.high is not None:
            span = replace(span, high=covered.high.normalize(), includes_high=covered.includes_high)
    if span.high is None and stage.unit == "%":
        return Interval(span.low, Decimal(100), span.includes_low)
    return span


def _quantity(item: Input | Stage) -> Quantity:
    return Quantity(symbol=item.symbol, name=item.name, unit=item.unit)


@dataclass
class _Evaluation:
    definition: Definition
    stage_name: StageName
    portions: Sequence[Portion]
    parameters: Mapping[str, str]
    sources: Mapping[str, Source]
    rules: int

    @cached_property
    def stage(self) -> Stage:
        return self.definition.stage(self.stage_name)

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The inputs that all portions share."""
        return {
            item.symbol: float(self.fixed_value(item))
            for item in self.stage.inputs
            if not item.per_portion
        }

    def run(self) -> Calculation:
        rows = tuple(self.row(portion) for portion in self.portions)
        used = [row for row in rows if row.value is not None and not row.excluded]
        open_rows = sum(row.value is None and not row.excluded for row in rows)
        verdict: dict[str, Any]
        if len(used) < self.stage.portions:
            verdict = {"outcome": "incomplete", "needed": self.stage.portions - len(used)}
        else:
            verdict = self.judge(used)
            if open_rows and "value" in verdict:
                # A portion that was begun counts, or else is excluded with a reason.
                verdict = {
                    "outcome": "incomplete",
                    "needed": open_rows,
                    "checks": verdict["checks"],
                }
        return Calculation(
            format=1,
            rules=self.rules,
            measurand=_quantity(self.stage),
            formula=self.stage.formula,
            columns=tuple(map(_quantity, self.stage.columns)),
            rows=rows,
            parameters=tuple(
                (_quantity(item), plain(self.fixed_value(item)))
                for item in self.stage.inputs_from(Origin.PARAMETER)
            ),
            sources=dict(self.sources),
            **verdict,
        )

    def fixed_value(self, item: Input) -> Decimal:
        if item.source in (Origin.CRM, Origin.TITRE):
            source = self.sources[item.symbol]
            return units.convert(source.value or Decimal(0), source.unit, item.unit)
        if item.source == Origin.PARAMETER and item.symbol in self.parameters:
            return Decimal(self.parameters[item.symbol])
        return item.value or Decimal(0)

    def row(self, portion: Portion) -> Row:
        cells = tuple(self.cell(item, portion) for item in self.stage.columns)
        value = None
        if all(cell.reading for cell in cells):
            readings = dict(zip(self.symbols, map(_value_used, cells), strict=True))
            value = parse(self.stage.formula).value(self.fixed | readings)
        return Row(cells=cells, value=value, excluded=portion.excluded)

    @cached_property
    def symbols(self) -> list[str]:
        return [item.symbol for item in self.stage.columns]

    def cell(self, item: Input, portion: Portion) -> Cell:
        typed = portion.readings.get(item.symbol, "")
        source = source_of_errors(self.sources, item.symbol)
        if not typed or source is None or (statement := source.statement) is None:
            return Cell(reading=typed)
        error = statement.error(Decimal(typed), item.unit)
        applied = error is not None and statement.apply_corrections
        return Cell(
            reading=typed,
            error=error,
            corrected=statement.corrected(Decimal(typed), item.unit) if applied else None,
        )

    def judge(self, used: list[Row]) -> dict[str, Any]:
        results = [row.value for row in used if row.value is not None]
        verdict, checks = self.accept(results)
        titre = self.stage_name == "standardisation"
        if titre and verdict.status in (Status.MORE_NEEDED, Status.MEDIAN):
            return {"outcome": "failed", "checks": checks[-1:]}
        if verdict.status == Status.MORE_NEEDED:
            return {"outcome": "more needed", "needed": verdict.needed, "checks": checks}

        median = verdict.status == Status.MEDIAN
        value = verdict.value if median and verdict.value is not None else budget.mean(results)
        columns = dict(
            zip(self.symbols, zip(*(row.cells for row in used), strict=True), strict=True)
        )
        evidence = Evidence(
            self.definition,
            self.stage_name,
            values=self.fixed
            | {name: tuple(map(_value_used, cells)) for name, cells in columns.items()},
            indications={
                name: sum(Decimal(cell.reading) for cell in cells) / Decimal(len(cells))
                for name, cells in columns.items()
            },
            sources=self.sources,
            value=value,
            median=median,
            rules=self.rules,
        )
        estimate = estimate_uncertainty(evidence)
        printed = reported(self.definition, self.stage, value, estimate.uncertainty, self.rules)
        return {
            "outcome": verdict.status.value,
            "checks": checks,
            "value": value,
            "budget": estimate.budget,
            "uncertainty": estimate.uncertainty,
            "reported": printed,
            "notes": notes_on(evidence, estimate, printed),
        }

    def accept(self, results: list[float]) -> tuple[Acceptance, list[Check]]:
        """The verdict on all portions, with the failed checks that called for the extra ones."""
        judged = self.stage
        if isinstance(judged, Standardisation) and judged.check_as_determination:
            judged = self.definition.determination
            crm = self.sources[self.stage.inputs_from(Origin.CRM)[0].symbol]
            certified = float(units.convert(crm.value or Decimal(0), crm.unit, judged.unit))
            results = [certified * result / (fmean(results) or 1.0) for result in results]
        costly = isinstance(self.stage, Determination) and self.stage.costly

        checks: list[Check] = []
        n = min(max(self.stage.portions, 2), len(results))
        while True:
            level = level_at(judged.limits, fmean(results[:n])) if n > 1 else None
            verdict = accept(
                results[:n],
                level.value if level else None,
                relative=bool(level and level.relative),
                costly=costly,
            )
            passed = verdict.status == Status.MEAN
            if verdict.critical_range is not None and (n == len(results) or not passed):
                checks.append(
                    Check(
                        portions=n,
                        range=verdict.range,
                        critical_range=verdict.critical_range,
                        passed=passed,
                        unit=judged.unit,
                    )
                )
            if n == len(results):
                return verdict, checks
            n = min(n + (verdict.needed or len(results)), len(results))


def _value_used(cell: Cell) -> float:
    return float(cell.reading if cell.corrected is None else cell.corrected)
