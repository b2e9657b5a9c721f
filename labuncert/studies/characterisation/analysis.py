"""An equation's figures, as plain JSON for its page and its report."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate, number
from labuncert.metrology import sweep
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

from ..figures import flatters
from .bodies import Coefficient, EquationAnalysis, ErrorsAtPoint
from .equation import Equation, labelled_parts

# For a normal distribution and p = 0.95 (the paper's equation 28).
_COVERAGE = 1.96


def singularity(equation: Equation) -> sweep.Singularity | None:
    """The formula's first pole, gap or zero sensitivity over the range, if it has one."""
    if not equation.formula:
        return None
    reference, step = equation.reference, equation.influence_deviation
    etas = {*equation.influences, reference - step, reference, reference + step}
    return sweep.singularity(equation.conversion, points(equation), [*map(float, etas)])


def obstacle(equation: Equation) -> str:
    """Why the instrument cannot be used over this range, or nothing if it can."""
    fault = singularity(equation)
    if fault is None:
        return ""
    places = {equation.measured: fault.x, equation.influence: fault.influence}
    where = "; ".join(f"{name} = {estimate(value, 4)}" for name, value in places.items())
    return {
        "pole": _(
            "The equation has a pole near %(where)s. Narrow the range, or check the constants."
        ),
        "undefined": _("The equation has no value or derivative at %(where)s. Narrow the range."),
        "flat": _("The sensitivity is zero near %(where)s, so nothing can be measured there."),
    }[fault.kind] % {"where": where}


def points(equation: Equation) -> Any:
    """An array of evenly spaced measured values, over the whole range."""
    return sweep.grid(float(equation.low), float(equation.high))


def nonlinearity(equation: Equation) -> Decimal:
    """δ_n as typed, or else from the equation."""
    if equation.nonlinearity is not None:
        return equation.nonlinearity
    return to_decimal(_computed_nonlinearity(equation))


def _computed_nonlinearity(equation: Equation) -> float:
    coefficients = equation.conversion.over(points(equation), float(equation.reference))
    return sweep.relative_nonlinearity(coefficients, float(equation.deviation))


def queries(equation: Equation) -> list[str]:
    """The typed figures that make the instrument look better than its equation does."""
    typed = equation.nonlinearity
    if typed is None or not equation.formula or singularity(equation):
        return []
    computed = _computed_nonlinearity(equation)
    # A straight line leaves rounding noise, not zero.
    if not flatters(typed, round(computed, 12)):
        return []
    sentence = _("The typed δₙ = %(typed)s is more than a tenth below the equation's %(computed)s.")
    return [sentence % {"typed": number(typed), "computed": estimate(computed, 3)}]


def remarks(equation: Equation) -> Iterator[str]:
    """What is allowed, but makes the type B uncertainty smaller than a reader would expect."""
    if singularity(equation):
        return
    x, conversion = points(equation), equation.conversion
    coefficients = conversion.over(x, float(equation.reference))
    u_b = coefficients.u_b(float(equation.deviation), float(equation.influence_deviation))
    if not np.any(u_b):
        yield _(
            "%(name)s has no effect on the output, so the type B uncertainty is zero. Check the "
            "equation or its coefficients."
        ) % {"name": equation.influence}
    elif conversion.full_scale and coefficients.sensitivity is not None:
        by_sensitivity = replace(conversion, full_scale=None).in_measured_units(u_b, coefficients)
        by_scale = conversion.in_measured_units(u_b, coefficients)
        if by_sensitivity is None:
            return
        lower, higher = float(np.max(by_scale)), float(np.max(by_sensitivity))
        if flatters(to_decimal(lower), higher):
            yield _(
                "By the full scale, the type B uncertainty reaches %(scale)s. By the sensitivity "
                "it would reach %(sensitivity)s. Leave the full scale empty to use that."
            ) % {
                "scale": f"{estimate(lower, 3)} {equation.unit}",
                "sensitivity": f"{estimate(higher, 3)} {equation.unit}",
            }


def content(equation: Equation) -> EquationAnalysis:
    """The equation and its figures, or only the obstacle if it cannot be used."""
    analysis: EquationAnalysis = {
        "equation": equation.dump(),
        "given": list(labelled_parts(equation).items()),
        "obstacle": obstacle(equation),
    }
    if not analysis["obstacle"]:
        analysis["coefficients"] = _coefficients(equation)
        analysis["errors"] = _errors(equation)
        analysis["across"] = _across(equation)
        analysis["queries"] = queries(equation)
    return analysis


def _across(equation: Equation) -> list[ErrorsAtPoint]:
    """The errors in measured units, at the ends of the range and at the working point.

    U combines u_B with the nonlinearity (the paper's equations 27 and 28, less type A).
    """
    dx, d_eta, share = (
        float(equation.deviation),
        float(equation.influence_deviation),
        float(nonlinearity(equation)),
    )
    rows: list[ErrorsAtPoint] = []
    for x in map(float, sorted({equation.low, equation.point, equation.high})):
        coefficients = equation.conversion.at(x, float(equation.reference))
        scale = equation.conversion.in_measured_units(1.0, coefficients)
        u_b = scale * coefficients.u_b(dx, d_eta)
        rows.append(
            {
                "x": x,
                "multiplicative": scale * abs(coefficients.multiplicative(dx, d_eta)),
                "additive": scale * abs(coefficients.additive(d_eta)),
                "u_b": u_b,
                "nonlinearity": share * abs(x),
                "U": _COVERAGE * math.hypot(u_b, share * x),
            }
        )
    return rows


def _coefficients(equation: Equation) -> list[Coefficient]:
    """The Taylor coefficients at the working point, each with its derivative's formula."""
    x, eta = equation.measured, equation.influence
    taylor = equation.conversion.at(float(equation.point), float(equation.reference))
    rows = (
        ("N", _("Output"), taylor.output, (), 1),
        ("S", _("Sensitivity"), taylor.sensitivity, (x,), 1),
        ("S₂", _("Its second-order term"), taylor.sensitivity_2, (x, x), 2),
        ("S₃", _("Its third-order term"), taylor.sensitivity_3, (x, x, x), 6),
        ("β", _("Influence coefficient"), taylor.beta, (eta,), 1),
        ("β₂", _("Its second-order term"), taylor.beta_2, (eta, eta), 2),
        ("α", _("Coefficient of joint influence"), taylor.alpha, (x, eta), 1),
    )
    return [
        {
            "symbol": symbol,
            "name": name,
            "value": value,
            "formula": derivative(parse(equation.formula), *by, divisor=divisor)
            if equation.formula and by
            else equation.formula,
        }
        for symbol, name, value, by, divisor in rows
        if value is not None
    ]


def _errors(equation: Equation) -> list[tuple[str, float, str]]:
    """The name, value and unit of each error at the working point."""
    x, eta, dx, d_eta = map(
        float,
        (equation.point, equation.reference, equation.deviation, equation.influence_deviation),
    )
    conversion = equation.conversion
    taylor = conversion.at(x, eta)

    def relative(step: float) -> float | None:
        share = (
            float(sweep.relative_error(conversion, x, eta, step)) if equation.formula else math.nan
        )
        return share if math.isfinite(share) else None

    u_b, output_unit = taylor.u_b(dx, d_eta), equation.output_unit
    errors = (
        (_("Nonlinearity"), taylor.nonlinearity(dx), output_unit),
        (_("Relative nonlinearity δₙ, over the range"), float(nonlinearity(equation)), ""),
        (_("Multiplicative error"), taylor.multiplicative(dx, d_eta), output_unit),
        (_("Additive error"), taylor.additive(d_eta), output_unit),
        (
            _("Relative error per unit of influence"),
            relative(1),
            f"%/{equation.influence_unit or 1}",
        ),
        (_("Relative error at Δη"), relative(d_eta), "%"),
        (_("Type B uncertainty, in output units"), u_b, output_unit),
        (
            _("Type B uncertainty, in measured units"),
            conversion.in_measured_units(u_b, taylor),
            equation.unit,
        ),
    )
    return [(name, value, unit) for name, value, unit in errors if value is not None]
