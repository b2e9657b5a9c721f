"""Exact higher derivatives of a formula by two of its inputs, over whole arrays of points.

Each step of the formula is carried as a Taylor polynomial in (x, η), cut down to the terms that
an instrument's characterisation needs. The work is linear in the formula's length.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .formula import Formula, constant_value
from .parser import Step

# Coefficients by the powers of x and η.
Polynomial = dict[tuple[int, int], Any]
TERMS = ((0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (1, 1))
_LN10 = math.log(10)


def _arcsine(a: Any, sign: int) -> tuple[Any, ...]:
    root = np.sqrt(1 - a * a)
    return sign / root, sign * a / root**3, sign * (1 + 2 * a * a) / root**5


def _tangent(t: Any) -> tuple[Any, ...]:
    return t, 1 + t * t, 2 * t * (1 + t * t), (2 + 6 * t * t) * (1 + t * t)


# Each function with its first three derivatives.
_FUNCTIONS: dict[str, Callable[[Any], tuple[Any, ...]]] = {
    "exp": lambda a: (np.exp(a),) * 4,
    "ln": lambda a: (np.log(a), 1 / a, -1 / a**2, 2 / a**3),
    "log10": lambda a: tuple(term / _LN10 for term in _FUNCTIONS["ln"](a)),
    "sin": lambda a: (np.sin(a), np.cos(a), -np.sin(a), -np.cos(a)),
    "cos": lambda a: (np.cos(a), -np.sin(a), -np.cos(a), np.sin(a)),
    "tan": lambda a: _tangent(np.tan(a)),
    "asin": lambda a: (np.arcsin(a), *_arcsine(a, 1)),
    "acos": lambda a: (np.arccos(a), *_arcsine(a, -1)),
    "atan": lambda a: (
        np.arctan(a),
        1 / (1 + a * a),
        -2 * a / (1 + a * a) ** 2,
        (6 * a * a - 2) / (1 + a * a) ** 3,
    ),
    "abs": lambda a: (np.abs(a), a / np.abs(a), 0, 0),
}


def expand(
    formula: Formula,
    constants: Mapping[str, float],
    measured: tuple[str, Any],
    influence: tuple[str, Any],
    divisors: list[Polynomial] | None = None,
) -> Polynomial:
    """`measured` and `influence` are (name, values). Where there is no value, there is NaN.

    Everything that the formula divides by is added to `divisors`, for finding poles.
    """
    leaves: dict[str, Polynomial] = {name: {(0, 0): np.float64(x)} for name, x in constants.items()}
    for (name, values), term in ((measured, (1, 0)), (influence, (0, 1))):
        leaves[name] = {(0, 0): np.asarray(values, float), term: 1.0}
    seen = [] if divisors is None else divisors

    def visit(step: Step, operands: list[Polynomial]) -> Polynomial:
        if step.op == "name":
            return leaves[step.text]
        if not operands:
            return {(0, 0): np.float64(constant_value(step, []))}
        return _apply(step.op, operands[0], operands[-1], seen)

    with np.errstate(all="ignore"):
        series = formula.fold(visit)
    zero = np.zeros(np.broadcast(measured[1], influence[1]).shape)
    return {term: series.get(term, 0.0) + zero for term in TERMS}


def _apply(op: str, a: Polynomial, b: Polynomial, divisors: list[Polynomial]) -> Polynomial:
    if op in ("+", "-"):
        return _sum(a, b, 1 if op == "+" else -1)
    if op == "neg":
        return _sum({}, a, -1)
    if op == "*":
        return _product(a, b)
    if op == "/":
        return _product(a, _power(b, -1.0, divisors))
    if op == "sqrt":
        return _power(a, 0.5, divisors)
    if op == "^" and len(b) == 1:
        return _power(a, float(b[0, 0]), divisors)
    if op == "^":
        return _apply("exp", _product(b, _apply("ln", a, a, divisors)), a, divisors)
    if op == "tan":
        divisors.append(_apply("cos", a, a, divisors))
    elif op in ("ln", "log10"):
        divisors.append(a)
    return _compose(a, _FUNCTIONS[op](a[0, 0]))


def _sum(a: Polynomial, b: Polynomial, factor: Any) -> Polynomial:
    return a | {term: a.get(term, 0.0) + factor * value for term, value in b.items()}


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for (i, j), first in a.items():
        for (k, m), second in b.items():
            if (term := (i + k, j + m)) in TERMS:
                product[term] = product.get(term, 0.0) + first * second
    return product


def _power(a: Polynomial, exponent: float, divisors: list[Polynomial]) -> Polynomial:
    if exponent < 0:
        divisors.append(a)
    factors = [math.prod(exponent - i for i in range(order)) for order in range(4)]
    # A zero factor ends the series, as for x² at 0, where the power alone would be infinite.
    return _compose(
        a, tuple(f * a[0, 0] ** (exponent - n) if f else 0.0 for n, f in enumerate(factors))
    )


def _compose(a: Polynomial, derivatives: tuple[Any, ...]) -> Polynomial:
    rise = {term: value for term, value in a.items() if term != (0, 0)}
    composed: Polynomial = {(0, 0): derivatives[0]}
    power = rise
    for order in (1, 2, 3):
        composed = _sum(composed, power, derivatives[order] / math.factorial(order))
        power = _product(power, rise)
    return composed
