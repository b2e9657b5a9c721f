"""A sheet for each measurement in a chain. Each takes its inputs from its sources' sheets."""

import io
from collections.abc import Mapping

from django.utils.translation import gettext as _
from openpyxl import Workbook

from labuncert.bench.models import Measurement, Result
from labuncert.bench.sources import SourceRecords
from labuncert.methods.calculation import (
    Source,
)
from labuncert.methods.instrument_terms import ERRORS
from labuncert.methods.stages import Origin
from labuncert.methods.steps import Step
from labuncert.metrology.formula import parse

from . import curves
from .budget import Budget
from .formulas import in_cells, literal
from .grid import ENDLESS, Live
from .readings import Outcome
from .terms import Sum, TermCell, stored_sum


def workbook(measurement: Measurement) -> bytes:
    """A measurement as an XLSX file, with a further sheet for each one that it rests on."""
    records = SourceRecords()
    chain = {item.reference: item for item in (*records.chain_of(measurement), measurement)}
    # Only format 2 adds errors by key, and needs its sources to list theirs.
    labels = None
    if any(item.calculation.format > 1 for item in chain.values()):
        sources = (
            source for item in chain.values() for source in item.calculation.sources.values()
        )
        labels = {source.record: source.label for source in sources}
        labels[measurement.reference] = measurement.number
    titles = {measurement.reference: "Result" if isinstance(measurement, Result) else "Titre"}
    if isinstance(measurement, Result) and measurement.titre:
        titles[measurement.titre.reference] = "Titre"
    book = Workbook()
    book.remove(book.worksheets[0])
    written: dict[str, Outcome] = {}

    def write(step: Step) -> Outcome:
        if step.record not in written:
            own, sources = chain[step.record], step.calculation.sources
            page = book.create_sheet(titles.get(step.record, own.number))
            used = {
                symbol: write(step.used[symbol])
                if symbol in step.used
                else _stored(sources[symbol])
                for symbol in (item.symbol for item in step.stage.inputs if item.is_measured_apart)
            }
            sheet = _Sheet(page, own, step, used)
            sheet.labels = labels
            written[step.record] = sheet.write()
        return written[step.record]

    write(records.step_of(measurement))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _stored(source: Source) -> Outcome:
    """A result that has been changed since, with the figures that were taken from it."""
    return Outcome(literal(source.value or 0), stored_sum(source))


class _Sheet(Budget):
    """Writes one measurement's sheet."""

    def write(self) -> Outcome:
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
        curve = None
        if calculation.curve:
            points = [(row[""], row[calculation.curve.signal.symbol]) for row in self.rows]
            curve = curves.fit(self, calculation.curve, points, value)
        errors: dict[str, str] = {}
        if calculation.uncertainty is None:
            self.add(_("uncertainty not evaluated"))
            self.add(_("As reported"), measurement.statement)
            return Outcome(self.outside(value), Sum("0", ENDLESS), curve=curve)
        if calculation.budget:
            whole, errors = self.budget(value, portions)
            k = self.coverage_factor(whole.dof)
        else:
            whole, k = self.validated(value)
        self.outcome(value, whole.u, k)
        if self.step.outgrew_validation:
            whole = self.with_validated_part(whole)
        if isinstance(measurement, Result) or curve:
            errors = {}
        elif errors and calculation.rules > 1:
            whole = self.without_errors(whole, errors)
        return Outcome(
            self.outside(value),
            whole._replace(u=self.outside(whole.u), dof=self.outside(whole.dof)),
            {record: self.outside(cell) for record, cell in errors.items()},
            curve,
        )

    def without_errors(self, whole: Sum, errors: Mapping[str, str]) -> Sum:
        """A titre's or blank's uncertainty apart from its errors, which may cancel the sample's."""
        rest = Live(f"SQRT(MAX(0,{whole.u}^2-SUMSQ({','.join(errors.values())})))")
        u = self.labelled(_("u without the errors of indication"), rest, self.stage.unit)
        dof = f"IF({whole.dof}>1E+12,{ENDLESS},{whole.dof}*({u}/{whole.u})^4)"
        terms = tuple(term for term in whole.terms if term.key[1:] != ERRORS)
        return Sum(u, self.labelled("ν", Live(dof)), terms, whole.pairs)

    def with_validated_part(self, whole: Sum) -> Sum:
        """The validated figure's part of u stays one error, which the method's results share."""
        if not (whole.terms and self.calculation.uncertainty):
            return whole
        shared = self.calculation.uncertainty.terms[0]
        label = _("The part of u that is the method's validated figure")
        part = self.outside(self.labelled(label, shared.contribution, self.stage.unit))
        rest = f"SQRT(MAX(0,1-({part}/{self.outside(whole.u)})^2))"
        terms = (term._replace(contribution=f"{rest}*{term.contribution}") for term in whole.terms)
        return whole._replace(terms=(TermCell(shared.key, part), *terms))

    def ends(self, k: str, stored: tuple[float, float]) -> None:
        """Write an interval that is the image of its source's."""
        item = self.stage.inputs_from(Origin.RESULT)[0]
        U = f"{k}*{self.of_source(self.used[item.symbol].whole.u, item)}"
        formula, x = parse(self.calculation.formula), self.values[item.symbol]
        both = ",".join(
            in_cells(formula, self.values | {item.symbol: f"({x}{sign}{U})"}) for sign in "-+"
        )
        self.add(_("Lower end"), Live(f"MIN({both})"), stored[0], None, self.stage.unit)
        self.add(_("Upper end"), Live(f"MAX({both})"), stored[1], None, self.stage.unit)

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
        if calculation.uncertainty and calculation.uncertainty.ends:
            self.ends(k, calculation.uncertainty.ends)
        self.add(_("As reported"), self.measurement.statement)
