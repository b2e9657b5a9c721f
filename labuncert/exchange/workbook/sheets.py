"""One sheet for each stage. The result's sheet takes its titre from the titre's."""

import io
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from labuncert.bench.models import Measurement, Result
from labuncert.files.writing import Cell, put
from labuncert.methods.calculation import Line, certificate_key, source_of_errors
from labuncert.methods.levels import Level, level_at
from labuncert.methods.stages import Determination, Origin
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty, Table
from labuncert.metrology.distributions import DIVISORS
from labuncert.metrology.formula import parse
from labuncert.registry.statements import describe

from .formulas import converted, in_cells, interpolated, literal, scaled, sensitivity

# Stands for infinite degrees of freedom in the sums.
_ENDLESS = "1E+300"


class Live(str):
    """A formula of ours. Any other text is written as text."""

    __slots__ = ()


@dataclass(frozen=True)
class OutcomeCells:
    """The cells of a sheet's outcome. Uncorrected errors are apart from u, by certificate."""

    value: str
    u: str
    dof: str
    errors: dict[str, str] = field(default_factory=dict)

    def on(self, sheet: str) -> "OutcomeCells":
        """The same cells, as another sheet names them."""
        value, u, dof = (f"{sheet}!{cell}" for cell in (self.value, self.u, self.dof))
        return OutcomeCells(
            value, u, dof, {key: f"{sheet}!{cell}" for key, cell in self.errors.items()}
        )


def workbook(measurement: Measurement) -> bytes:
    """A titre or result as an XLSX file. A result's titre gets a sheet of its own."""
    book = Workbook()
    own: Any = book.active
    own.title = "Result" if isinstance(measurement, Result) else "Titre"
    titre = None
    if isinstance(measurement, Result) and measurement.titre:
        titre = _Sheet(book.create_sheet("Titre"), measurement.titre, None).write().on("Titre")
    _Sheet(own, measurement, titre).write()
    written = io.BytesIO()
    book.save(written)
    return written.getvalue()


class _Sheet:
    """Writes one measurement's sheet, a row at a time. Most methods return cells' addresses."""

    def __init__(self, sheet: Any, measurement: Measurement, titre: OutcomeCells | None) -> None:
        self.sheet, self.measurement, self.titre = sheet, measurement, titre
        self.calculation, self.stage = measurement.calculation, measurement.stage
        self.lines = self.calculation.budget.lines if self.calculation.budget else ()
        self.row = 0
        # For each input: the cell of its value, and that of its mean reading before correction.
        self.values: dict[str, str] = {}
        self.indications: dict[str, str] = {}
        # For each certificate with uncorrected errors: the cell of their sum c·e.
        self.errors: dict[str, str] = {}

    def add(self, *cells: Cell, heading: bool = False) -> int:
        """Write the next row, and return its number."""
        self.row += 1 + (heading and self.row > 0)
        for column, value in enumerate(cells, 1):
            cell = self.sheet.cell(self.row, column)
            if isinstance(value, Live):
                cell.value = f"={value}"
            else:
                put(cell, value)
            if heading:
                cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=column > 1)
            elif isinstance(value, Decimal):
                cell.fill = PatternFill("solid", fgColor="FFF8DC")
        return self.row

    def labelled(self, label: str, value: Cell, unit: str = "") -> str:
        """Write a labelled value, and return its cell."""
        return f"$B${self.add(label, value, unit)}"

    def write(self) -> OutcomeCells:
        """Write the whole sheet, and return the cells of its outcome."""
        measurement, calculation = self.measurement, self.calculation
        self.sheet.column_dimensions["A"].width, self.sheet.sheet_format.defaultColWidth = 48, 18
        self.add(f"{measurement} {getattr(measurement, 'sample', '')}", heading=True)
        self.add(f"{measurement.version}: {calculation.measurand.symbol} = {calculation.formula}")
        self.add(
            _(
                "Shaded cells are data. Change one, and the rest follows. The portions are not "
                "checked again."
            )
        )
        self.fixed_inputs()
        portions = self.portions()
        rule = "MEDIAN" if calculation.outcome == "median" else "AVERAGE"
        value = self.labelled(_("Value"), Live(f"{rule}({portions})"), calculation.measurand.unit)
        if calculation.uncertainty is None:
            self.add(_("uncertainty not evaluated"))
            return OutcomeCells(value, "$Z$1", self.labelled("ν", Live(_ENDLESS)))
        u, dof, k = self.budget(value, portions) if calculation.budget else self.validated(value)
        self.outcome(value, u, k)
        if self.errors and calculation.rules > 1 and not isinstance(measurement, Result):
            rest = Live(f"SQRT({u}^2-SUMSQ({','.join(self.errors.values())}))")
            whole, u = (
                u,
                self.labelled(_("u without the errors of indication"), rest, self.stage.unit),
            )
            dof = self.labelled("ν", Live(f"IF({dof}>1E+12,{_ENDLESS},{dof}*({u}/{whole})^4)"))
        return OutcomeCells(value, u, dof, self.errors)

    def fixed_inputs(self) -> None:
        """Write the inputs that all portions share."""
        for item in self.stage.inputs:
            source, value = self.calculation.sources.get(item.symbol), item.value
            if item.per_portion:
                continue
            cell: Cell = Decimal(self.measurement.parameters.get(item.symbol, value or 0))
            if item.source == Origin.TITRE and self.titre:
                cell = Live(self.of_titre(self.titre.value, item.symbol, item.unit))
            elif source and source.value is not None:
                cell = units.convert(source.value, source.unit, item.unit)
            self.values[item.symbol] = self.labelled(
                f"{item.symbol}: {_(item.name)}", cell, item.unit
            )

    def of_titre(self, cell: str, symbol: str, unit: str) -> str:
        """The formula for a cell of the titre's sheet, in this input's unit."""
        source, titre = self.calculation.sources[symbol], getattr(self.measurement, "titre")  # noqa: B009
        # Not 1 where an erratum corrects the titrant's strength.
        factor = round(float(source.value or 0) / titre.calculation.value, 12)
        return scaled(cell if factor == 1 else f"({cell}*{literal(factor)})", source.unit, unit)

    def table(self, title: str, statement: StatedUncertainty, points: Table) -> tuple[int, int]:
        """Write a certificate's table, and return its first and last rows."""
        self.add(title, statement.reading_unit, statement.unit, heading=True)
        rows = [self.add(None, x, y) for x, y in points]
        return rows[0], rows[-1]

    def portions(self) -> str:
        """Write the portions and their means, and return the range of their results."""
        columns = self.stage.columns
        stated = {
            item.symbol: source.statement
            for item in columns
            if (source := source_of_errors(self.calculation.sources, item.symbol))
        }
        corrected = {
            symbol: (
                certificate,
                self.table(
                    f"{symbol}: {_('Errors of indication')}", certificate, certificate.errors
                ),
            )
            for symbol, certificate in stated.items()
            if certificate and certificate.apply_corrections
        }
        typed = {item.symbol: get_column_letter(n) for n, item in enumerate(columns, 2)}
        used = typed | {
            symbol: get_column_letter(n) for n, symbol in enumerate(corrected, len(typed) + 2)
        }
        last_column = get_column_letter(len(typed) + len(corrected) + 2)
        headings = [f"{item.symbol}, {item.unit}" for item in columns]
        headings += [f"{symbol} ({_('corrected')})" for symbol in corrected]
        first = (
            self.add(_("Portion"), *headings, self.calculation.measurand.symbol, heading=True) + 1
        )
        for number, row in enumerate(self.calculation.rows, 1):
            if row.excluded or row.value is None:
                continue
            at, fixes = self.row + 1, []
            for item in columns:
                if item.symbol in corrected:
                    statement, rows = corrected[item.symbol]
                    reading = f"{typed[item.symbol]}{at}"
                    error = interpolated(
                        converted(reading, item.unit, statement.reading_unit), *rows
                    )
                    fixes.append(Live(f"{reading}-{scaled(error, statement.unit, item.unit)}"))
            cells = self.values | {symbol: f"{column}{at}" for symbol, column in used.items()}
            readings = (Decimal(cell.reading) for cell in row.cells)
            self.add(
                str(number),
                *readings,
                *fixes,
                Live(in_cells(parse(self.calculation.formula), cells)),
            )
        last = self.row
        means = [
            Live(f"AVERAGE({c}{first}:{c}{last})")
            for c in [*typed.values(), *(used[s] for s in corrected)]
        ]
        at = self.add(_("Mean"), *means)
        self.indications = {symbol: f"${column}${at}" for symbol, column in typed.items()}
        self.values |= {symbol: f"${column}${at}" for symbol, column in used.items()}
        return f"${last_column}${first}:${last_column}${last}"

    def level(self, label: str, levels: tuple[Level, ...], value: str) -> str:
        """The figure of the level that the stored result lies in."""
        level = level_at(levels, self.calculation.value or 0.0)
        relative = bool(level and level.relative)
        cell = self.labelled(
            label,
            level.value if level else None,
            _("% of the result") if relative else self.stage.unit,
        )
        return f"({cell}*ABS({value})/100)" if relative else cell

    def slope(self, symbol: str) -> str:
        """The formula for an input's sensitivity coefficient."""
        return sensitivity(parse(self.calculation.formula), symbol, self.values, "0")

    def uncorrected_errors(self) -> None:
        """c·e for each certificate, added up over the readings and the titre."""
        parts: dict[str, list[str]] = {}
        for item in self.stage.inputs:
            symbol, source = item.symbol, source_of_errors(self.calculation.sources, item.symbol)
            effects = {}
            if item.source == Origin.TITRE and self.titre:
                effects = {
                    record: self.of_titre(cell, symbol, item.unit)
                    for record, cell in self.titre.errors.items()
                }
            elif source and (statement := source.statement) and statement.leaves_errors:
                title = f"{symbol}: {_('Errors of indication')}"
                first, last = self.table(title, statement, statement.errors_from_zero)
                x = converted(self.indications[symbol], item.unit, statement.reading_unit)
                error = interpolated(f"MEDIAN($B${first},{x},$B${last})", first, last)
                effects = {source.record: scaled(error, statement.unit, item.unit)}
            for record, error in effects.items():
                effect = Live(f"{self.slope(symbol)}*{error}")
                cell = self.labelled(f"{symbol}: c·e", effect, self.stage.unit)
                parts.setdefault(record, []).append(cell)
        for record, cells in parts.items():
            self.errors[record] = self.labelled("Σ c·e", Live("+".join(cells)), self.stage.unit)

    def standard_uncertainty(self, line: Line, value: str) -> str:
        """Write the figures that a budget's line rests on, and return the formula for its u."""
        statement, symbol = line.statement, line.symbol
        if line.errors_of:
            return f"ABS({self.errors[line.errors_of]})"
        if line.calibrates:
            # The reading's own line, as it would be with the certificate alone.
            certificate = self.calculation.sources[certificate_key(line.calibrates)].statement
            read = next(other for other in self.lines if other.symbol == line.calibrates)
            u = self.standard_uncertainty(read.model_copy(update={"statement": certificate}), value)
            return f"ABS({self.slope(read.symbol)})*{u}"
        if line.origin == Origin.TITRE and self.titre:
            return self.of_titre(self.titre.u, symbol, line.unit)
        if statement is None:
            return self.nonlinearity(line) if line.origin is None else "0"
        label, x = f"{symbol}: {describe(statement)}", self.indications.get(symbol, "0")
        if component := next((c for c in self.stage.components if c.symbol == symbol), None):
            stated = self.level(label, component.levels, value)
        elif statement.response:
            stated = self.response(line, statement)
        elif statement.table:
            rows = self.table(label, statement, statement.table)
            stated = interpolated(converted(x, line.unit, statement.reading_unit), *rows)
        elif statement.sub_ranges:
            stated = self.labelled(
                label, statement.stated(Decimal(repr(line.value)), line.unit), statement.unit
            )
        else:
            stated = self.labelled(label, statement.a, statement.unit)
            if statement.b:
                reading = converted(x, line.unit, statement.reading_unit)
                stated = f"({stated}+{self.labelled(f'{symbol}: b', statement.b)}*ABS({reading}))"
        squared = round(DIVISORS.get(statement.distribution, 0) ** 2)
        divisor = f"SQRT({squared})" if squared else literal(statement.k)
        return f"{scaled(stated, statement.unit, line.unit)}/{divisor}"

    def response(self, line: Line, statement: StatedUncertainty) -> str:
        """Type B of a characterised instrument, with its coefficients at the stored reading."""
        response, inputs = statement.response, {item.symbol: item for item in self.stage.inputs}
        if response is None:
            return "0"
        at = units.convert(Decimal(repr(line.value)), line.unit, statement.unit)
        coefficients = response.conversion.at(float(at), float(response.reference))
        figures = {
            "β": coefficients.beta,
            "β₂": coefficients.beta_2,
            "α": coefficients.alpha,
            "Δx": response.deviation,
        }
        figures["x/N"] = response.conversion.in_measured_units(1.0, coefficients)
        beta, beta_2, alpha, dx, factor = (
            self.labelled(f"{line.symbol}: {k}", float(v)) for k, v in figures.items()
        )
        step = literal(response.influence_deviation)
        if other := inputs.get(inputs[line.symbol].influence):
            now = converted(self.values[other.symbol], other.unit, response.influence_unit)
            distance = f"{now}-{literal(response.reference)}"
            step = distance if self.calculation.rules == 1 else f"MAX(ABS({distance}),ABS({step}))"
        d = self.labelled(f"{line.symbol}: Δη", Live(step), response.influence_unit)
        return f"({factor}*SQRT((({beta}*{d})^2+(2*{beta_2}*{d}^2)^2+2*({alpha}*{dx}*{d})^2)/3))"

    def nonlinearity(self, line: Line) -> str:
        """The formula for a characterised instrument's non-linearity, or else the stored u."""
        for symbol, source in self.calculation.sources.items():
            response = source.statement.response if source.statement else None
            if response and line.symbol in ("δ_n", f"δn_{symbol}"[:30]):
                slope = self.slope(symbol)
                nonlinearity = self.labelled("δₙ", response.nonlinearity)
                return f"{nonlinearity}*ABS({slope}*{self.values[symbol]})"
        return literal(line.u)

    def budget(self, value: str, portions: str) -> tuple[str, str, str]:
        """Write the budget, and return the cells of u, its degrees of freedom, and k."""
        table, formula = self.calculation.budget, parse(self.calculation.formula)
        if table is None:
            raise ValueError("There is no budget.")
        self.add(_("Certificates and the method's figures"), heading=True)
        # A first-release titre has no such term of its own, but hands its errors on.
        if self.calculation.rules > 1 or not isinstance(self.measurement, Result):
            self.uncorrected_errors()
        us = [self.standard_uncertainty(line, value) for line in table.lines]
        u_r, dof_r = "0", _ENDLESS
        root_n = (
            "1"
            if self.calculation.outcome == "median" or table.repeatability == "limit"
            else f"SQRT(COUNT({portions}))"
        )
        if table.repeatability == "scatter":
            u_r, dof_r = f"STDEV({portions})/{root_n}", f"COUNT({portions})-1"
        elif table.repeatability != "none":
            u_r = (
                f"{self.level(_('Repeatability limit r'), self.stage.limits, value)}/2.77/{root_n}"
            )

        headings = (
            _("Estimate"),
            _("Standard uncertainty"),
            _("Degrees of freedom"),
            _("Sensitivity coefficient"),
        )
        first = (
            self.add(_("Input quantity"), *headings, _("Contribution"), "(c·u)⁴/ν", heading=True)
            + 1
        )
        contributions = {}
        for line, u in zip(table.lines, us, strict=True):
            at = self.row + 1
            dof = (
                self.titre.dof
                if line.origin == Origin.TITRE and self.titre
                else literal(line.dof or float(_ENDLESS))
            )
            slope = literal(line.sensitivity or 1)
            if line.origin:
                slope = sensitivity(formula, line.symbol, self.values, f"C{at}")
            elif line.errors_of:
                slope = f"IF({self.errors[line.errors_of]}<0,-1,1)"
            self.line(
                f"{line.symbol}: {_(line.name)}", self.values.get(line.symbol, "0"), u, dof, slope
            )
            contributions[line.symbol] = f"$F${at}"
        self.line(_("Repeatability"), "0", u_r, dof_r, "1")
        squares, fourths = f"SUMSQ(F{first}:F{self.row})", f"SUM(G{first}:G{self.row})"
        for a, b, r in table.correlations:
            cell = self.labelled(f"r({a}, {b})", Decimal(repr(r)))
            squares += f"+2*{cell}*{contributions[a]}*{contributions[b]}"
        u = self.labelled(_("Standard uncertainty"), Live(f"SQRT({squares})"), self.stage.unit)
        welch = f"IF({fourths}>{u}^4/1E+12,{u}^4/{fourths},{_ENDLESS})"
        dof = self.labelled(_("Effective degrees of freedom"), Live(welch))
        definition = self.measurement.version.definition
        if (
            any(note.code == "beyond-bound" for note in self.calculation.notes)
            and self.calculation.uncertainty
        ):
            return u, dof, self.labelled(_("Coverage factor"), self.calculation.uncertainty.k)
        if definition.coverage_factor:
            return u, dof, self.labelled(_("Coverage factor"), definition.coverage_factor)
        p = self.labelled(_("Coverage probability p"), definition.probability)
        student = f"IF({dof}>1E+9,NORMSINV((1+{p})/2),TINV(1-{p},MAX(1,INT({dof}+1E-9))))"
        return u, dof, self.labelled(_("Coverage factor"), Live(student))

    def line(self, label: str, value: str, u: str, dof: str, slope: str) -> None:
        """Write one line of the budget."""
        at = self.row + 1
        self.add(
            label,
            *map(Live, (value, u, dof, slope, f"IF(C{at}=0,0,E{at}*C{at})", f"F{at}^4/D{at}")),
        )
        self.sheet.cell(at, 4).number_format = '[>1000000000]"∞";0.0'

    def validated(self, value: str) -> tuple[str, str, str]:
        """As `budget`, for a method whose uncertainty comes from its validation."""
        stage, whole = self.stage, self.calculation.uncertainty
        levels = (
            stage.validated.levels if isinstance(stage, Determination) and stage.validated else ()
        )
        figure = self.level(_("Validated figures by level"), levels, value)
        k = self.labelled(_("Coverage factor"), whole.k if whole else None)
        return (
            self.labelled(_("Standard uncertainty"), Live(f"{figure}/{k}"), stage.unit),
            _ENDLESS,
            k,
        )

    def outcome(self, value: str, u: str, k: str) -> None:
        """Write the value and its uncertainty: recomputed, as stored, and rounded."""
        calculation, unit = self.calculation, self.stage.unit
        sign = (
            "Δ"
            if calculation.uncertainty and calculation.uncertainty.kind == "error-bound"
            else "U"
        )
        rounding = "ROUNDUP" if self.measurement.version.definition.round_up else "ROUND"
        self.add(_("Result"), _("This workbook"), _("As stored"), _("Rounded"), heading=True)
        y, U = self.row + 1, self.row + 2
        printed = Live(f"IF(B{y + 1}=0,B{y},ROUND(B{y},1-INT(LOG10(D{U})+1E-9)))")
        self.add(calculation.measurand.symbol, Live(value), calculation.value, printed, unit)
        rounded = Live(f"IF(B{U}=0,0,{rounding}(B{U},1-INT(LOG10(B{U}))))")
        self.add(
            sign,
            Live(f"{k}*{u}"),
            calculation.uncertainty.U if calculation.uncertainty else None,
            rounded,
            unit,
        )
        self.add(_("As reported"), self.measurement.statement)
