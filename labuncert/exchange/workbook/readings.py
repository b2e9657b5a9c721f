"""The upper part of a measurement's sheet: its inputs, and its portions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from openpyxl.utils import get_column_letter

from labuncert.bench.models import Measurement
from labuncert.files.writing import Cell
from labuncert.methods.calculation import LESS_THAN, number_in, source_of_errors
from labuncert.methods.stages import Input, Origin
from labuncert.methods.steps import Step
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.formula import parse

from .curves import CurveCells
from .formulas import converted, in_cells, interpolated, literal, scaled
from .grid import Grid, Live
from .terms import Sum


@dataclass(frozen=True)
class Outcome:
    """What a sheet hands on, as other sheets name its cells.

    A titre's or blank's uncorrected errors are apart from its u, by certificate.
    """

    value: str
    whole: Sum
    errors: dict[str, str] = field(default_factory=dict)
    curve: CurveCells | None = None


class Readings(Grid):
    """Writes a measurement's figures. Most methods return cells' addresses."""

    def __init__(
        self, sheet: Any, measurement: Measurement, step: Step, used: Mapping[str, Outcome]
    ) -> None:
        super().__init__(sheet)
        self.measurement, self.step, self.used = measurement, step, used
        self.calculation, self.stage = measurement.calculation, measurement.stage
        # For each input: the cell of its value, and that of its mean reading before correction.
        self.values: dict[str, str] = {}
        self.indications: dict[str, str] = {}
        # For each portion that counts: the cell of each input, and under "" that of its result.
        self.rows: list[dict[str, str]] = []

    def fixed_inputs(self) -> None:
        """Write the inputs that all portions share."""
        for item in self.stage.inputs:
            source, value = self.calculation.sources.get(item.symbol), item.value
            if item.per_portion or item.source == Origin.CURVE:
                continue
            cell: Cell = Decimal(self.measurement.parameters.get(item.symbol, value or 0))
            label = f"{item.symbol}: {_(item.name)}"
            if source and item.is_measured_apart:
                own = self.with_erratum(self.used[item.symbol].value, item.symbol)
                cell = Live(converted(own, source.unit, item.unit))
                label += f" ({source.label})"
            elif source and source.value is not None:
                cell = units.convert(source.value, source.unit, item.unit)
            self.values[item.symbol] = self.labelled(label, cell, item.unit)

    def with_erratum(self, cell: str, symbol: str) -> str:
        """The formula for a source's cell, after any erratum to its titrant's strength."""
        factor = self.step.erratum_factor(symbol)
        return cell if factor == 1 else f"({cell}*{literal(factor)})"

    def of_source(self, cell: str, item: Input) -> str:
        """The formula for a difference on a source's sheet, in this input's unit."""
        unit = self.calculation.sources[item.symbol].unit
        return scaled(self.with_erratum(cell, item.symbol), unit, item.unit)

    def portions(self) -> str:
        """Write the portions and their means, and return the range of their results."""
        columns, formula = self.stage.columns, parse(self.calculation.formula)
        measurand = self.calculation.measurand
        if not columns:
            value = Live(in_cells(formula, self.values))
            return self.labelled(measurand.symbol, value, measurand.unit)
        corrected = {
            item.symbol: (
                statement,
                self.table(
                    f"{item.symbol}: {_('Errors of indication')}", statement, statement.errors
                ),
            )
            for item in columns
            if (source := source_of_errors(self.calculation.sources, item.symbol))
            if (statement := source.statement) and statement.apply_corrections
        }
        read_off = self.stage.inputs_from(Origin.CURVE)
        typed = {item.symbol: get_column_letter(n) for n, item in enumerate(columns, 2)}
        worked = [*corrected, *(item.symbol for item in read_off), ""]
        used = typed | {s: get_column_letter(n) for n, s in enumerate(worked, len(typed) + 2)}
        headings = [_heading(item) for item in columns]
        headings += [f"{symbol} ({_('corrected')})" for symbol in corrected]
        headings += map(_heading, read_off)
        first = self.add(_("Portion"), *headings, measurand.symbol, heading=True) + 1
        for number, row in enumerate(self.calculation.rows, 1):
            if row.excluded or row.value is None:
                continue
            at = self.row + 1
            cells = self.values | {symbol: f"{column}{at}" for symbol, column in used.items()}
            formulas = [
                _corrected(f"{typed[item.symbol]}{at}", item.unit, *corrected[item.symbol])
                for item in columns
                if item.symbol in corrected
            ]
            formulas += [self.off_curve(item, cells[item.signal]) for item in read_off]
            readings = (number_in(cell.reading) for cell in row.cells)
            self.add(str(number), *readings, *map(Live, [*formulas, in_cells(formula, cells)]))
            for column, cell in enumerate(row.cells, 2):
                if cell.reading.startswith(LESS_THAN):
                    written = self.sheet.cell(at, column)
                    written.number_format = f'"{LESS_THAN}"{written.number_format}'
            self.rows.append(cells)
        last, averaged = self.row, [*typed.values(), *(used[symbol] for symbol in worked[:-1])]
        at = self.add(_("Mean"), *(Live(f"AVERAGE({c}{first}:{c}{last})") for c in averaged))
        results = used.pop("")
        self.indications = {symbol: f"${column}${at}" for symbol, column in typed.items()}
        self.values |= {symbol: f"${column}${at}" for symbol, column in used.items()}
        return f"${results}${first}:${results}${last}"

    def curve_of(self, item: Input) -> CurveCells:
        """The cells of the curve that serves an input."""
        if (curve := self.used[item.symbol].curve) is None:
            raise ValueError(f"{item.symbol} has no curve.")
        return curve

    def off_curve(self, item: Input, signal: str) -> str:
        """The formula that reads a signal off an input's curve, in the input's unit."""
        return self.of_source(self.curve_of(item).x_at(signal), item)


def _heading(item: Input) -> str:
    return f"{item.symbol}, {item.unit}" if item.unit else item.symbol


def _corrected(reading: str, unit: str, statement: StatedUncertainty, rows: tuple[int, int]) -> str:
    error = interpolated(converted(reading, unit, statement.reading_unit), *rows)
    return f"{reading}-{scaled(error, statement.unit, unit)}"
