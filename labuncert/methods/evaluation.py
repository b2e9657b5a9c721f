"""From readings to a result, as a method's definition says. Nothing here touches the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from statistics import fmean
from typing import Any, cast

from labuncert.metrology import budget, units
from labuncert.metrology.acceptance import Acceptance, Status, accept
from labuncert.metrology.curve import AboveStandardsError
from labuncert.metrology.decimals import plain
from labuncert.metrology.errors import InputError, gettext_noop
from labuncert.metrology.formula import parse

from . import curves
from .calculation import (
    LESS_THAN,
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
    number_in,
    source_of_errors,
)
from .definition import Definition
from .evidence import Evidence
from .instrument_terms import unit_factor
from .levels import level_at
from .notes import notes_on
from .reporting import as_typed, less_than, reported
from .stages import Determination, Input, Origin, SharedStage, Stage, StageName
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

    `sources` has an entry for each reading, CRM and other measurement, and one under
    `certificate_key` for a reading whose instrument is both characterised and calibrated.
    """
    return _Evaluation(definition, stage_name, portions, parameters, sources, rules).run()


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
    def columns(self) -> list[Input]:
        return self.stage.columns

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The inputs that all portions share."""
        return {
            item.symbol: float(self.fixed_value(item))
            for item in self.stage.inputs
            if not item.per_portion and item.source != Origin.CURVE
        }

    def run(self) -> Calculation:
        # A result with no readings of its own is as one portion with no cells.
        portions = self.portions if self.columns else [Portion(readings={})]
        rows = tuple(map(self.row, portions))
        used = [row for row in rows if row.value is not None and not row.excluded]
        open_rows = sum(row.value is None and not row.excluded for row in rows)
        verdict: dict[str, Any]
        if len(used) < self.stage.portions:
            verdict = {"outcome": "incomplete", "needed": self.stage.portions - len(used)}
        else:
            verdict = self.fit(used) if self.is_curve else self.judge(used)
            if open_rows and "value" in verdict:
                # A portion that was begun counts, or else is excluded with a reason.
                verdict = {
                    "outcome": "incomplete",
                    "needed": open_rows,
                    "checks": verdict["checks"],
                }
        return Calculation(
            format=self.definition.format_number,
            rules=self.rules,
            measurand=_quantity(self.stage),
            formula=self.stage.formula,
            columns=tuple(map(_quantity, self.columns)),
            rows=rows,
            parameters=tuple(
                (_quantity(item), plain(self.fixed_value(item)))
                for item in self.stage.inputs_from(Origin.PARAMETER)
            ),
            sources=dict(self.sources),
            **verdict,
        )

    def fixed_value(self, item: Input) -> Decimal:
        if item.source == Origin.CRM or item.is_measured_apart:
            source = self.sources[item.symbol]
            return units.convert(source.value or Decimal(0), source.unit, item.unit)
        if item.source == Origin.PARAMETER and item.symbol in self.parameters:
            return Decimal(self.parameters[item.symbol])
        return item.value or Decimal(0)

    def row(self, portion: Portion) -> Row:
        cells = tuple(self.cell(item, portion) for item in self.columns)
        value = None
        if all(cell.reading for cell in cells):
            try:
                value = parse(self.stage.formula).value(self.fixed | self.values_in(cells))
            except AboveStandardsError:
                if not portion.excluded:
                    raise
        return Row(cells=cells, value=value, excluded=portion.excluded)

    def values_in(self, cells: Sequence[Cell]) -> dict[str, float]:
        """One portion's readings, and what is read off curves for them."""
        values = dict(zip(self.symbols, map(_value_used, cells), strict=True))
        for item in self.stage.inputs_from(Origin.CURVE):
            source = self.sources[item.symbol]
            x = curves.read_off(source, values[item.signal]).value
            values[item.symbol] = x * unit_factor(source, item)
        return values

    @property
    def is_curve(self) -> bool:
        return isinstance(self.stage, SharedStage) and self.stage.kind == Origin.CURVE

    @cached_property
    def symbols(self) -> list[str]:
        return [item.symbol for item in self.columns]

    def cell(self, item: Input, portion: Portion) -> Cell:
        typed = portion.readings.get(item.symbol, "")
        source = source_of_errors(self.sources, item.symbol)
        if not typed or source is None or (statement := source.statement) is None:
            return Cell(reading=typed)
        error = statement.error(number_in(typed), item.unit)
        applied = error is not None and statement.apply_corrections
        return Cell(
            reading=typed,
            error=error,
            corrected=statement.corrected(number_in(typed), item.unit) if applied else None,
        )

    def judge(self, used: list[Row]) -> dict[str, Any]:
        results = [row.value for row in used if row.value is not None]
        verdict, checks = self.accept(results)
        if isinstance(self.stage, SharedStage) and verdict.status in (
            Status.MORE_NEEDED,
            Status.MEDIAN,
        ):
            return {"outcome": "failed", "checks": checks[-1:]}
        if verdict.status == Status.MORE_NEEDED:
            return {"outcome": "more needed", "needed": verdict.needed, "checks": checks}

        median = verdict.status == Status.MEDIAN
        value = verdict.value if median and verdict.value is not None else budget.mean(results)
        evidence = self.evidence(used, value, median)
        estimate = estimate_uncertainty(evidence)
        printed = reported(self.definition, self.stage, value, estimate.uncertainty, self.rules)
        bound = self.bound(evidence, used)
        if bound and not (printed.bound == "<" and Decimal(printed.value) >= Decimal(bound.value)):
            printed = bound
        if not (printed.bound or printed.U) and (typed := self.typed_figures(used)):
            printed = as_typed(value, typed)
        return {
            "outcome": verdict.status.value if self.columns else "derived",
            "checks": checks,
            "value": value,
            "budget": estimate.budget,
            "uncertainty": estimate.uncertainty,
            "reported": printed,
            "notes": notes_on(evidence, estimate, printed),
        }

    def typed_figures(self, used: Sequence[Row]) -> list[Decimal]:
        """The readings of a direct result. Format 1's printing is frozen, so it has none."""
        symbol = self.stage.formula.strip()
        if self.definition.format_number == 1 or symbol not in self.symbols:
            return []
        return [number_in(row.cells[self.symbols.index(symbol)].reading) for row in used]

    def evidence(self, used: Sequence[Row], value: float, median: bool = False) -> Evidence:
        portions = [self.values_in(row.cells) for row in used]
        columns = zip(self.symbols, zip(*(row.cells for row in used), strict=True), strict=True)
        return Evidence(
            self.definition,
            self.stage_name,
            values=self.fixed | {name: tuple(x[name] for x in portions) for name in portions[0]},
            indications={
                name: sum(number_in(cell.reading) for cell in cells) / Decimal(len(cells))
                for name, cells in columns
            },
            sources=self.sources,
            value=value,
            median=median,
            rules=self.rules,
        )

    def bound(self, evidence: Evidence, used: list[Row]) -> Reported | None:
        """The bound that is all one knows, after a reading "<" or one low on a curve."""
        if any(cell.reading.startswith(LESS_THAN) for row in used for cell in row.cells):
            # Each portion is at most its number, and so is their mean or median.
            return less_than(evidence.value, "reading")
        for item in self.stage.inputs_from(Origin.CURVE):
            source = self.sources[item.symbol]
            if source.curve is None:
                continue
            lowest = source.curve.lowest * unit_factor(source, item)
            if evidence.means[item.symbol] < lowest - 1e-9 * abs(lowest):
                if not evidence.sensitivities[item.symbol] > 0:
                    raise InputError(gettext_noop("This reading is below the curve's range."))
                at_lowest = parse(self.stage.formula).value(evidence.means | {item.symbol: lowest})
                by_limit = source.curve.lowest == source.curve.quantification
                return less_than(at_lowest, "curve" if by_limit else "standards")
        return None

    def fit(self, used: list[Row]) -> dict[str, Any]:
        """The curve through the standards, and the budget of their mean."""
        stage = cast("SharedStage", self.stage)
        signal = next(item for item in stage.inputs if item.symbol == stage.signal)
        x = [row.value for row in used if row.value is not None]
        standards = self.evidence(used, budget.mean(x))
        fitted = curves.fit_standards(
            x, standards.series(stage.signal), stage.degree, _quantity(signal)
        )
        # Standards differ on purpose, so their scatter is no repeatability.
        evidence = replace(standards, values=standards.means)
        estimate = estimate_uncertainty(evidence)
        notes = notes_on(evidence, estimate, Reported(value="")) if estimate.budget else []
        if fitted.mandel and fitted.mandel[0] > fitted.mandel[1]:
            notes.append(Note(code="curved"))
        return {
            "outcome": "fitted",
            "checks": (),
            "value": evidence.value,
            "budget": estimate.budget,
            "uncertainty": estimate.uncertainty,
            "curve": fitted,
            "notes": notes,
        }

    def accept(self, results: list[float]) -> tuple[Acceptance, list[Check]]:
        """The verdict on all portions, with the failed checks that called for the extra ones."""
        judged = self.stage
        if isinstance(judged, SharedStage) and judged.check_as_determination:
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
    return float(number_in(cell.reading) if cell.corrected is None else cell.corrected)
