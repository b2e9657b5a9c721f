"""The figures that a budget's lines rest on: certificates, and the method's own."""

from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.methods.calculation import (
    Line,
    certificate_key,
    source_of_errors,
)
from labuncert.methods.levels import Level, level_at
from labuncert.methods.stages import Origin
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import DIVISORS
from labuncert.metrology.formula import parse
from labuncert.registry.statements import describe

from .formulas import converted, interpolated, literal, scaled, sensitivity
from .grid import Live
from .readings import Readings


class Certificates(Readings):
    """Writes each line's figures, and gives the formula for its u."""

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

    def uncorrected_errors(self) -> dict[str, str]:
        """The cell of Σ c·e for each certificate, over the readings, titres and blanks."""
        parts: dict[str, list[str]] = {}
        for item in self.stage.inputs:
            symbol, source = item.symbol, source_of_errors(self.calculation.sources, item.symbol)
            effects = {}
            if item.source in (Origin.TITRE, Origin.BLANK):
                effects = {
                    record: self.of_source(cell, item)
                    for record, cell in self.used[symbol].errors.items()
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
        return {
            record: self.labelled("Σ c·e", Live("+".join(cells)), self.stage.unit)
            for record, cells in parts.items()
        }

    def standard_uncertainty(self, line: Line, value: str) -> str:
        """Write the figures that a budget's line rests on, and return the formula for its u."""
        statement, symbol = line.statement, line.symbol
        if line.calibrates:
            # The reading's own line, as it would be with the certificate alone.
            certificate = self.calculation.sources[certificate_key(line.calibrates)].statement
            lines = self.calculation.budget.lines if self.calculation.budget else ()
            read = next(other for other in lines if other.symbol == line.calibrates)
            u = self.standard_uncertainty(read.model_copy(update={"statement": certificate}), value)
            return f"ABS({self.slope(read.symbol)})*{u}"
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
