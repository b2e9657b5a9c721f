"""Our formulas and certificates, in a spreadsheet's language."""

import math
from collections.abc import Mapping
from decimal import Decimal

from labuncert.metrology import units
from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import Formula, parse
from labuncert.metrology.parser import Step
from labuncert.metrology.symbolic import derivative


def in_cells(formula: Formula, cells: Mapping[str, str]) -> str:
    """A formula in a spreadsheet's language, with each name replaced by its cell.

    Brackets go round everything, because a spreadsheet reads −a^2 and a^b^c otherwise.
    """

    def visit(step: Step, operands: list[str]) -> str:
        if step.op == "name":
            return cells[step.text]
        if not operands:
            return "PI()" if step.op == "pi" else literal(float(step.text))
        if len(operands) == 2:
            return f"({operands[0]}{step.op}{operands[1]})"
        return f"(-{operands[0]})" if step.op == "neg" else f"{step.op.upper()}({operands[0]})"

    return formula.fold(visit)


def sensitivity(formula: Formula, name: str, cells: Mapping[str, str], u: str) -> str:
    """The exact derivative; or where that is too long for a cell, a central difference."""
    try:
        exact = parse(derivative(formula, name) or "")
        exact.require_names(cells)
    except FormulaError:
        step = f"MAX({u}/1000,ABS({cells[name]})/1000000,1E-12)"
        above, below = (
            in_cells(formula, {**cells, name: f"({cells[name]}{sign}{step})"}) for sign in "+-"
        )
        return f"({above}-{below})/(2*{step})"
    return in_cells(exact, cells)


def literal(number: float | Decimal) -> str:
    """A number as a spreadsheet's formula takes it, in brackets if it is negative."""
    text = repr(float(number)).removesuffix(".0").upper()
    return f"({text})" if math.copysign(1, number) < 0 else text


def converted(cell: str, source: str, target: str) -> str:
    """The formula that converts a cell's value to another unit, with any offset."""
    offset = units.convert(Decimal(0), source, target)
    text = scaled(cell, source, target)
    return f"({text}+{literal(offset)})" if offset else text


def scaled(cell: str, source: str, target: str) -> str:
    """The formula that converts a difference to another unit, and so has no offset."""
    factor = units.convert_difference(Decimal(1), source, target)
    return cell if factor == 1 else f"({cell}*{literal(factor)})"


def interpolated(x: str, first: int, last: int) -> str:
    """The formula that interpolates at x. Those rows have readings in B, and figures in C."""
    xs, ys = (f"${column}${first}:${column}${last}" for column in "BC")
    n = f"MIN(MATCH({x},{xs},1),{last - first})"
    x0, x1, y0, y1 = (f"INDEX({cells},{n}{more})" for cells in (xs, ys) for more in ("", "+1"))
    return f"({y0}+({y1}-{y0})*({x}-{x0})/({x1}-{x0}))"
