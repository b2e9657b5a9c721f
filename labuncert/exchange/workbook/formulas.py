"""Our formulas and certificates, in a spreadsheet's language."""

import math
from collections.abc import Mapping
from decimal import Decimal

from labuncert.metrology import units
from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import Formula, parse
from labuncert.metrology.parser import Step
from labuncert.metrology.symbolic import derivative


def spelt(formula: Formula, cells: Mapping[str, str]) -> str:
    """Brackets go round everything, because a spreadsheet reads −a^2 and a^b^c otherwise."""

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
            spelt(formula, {**cells, name: f"({cells[name]}{sign}{step})"}) for sign in "+-"
        )
        return f"({above}-{below})/(2*{step})"
    return spelt(exact, cells)


def literal(number: float | Decimal) -> str:
    text = repr(float(number)).removesuffix(".0").upper()
    return f"({text})" if math.copysign(1, number) < 0 else text


def converted(cell: str, source: str, target: str) -> str:
    offset = units.convert(Decimal(0), source, target)
    text = scaled(cell, source, target)
    return f"({text}+{literal(offset)})" if offset else text


def scaled(cell: str, source: str, target: str) -> str:
    factor = units.convert_difference(Decimal(1), source, target)
    return cell if factor == 1 else f"({cell}*{literal(factor)})"


def interpolated(x: str, first: int, last: int) -> str:
    """In a table that has readings in column B and figures in column C of those rows."""
    xs, ys = (f"${column}${first}:${column}${last}" for column in "BC")
    n = f"MIN(MATCH({x},{xs},1),{last - first})"
    x0, x1, y0, y1 = (f"INDEX({cells},{n}{more})" for cells in (xs, ys) for more in ("", "+1"))
    return f"({y0}+({y1}-{y0})*({x}-{x0})/({x1}-{x0}))"
