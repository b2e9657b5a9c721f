"""A measurement model: its value and its exact derivatives."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar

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

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The inputs that it uses, in order of first appearance."""
        return tuple(dict.fromkeys(step.text for step in self.steps if step.op == "name"))

    def require_names(self, known: Collection[str]) -> None:
        """Refuse a formula that uses a name which is not among `known`."""
        for index, name in self._leaves:
            if name not in known:
                place = self.steps[index].position
                raise FormulaError(_("“%(name)s” is not one of the inputs."), place, name=name)

    def value(self, inputs: Mapping[str, float]) -> float:
        """The formula's value, with each input as a plain number in its own unit."""
        return self._trace(inputs)[-1]

    def gradient(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """Differentiate by the chain rule, from the result back. NaN marks no derivative."""
        return self.value_and_gradient(inputs)[1]

    def value_and_gradient(self, inputs: Mapping[str, float]) -> tuple[float, dict[str, float]]:
        """Both, in one pass through the formula."""
        values = self._trace(inputs)
        weights = [1.0] * len(values)
        for index, partial, operand, a, b in self._backwards:
            try:
                slope = partial(values[a]) if b < 0 else partial(values[a], values[b])
            except (ArithmeticError, ValueError):
                slope = math.nan
            weights[operand] = weights[index] * slope
        gradient = dict.fromkeys(inputs, 0.0)
        for index, name in self._leaves:
            gradient[name] += weights[index]
        return values[-1], gradient

    def fold(self, visit: Callable[[Step, list[T]], T]) -> T:
        """Work the formula out in another algebra: arrays, units or symbols."""
        stack: list[T] = []
        for step in self.steps:
            operands = [stack.pop() for _operand in step.operands]
            stack.append(visit(step, operands[::-1]))
        return stack[0]

    # The steps are sorted once into the three lists below, which a budget then runs through.

    @cached_property
    def _leaves(self) -> list[tuple[int, str]]:
        return [(index, step.text) for index, step in enumerate(self.steps) if step.op == "name"]

    @cached_property
    def _forwards(self) -> list[tuple[int, _Function, int, int]]:
        """(step, operation, first operand, second operand or −1)"""
        return [
            (index, _RULES[step.op][0], step.operands[0], (*step.operands, -1)[1])
            for index, step in enumerate(self.steps)
            if step.operands and self.constants[index] is None
        ]

    @cached_property
    def _backwards(self) -> list[tuple[int, _Function, int, int, int]]:
        return [
            (index, partial, operand, a, b)
            for index, _operation, a, b in reversed(self._forwards)
            for operand, partial in zip((a, b), _RULES[self.steps[index].op][1], strict=False)
            if self.constants[operand] is None
        ]

    def _trace(self, inputs: Mapping[str, float]) -> list[float]:
        values: list[Any] = list(self.constants)
        for index, name in self._leaves:
            values[index] = inputs[name]
        for index, operation, a, b in self._forwards:
            try:
                value = operation(values[a]) if b < 0 else operation(values[a], values[b])
            except (ArithmeticError, ValueError):
                value = math.nan
            if not math.isfinite(value):
                # Again, slowly, to name the fault.
                apply(self.steps[index], [values[i] for i in self.steps[index].operands])
            values[index] = value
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
    """The value of one operation. An undefined or infinite one is refused at its position."""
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
