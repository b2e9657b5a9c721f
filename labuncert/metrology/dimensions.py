"""Checking that a formula's units agree.

Formulas take plain numbers in their inputs' own units, so g + mg is as wrong as g + cm³.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .errors import FormulaError
from .errors import gettext_noop as _
from .formula import Formula, constant_value
from .parser import Step
from .units import size_of


@dataclass(frozen=True)
class _Measure:
    powers: Mapping[str, float] = field(default_factory=dict)
    # What the number 1 stands for here, in base units. None once a literal may be anything.
    scale: float | None = 1.0
    has_literal: bool = False
    constant: float | None = None


def check_units(formula: Formula, units: Mapping[str, str], result_unit: str) -> float:
    """Raise FormulaError where units disagree. Returns the factor that seems to be missing.

    That is 1 unless the formula's literals are all powers of ten and fail to convert the units.
    It is no error, because a literal may be a dilution.

    >>> from labuncert.metrology.formula import parse
    >>> check_units(parse("100*m/M"), {"m": "mg", "M": "g"}, "%")
    0.001
    """

    def visit(step: Step, operands: list[_Measure]) -> _Measure:
        if step.op == "name":
            return _Measure(*size_of(units[step.text]))
        constant = constant_value(step, [operand.constant for operand in operands])
        if constant is not None:
            decade = constant and math.isclose(_decades(constant), round(_decades(constant)))
            return _Measure({}, 1 / abs(constant) if decade else None, True, constant)
        return _apply(step, operands)

    actual, expected = formula.fold(visit), _Measure(*size_of(result_unit))
    place = formula.steps[-1].position
    if not _same_dimension(actual, expected):
        raise FormulaError(
            _(
                "The formula does not give the unit “%(unit)s”. Check the inputs' units. A number "
                "that has a unit, such as a molar mass, must be an input."
            ),
            place,
            unit=result_unit or "1",
        )
    missing = (
        float(f"{actual.scale / expected.scale:.9g}") if actual.scale and expected.scale else 1.0
    )
    if missing != 1 and not actual.has_literal:
        raise FormulaError(
            _("To give “%(unit)s”, the formula must be multiplied by %(factor)s."),
            place,
            unit=result_unit or "1",
            factor=f"{missing:g}",
        )
    return missing


def _decades(number: float) -> float:
    return math.log10(abs(number))


def _same_dimension(a: _Measure, b: _Measure) -> bool:
    return all(
        math.isclose(a.powers.get(name, 0), b.powers.get(name, 0), abs_tol=1e-9)
        for name in {*a.powers, *b.powers}
    )


def _apply(step: Step, operands: list[_Measure]) -> _Measure:
    a, b = operands[0], operands[-1]
    if step.op in ("neg", "abs"):
        return a
    if step.op in ("+", "-"):
        return _sum(step, a, b)
    if step.op in ("*", "/"):
        b = _power(b, -1) if step.op == "/" else b
        return _Measure(
            {n: a.powers.get(n, 0) + b.powers.get(n, 0) for n in {*a.powers, *b.powers}},
            a.scale * b.scale if a.scale and b.scale else None,
            a.has_literal or b.has_literal,
        )
    if step.op == "sqrt":
        return _power(a, 0.5)
    if step.op == "^" and b.constant is not None:
        return _power(a, b.constant)
    if not all(_same_dimension(operand, _Measure()) for operand in operands):
        raise FormulaError(
            _("“%(operation)s” needs a pure number. Divide by a constant that has the unit."),
            step.position,
            operation=step.text,
        )
    return _Measure({}, None, True)


def _power(a: _Measure, exponent: float) -> _Measure:
    known = a.scale and abs(_decades(a.scale) * exponent) < 100
    return _Measure(
        {name: power * exponent for name, power in a.powers.items()},
        a.scale**exponent if a.scale and known else None,
        a.has_literal,
    )


def _sum(step: Step, a: _Measure, b: _Measure) -> _Measure:
    # A literal takes its neighbour's unit.
    if a.constant is not None or b.constant is not None:
        return b if a.constant is not None else a
    same_scale = a.scale and b.scale and math.isclose(a.scale, b.scale)
    has_literal = a.has_literal or b.has_literal
    if not _same_dimension(a, b) or not (same_scale or has_literal):
        raise FormulaError(
            _("The two sides of this “%(operation)s” have different units."),
            step.position,
            operation=step.text,
        )
    return replace(a, scale=a.scale if same_scale else None, has_literal=has_literal)
