"""From readings to a result, as a method's definition says. Nothing here touches the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
    Note,
    Portion,
    Quantity,
    Reported,
    Row,
    Source,
    Uncertainty,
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
from .uncertainty import Evidence, estimate_uncertainty


def evaluate(
    definition: Definition,
    stage_name: StageName,
    *,
    portions: Sequence[Portion],
    parameters: Mapping[str, str],
    sources: Mapping[str, Source],
) -> Calculation:
    """Work out one stage. `sources` has one entry for each reading, CRM and titre input."""
    return _Evaluation(definition, stage_name, portions, parameters, sources).run()


def reported(
    definition: Definition, stage: Stage, value: float, uncertainty: Uncertainty | None
) -> Reported:
    """What is printed. A value that the method cannot vouch for gives way to the limit passed."""
    if isinstance(stage, Determination):
        exact = to_decimal(value)
        if stage.detection_limit and exact < stage.detection_limit:
            return Reported(value=plain(stage.detection_limit), bound="<", why="detection")
        if stage.quantification_limit and exact < stage.quantification_limit:
            return Reported(
                value=plain(stage.quantification_limit), bound="<", why="quantification"
            )
        span = _working_range(stage)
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


def _working_range(stage: Determination) -> Interval:
    """A percentage ends at 100, unless the method says where it ends."""
    span = stage.range.interval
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
        found: dict[str, Any]
        if len(used) < self.stage.portions:
            found = {"outcome": "incomplete", "needed": self.stage.portions - len(used)}
        else:
            found = self.judge(used)
            if open_rows and "value" in found:
                # A portion that was begun counts, or else is excluded with a reason.
                found = {"outcome": "incomplete", "needed": open_rows, "checks": found["checks"]}
        return Calculation(
            format=1,
            rules=RULES,
            measurand=_quantity(self.stage),
            formula=self.stage.formula,
            columns=tuple(map(_quantity, self.stage.columns)),
            rows=rows,
            parameters=tuple(
                (_quantity(item), plain(self.fixed_value(item)))
                for item in self.stage.inputs_from(Origin.PARAMETER)
            ),
            sources=dict(self.sources),
            **found,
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
            readings = dict(zip(self.symbols, map(_used, cells), strict=True))
            value = parse(self.stage.formula).value(self.fixed | readings)
        return Row(cells=cells, value=value, excluded=portion.excluded)

    @cached_property
    def symbols(self) -> list[str]:
        return [item.symbol for item in self.stage.columns]

    def cell(self, item: Input, portion: Portion) -> Cell:
        typed = portion.readings.get(item.symbol, "")
        statement = self.sources[item.symbol].statement if item.source == Origin.READING else None
        if not typed or statement is None or not statement.errors:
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
            values=self.fixed | {name: tuple(map(_used, cells)) for name, cells in columns.items()},
            indications={
                name: sum(Decimal(cell.reading) for cell in cells) / Decimal(len(cells))
                for name, cells in columns.items()
            },
            sources=self.sources,
            value=value,
            median=median,
        )
        found_budget, uncertainty = estimate_uncertainty(evidence)
        notes = self.notes(evidence)
        if found_budget and self.stage.repeatability != "scatter" and found_budget.limit is None:
            notes.append(Note(code="no-limit"))
        return {
            "outcome": verdict.status.value,
            "checks": checks,
            "value": value,
            "budget": found_budget,
            "uncertainty": uncertainty,
            "reported": reported(self.definition, self.stage, value, uncertainty),
            "notes": notes,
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

    def notes(self, evidence: Evidence) -> list[Note]:
        notes = [
            Note(code="guidance", params={"message": rule.message})
            for rule in self.stage.guidance
            if evidence.value in rule.when.interval
            and not all(value in rule.expect.interval for value in evidence.series(rule.symbol))
        ]
        if isinstance(self.stage, Determination) and (allowed := self.stage.crm_distance):
            for source in self.sources.values():
                if source.crm_value:
                    level = units.convert(*source.crm_value, self.stage.unit)
                    if abs(to_decimal(evidence.value) - level) > allowed:
                        params = {"crm": plain(level), "distance": plain(allowed)}
                        notes.append(Note(code="far-from-crm", params=params))
        return notes


def _used(cell: Cell) -> float:
    return float(cell.reading if cell.corrected is None else cell.corrected)
