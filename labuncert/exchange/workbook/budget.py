"""A measurement's budget in cells, with the errors that it takes over from its sources."""

from collections.abc import Mapping
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.methods.curves import scatter_key
from labuncert.methods.stages import Determination, Input, Origin
from labuncert.methods.terms import named
from labuncert.metrology.formula import parse

from .certificates import Certificates
from .formulas import literal, sensitivity
from .grid import ENDLESS, Live
from .terms import Pair, Sum, TermCell, add_by_key, combined


class Budget(Certificates):
    """Writes the uncertainty. `labels` name the records in keys, and are None if none is needed."""

    labels: Mapping[str, str] | None = None

    def budget(self, value: str, portions: str) -> tuple[Sum, dict[str, str]]:
        """Write the budget. Returns its sum, and the cells of its uncorrected errors."""
        table, formula = self.calculation.budget, parse(self.calculation.formula)
        if table is None:
            raise ValueError("There is no budget.")
        self.add(_("Certificates and the method's figures"), heading=True)
        # A first-release titre has no such term of its own, but hands its errors on.
        has_errors = self.calculation.rules > 1 or not isinstance(self.measurement, Result)
        errors = self.uncorrected_errors() if has_errors else {}
        us = {
            line.symbol: f"ABS({errors[line.errors_of]})"
            if line.errors_of
            else self.standard_uncertainty(line, value)
            for line in table.lines
        }
        u_r, dof_r = self.repeatability(table.repeatability, value, portions)
        apart = {i.symbol: self.taken_over(i) for i in self.stage.inputs if i.is_measured_apart}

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
        keys, contributions = self.step.keys if self.labels is not None else {}, {}
        terms: list[TermCell] = []
        pairs: list[Pair] = []
        for at, line in enumerate(table.lines, first):
            u, dof = us[line.symbol], literal(line.dof or float(ENDLESS))
            if source := apart.get(line.symbol):
                u, dof = source.u, source.dof
                for term in source.terms if line.u else ():
                    terms.append(term._replace(contribution=f"$E${at}*{term.contribution}"))
                pairs += source.pairs
            elif line.symbol in keys:
                terms.append(TermCell(keys[line.symbol], f"$F${at}", f"$D${at}"))
            slope = literal(line.sensitivity or 1)
            if line.origin:
                slope = sensitivity(formula, line.symbol, self.values, f"C{at}")
            elif line.errors_of:
                slope = f"IF({errors[line.errors_of]}<0,-1,1)"
            self.line(
                f"{line.symbol}: {_(line.name)}", self.values.get(line.symbol, "0"), u, dof, slope
            )
            contributions[line.symbol] = f"$F${at}"
        self.line(_("Repeatability"), "0", u_r, dof_r, "1")
        if table.repeatability != "none":
            terms.append(TermCell(self.step.repeatability_key, f"$F${self.row}", f"$D${self.row}"))
        squares, fourths = f"SUMSQ(F{first}:F{self.row})", f"SUM(G{first}:G{self.row})"
        for a, b, r in table.correlations:
            cell = self.labelled(f"r({a}, {b})", Decimal(repr(r)))
            squares += f"+2*{cell}*{contributions[a]}*{contributions[b]}"
            if a in keys and b in keys:
                pairs.append((keys[a], keys[b], self.outside(cell)))
        if self.calculation.format > 1:
            return add_by_key(self, terms, pairs, self.labels or {}, self.stage.unit), errors
        u, dof = combined(self, squares, fourths, self.stage.unit)
        if self.labels is None:
            return Sum(u, dof), errors
        keyed = add_by_key(self, terms, pairs, self.labels, self.stage.unit)
        return keyed._replace(u=u, dof=dof), errors

    def repeatability(self, rule: str, value: str, portions: str) -> tuple[str, str]:
        """The formulas for u_r and its degrees of freedom."""
        if rule == "none":
            return "0", ENDLESS
        single = self.calculation.outcome == "median" or rule == "limit"
        root_n = "1" if single else f"SQRT(COUNT({portions}))"
        if rule == "scatter":
            return f"STDEV({portions})/{root_n}", f"COUNT({portions})-1"
        limit = self.level(_("Repeatability limit r"), self.stage.limits, value)
        return f"{limit}/2.77/{root_n}", ENDLESS

    def taken_over(self, item: Input) -> Sum:
        """The uncertainty of an input from another measurement, in the input's unit."""
        whole = self.used[item.symbol].whole
        if item.source == Origin.CURVE:
            whole = self.read_off(item)
        terms = (t._replace(contribution=self.of_source(t.contribution, item)) for t in whole.terms)
        return whole._replace(u=self.of_source(whole.u, item), terms=tuple(terms))

    def read_off(self, item: Input) -> Sum:
        """Write the uncertainty of the x that the mean signal gives, in the curve's unit."""
        source, standards = self.calculation.sources[item.symbol], self.used[item.symbol]
        curve, signal = self.curve_of(item), self.values[item.signal]
        self.add(f"{item.symbol}: {_(item.name)} ({source.label})", heading=True)
        x = self.labelled(item.symbol, Live(curve.x_at(signal)), source.unit)
        slope = self.labelled(f"d{item.signal}/d{item.symbol}", Live(curve.slope_at(signal)))
        own = named(scatter_key(item.symbol), self.step.record)
        terms = curve.terms(source.record, own, x, slope, str(len(self.rows)))
        # The standards' own errors count in proportion, as they do for the mean standard.
        share = f"IF({standards.value}=0,0,{x}/{standards.value})"
        terms += [
            t._replace(contribution=f"{share}*{t.contribution}") for t in standards.whole.terms
        ]
        return add_by_key(self, terms, standards.whole.pairs, self.labels or {}, source.unit)

    def coverage_factor(self, dof: str) -> str:
        """Write a budget's k, and return its cell."""
        definition, whole = self.measurement.version.definition, self.calculation.uncertainty
        if whole and self.step.outgrew_validation:
            return self.labelled(_("Coverage factor"), whole.k)
        if definition.coverage_factor:
            return self.labelled(_("Coverage factor"), definition.coverage_factor)
        p = self.labelled(_("Coverage probability p"), definition.probability)
        student = f"IF({dof}>1E+9,NORMSINV((1+{p})/2),TINV(1-{p},MAX(1,INT({dof}+1E-9))))"
        return self.labelled(_("Coverage factor"), Live(student))

    def line(self, label: str, value: str, u: str, dof: str, slope: str) -> None:
        """Write one line of the budget."""
        at = self.row + 1
        self.add(
            label,
            *map(Live, (value, u, dof, slope, f"IF(C{at}=0,0,E{at}*C{at})", f"F{at}^4/D{at}")),
        )
        self.show_as_dof(at, 4)

    def validated(self, value: str) -> tuple[Sum, str]:
        """Write the uncertainty that comes from a method's validation. Returns it, and k."""
        stage, whole = self.stage, self.calculation.uncertainty
        levels = (
            stage.validated.levels if isinstance(stage, Determination) and stage.validated else ()
        )
        figure = self.level(_("Validated figures by level"), levels, value)
        k = self.labelled(_("Coverage factor"), whole.k if whole else None)
        u = self.labelled(_("Standard uncertainty"), Live(f"{figure}/{k}"), stage.unit)
        terms = (TermCell(term.key, self.outside(u)) for term in (whole.terms if whole else ()))
        return Sum(u, self.endless(), tuple(terms)), k
