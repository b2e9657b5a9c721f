"""A measurement model: its value and its exact derivatives."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from .errors import FormulaError
from .errors import gettext_noop as _
from .parser import Step, parse_steps

MAX_EXPONENT = 1000

T = TypeVar("T")
_Function = Callable[..., float]

# Each operation, then its partial derivative by each operand.
_RULES: dict[str, tuple[_Function, tuple[_Function, ...]]] = {
    "+": (operator.add, (lambda a, b: 1.0, lambda a, b: 1.0)),
    "-": (operator.sub, (lambda a, b: 1.0, lambda a, b: -1.0)),
    "*": (operator.mul, (lambda a, b: b, lambda a, b: a)),
    "/": (operator.truediv, (lambda a, b: 1 / b, lambda a, b: -a / b / b)),
    "^": (
        math.pow,
        (
            lambda a, b: b * math.pow(a, b - 1) if b else 0.0,
            lambda a, b: 0.0 if a == 0 < b else math.pow(a, b) * math.log(a),
        ),
    ),
    "neg": (operator.neg, (lambda a: -1.0,)),
    "sqrt": (math.sqrt, (lambda a: 0.5 / math.sqrt(a),)),
    "exp": (math.exp, (math.exp,)),
    "ln": (math.log, (lambda a: 1 / a,)),
    "log10": (math.log10, (lambda a: 1 / (a * math.log(10)),)),
    "sin": (math.sin, (math.cos,)),
    "cos": (math.cos, (lambda a: -math.sin(a),)),
    "tan": (math.tan, (lambda a: 1 / math.cos(a) ** 2,)),
    "asin": (math.asin, (lambda a: 1 / math.sqrt(1 - a * a),)),
    "acos": (math.acos, (lambda a: -1 / math.sqrt(1 - a * a),)),
    "atan": (math.atan, (lambda a: 1 / (1 + a * a),)),
    "abs": (abs, (lambda a: a / abs(a),)),
}


@dataclass(frozen=True)
class Formula:
    """Made by `parse`."""

    text: str
    steps: tuple[Step, ...]
    # The value of each step that depends on no input, else None.
    constants: tuple[float | None, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.text for step in self.steps if step.op == "name"))

    def require_names(self, known: Collection[str]) -> None:
        for step in self.steps:
            if step.op == "name" and step.text not in known:
                raise FormulaError(
                    _("“%(name)s” is not one of the inputs."), step.position, name=step.text
                )

    def value(self, inputs: Mapping[str, float]) -> float:
        return self._trace(inputs)[-1]

    def gradient(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """Differentiate by the chain rule, from the result back. NaN marks no derivative."""
        values = self._trace(inputs)
        weights = [0.0] * (len(values) - 1) + [1.0]
        gradient = dict.fromkeys(inputs, 0.0)
        for index in reversed(range(len(values))):
            step = self.steps[index]
            if step.op == "name":
                gradient[step.text] += weights[index]
            elif self.constants[index] is None:
                arguments = [values[operand] for operand in step.operands]
                for operand, partial in zip(step.operands, _RULES[step.op][1], strict=True):
                    try:
                        weights[operand] = weights[index] * partial(*arguments)
                    except (ArithmeticError, ValueError):
                        weights[operand] = math.nan
        return gradient

    def fold(self, visit: Callable[[Step, list[T]], T]) -> T:
        """Work the formula out in another algebra: arrays, units or symbols."""
        stack: list[T] = []
        for step in self.steps:
            operands = [stack.pop() for _operand in step.operands]
            stack.append(visit(step, operands[::-1]))
        return stack[0]

    def _trace(self, inputs: Mapping[str, float]) -> list[float]:
        values: list[float] = []
        for step, constant in zip(self.steps, self.constants, strict=True):
            if constant is not None:
                values.append(constant)
            elif step.op == "name":
                values.append(inputs[step.text])
            else:
                values.append(apply(step, [values[operand] for operand in step.operands]))
        return values


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Read a formula, or raise FormulaError with the place of the fault.

    >>> parse("2*a^2").gradient({"a": 3.0})
    {'a': 12.0}
    """
    steps = parse_steps(text)
    constants: list[float | None] = []
    powers: list[float] = []
    for step in steps:
        operands = [constants[operand] for operand in step.operands]
        # Powers of powers multiply, so the limit is on their product.
        power = max((powers[operand] for operand in step.operands), default=1.0)
        if step.op == "^":
            power *= max(1.0, abs(operands[1] or 0.0))
        if power > MAX_EXPONENT:
            raise FormulaError(
                _("This exponent is too large: the limit is %(limit)s."),
                step.position,
                limit=MAX_EXPONENT,
            )
        powers.append(power)
        constants.append(constant_value(step, operands))
    return Formula(text, steps, tuple(constants))


def constant_value(step: Step, operands: list[float | None]) -> float | None:
    """The step's value if it depends on no input."""
    if step.op == "number":
        return float(step.text)
    if step.op == "pi":
        return math.pi
    known = [operand for operand in operands if operand is not None]
    return apply(step, known) if step.op != "name" and len(known) == len(operands) else None


def apply(step: Step, arguments: list[float]) -> float:
    try:
        value = _RULES[step.op][0](*arguments)
    except ZeroDivisionError:
        raise FormulaError(_("Division by zero."), step.position) from None
    except OverflowError:
        value = math.inf
    except ValueError:
        if step.op == "^" and arguments[0] == 0:
            raise FormulaError(_("Division by zero."), step.position) from None
        raise FormulaError(
            _("“%(operation)s” is not defined for %(arguments)s."),
            step.position,
            operation=step.text,
            arguments=", ".join(f"{argument:g}" for argument in arguments),
        ) from None
    if not math.isfinite(value):
        raise FormulaError(_("The value here is too large (overflow)."), step.position)
    return value
