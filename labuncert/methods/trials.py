"""A chain as a Monte Carlo model: each error is drawn once, and goes through every formula."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from labuncert.metrology.monte_carlo import Array, Error, Model, value_in_trials

from . import curves
from .calculation import FittedCurve, Key, Line, Term
from .instrument_terms import unit_factor
from .stages import Input, Origin
from .steps import Step
from .terms import Correlations, named, owned_by
from .uncertainty import with_components

Draws = Mapping[Key, Array]
# How far a quantity is from its stored value, in each trial.
Deviation = Callable[[Draws], Any]


def model_of(step: Step) -> Model:
    """The model of a measurement that has a budget."""
    chain = _Chain()
    deviation = chain.through_formula(step, with_errors=True)
    linked = [pair for keys, pair in chain.pairs.items() if keys <= chain.errors.keys()]
    whole = step.calculation.uncertainty
    return Model(chain.errors, linked, deviation, whole.ends if whole else None)


class _Chain:
    """Collects the errors to draw, while it builds each step's deviation."""

    def __init__(self) -> None:
        self.errors: dict[Key, Error] = {}
        self.pairs: dict[frozenset[Key], tuple[Key, Key, float]] = {}

    def through_formula(self, step: Step, with_errors: bool) -> Deviation:
        """Without `with_errors`, its errors of indication are left to the step that uses it."""
        calculation = step.calculation
        if (table := calculation.budget) is None or calculation.uncertainty is None:
            return lambda _draws: 0.0
        self.link(owned_by(calculation.uncertainty, step.record)[1])
        apart = {item.symbol: item for item in step.stage.inputs if item.is_measured_apart}
        parts: dict[str, Deviation] = {}
        for line in table.lines:
            if line.u and line.symbol in apart:
                parts[line.symbol] = self.of_source(step, apart[line.symbol])
            elif line.u and (with_errors or not line.errors_of):
                parts[line.symbol] = self.of_line(line, step.keys[line.symbol])
        scatter = Term(key=step.repeatability_key, contribution=table.u_r, dof=table.dof_r)
        repeatability = self.linear([scatter])
        extra = [line.symbol for line in table.lines if line.origin is None]
        formula = with_components(calculation.formula, extra)
        values = {line.symbol: line.value for line in table.lines}
        centre = formula.value(values)

        def deviation(draws: Draws) -> Any:
            drawn = values | {name: values[name] + part(draws) for name, part in parts.items()}
            return value_in_trials(formula, drawn) - centre + repeatability(draws)

        return deviation

    def of_line(self, line: Line, key: Key) -> Deviation:
        self.errors[key] = Error(line.symbol, line.distribution, line.dof or math.inf)
        # An added line's sign is in its contribution, as the formula only adds it.
        size = line.u if line.origin else line.contribution
        return lambda draws: size * draws[key]

    def linear(self, terms: Iterable[Term]) -> Deviation:
        """For what has no formula to go through, such as a validated figure."""
        sizes = [term for term in terms if term.contribution]
        for key, dof, pool in ((term.key, term.dof, term.pool) for term in sizes):
            self.errors.setdefault(key, Error(key[2], dof=dof or math.inf, pool=pool or None))
        return lambda draws: sum(term.contribution * draws[term.key] for term in sizes)

    def link(self, correlations: Correlations) -> None:
        self.pairs |= {frozenset(pair[:2]): pair for pair in correlations}

    def of_source(self, step: Step, item: Input) -> Deviation:
        """Another measurement's deviation, in this input's unit."""
        source, used = step.calculation.sources[item.symbol], step.used.get(item.symbol)
        factor = unit_factor(source, item)
        if used is None or used.calculation.budget is None or used.outgrew_validation:
            own = self.linear(source.terms)
        else:
            own = self.through_formula(used, item.source in (Origin.RESULT, Origin.CURVE))
            factor *= step.erratum_factor(item.symbol)
        if source.curve:
            own = self.off_curve(step, item, source.curve, own)
        return lambda draws: factor * own(draws)

    def off_curve(
        self, step: Step, item: Input, stored: FittedCurve, standards: Deviation
    ) -> Deviation:
        """Each trial reads its own signal off its own curve, and scales it with the standards."""
        calculation, curve = step.calculation, curves.refitted(stored)
        source = calculation.sources[item.symbol]
        lines = calculation.budget.lines if calculation.budget else ()
        signal = next(line.value for line in lines if line.symbol == item.signal)

        def term(key: Key, size: float) -> Deviation:
            return self.linear(
                [Term(key=key, contribution=size, dof=curve.dof, pool=source.record)]
            )

        own = named(curves.scatter_key(item.symbol), step.record)
        scatter = term(own, curve.s / math.sqrt(calculation.portions_used))
        shifts = [
            term(curves.coefficient_key(source.record, n), curve.s) for n in range(curve.degree + 1)
        ]
        per_standard = 1 / float(source.value) if source.value else 0.0

        def x_at(amounts: Iterable[Any], y: Any) -> Any:
            pairs = list(zip(amounts, curve.polynomials, strict=True))
            a, b, c = (sum(amount * row[n] for amount, row in pairs) for n in range(3))
            # A rare trial's parabola turns before it reaches the signal.
            slope = np.copysign(np.sqrt(np.maximum(b * b - 4 * c * (a - y), 0)), b)
            return curve.centre + curve.scale * 2 * (y - a) / (b + slope)

        centre = x_at(curve.amounts, signal)

        def deviation(draws: Draws) -> Any:
            amounts = (x + shift(draws) for x, shift in zip(curve.amounts, shifts, strict=True))
            x = x_at(amounts, signal + scatter(draws))
            return x * (1 + per_standard * standards(draws)) - centre

        return deviation
