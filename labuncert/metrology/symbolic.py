"""Derivatives as formulas, for people to read. Figures come from `formula` and `taylor`."""

import operator
from functools import lru_cache
from typing import Any

from .errors import FormulaError
from .formula import Formula
from .parser import Step, parse_steps

# Beyond this size a derivative is slow to find, and nobody would read it.
_MAX_WORK = {1: 150, 2: 70, 3: 45}
_MAX_OPERATIONS = 200


@lru_cache(maxsize=512)
def derivative(formula: Formula, *names: str, divisor: int = 1) -> str | None:
    """The derivative by each name in turn, as a formula's text. None if too long to show.

    >>> from labuncert.metrology.formula import parse
    >>> derivative(parse("100*T*Vs/M"), "M")
    '-100*T*Vs/M**2'
    """
    import sympy

    if len(formula.steps) > _MAX_WORK[len(names)]:
        return None
    expression = formula.fold(_to_sympy)
    for name in names:
        if sympy.count_ops(expression) > _MAX_OPERATIONS:
            return None
        expression = expression.diff(sympy.Symbol(name))
    try:
        readable = (expression / divisor).replace(sympy.log, sympy.Function("ln"))
        text = sympy.sstr(readable.xreplace({sympy.E: sympy.Symbol("exp(1)")}))
        parse_steps(text)
    except (FormulaError, ValueError):
        return None
    return str(text)


def _to_sympy(step: Step, operands: list[Any]) -> Any:
    import sympy

    if step.op == "pi":
        return sympy.pi
    if not operands:
        # Other literals stay symbols, so that they are shown as typed and never multiplied out.
        whole = step.op == "number" and step.text.isdecimal() and len(step.text) <= 4
        return sympy.Integer(int(step.text)) if whole else sympy.Symbol(step.text)
    special: dict[str, Any] = {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": operator.pow,
        "neg": operator.neg,
        "ln": sympy.log,
        "log10": lambda a: sympy.log(a) / sympy.log(10),
        "abs": lambda a: sympy.sqrt(a**2),
    }
    return (special.get(step.op) or getattr(sympy, step.op))(*operands)
