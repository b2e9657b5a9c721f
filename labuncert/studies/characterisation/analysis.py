"""An equation's figures, as plain JSON for its page and its report."""

import math
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate
from labuncert.metrology import sweep
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

from .equation import Equation, spelt_out


def singularity(equation: Equation) -> sweep.Singularity | None:
    if not equation.formula:
        return None
    reference, step = equation.reference, equation.influence_deviation
    etas = {*equation.influences, reference - step, reference, reference + step}
    return sweep.singularity(equation.conversion, points(equation), [*map(float, etas)])


def obstacle(equation: Equation) -> str:
    """Why the instrument cannot be used over this range."""
    found = singularity(equation)
    if found is None:
        return ""
    places = {equation.measured: found.x, equation.influence: found.influence}
    where = "; ".join(f"{name} = {estimate(value, 4)}" for name, value in places.items())
    return {
        "pole": _(
            "The equation has a pole near %(where)s. Narrow the range, or check the constants."
        ),
        "undefined": _("The equation has no value or derivative at %(where)s. Narrow the range."),
        "flat": _("The sensitivity is zero near %(where)s, so nothing can be measured there."),
    }[found.kind] % {"where": where}


def points(equation: Equation) -> Any:
    return sweep.grid(float(equation.low), float(equation.high))


def nonlinearity(equation: Equation) -> Any:
    """δ_n as typed, or else from the equation."""
    if equation.nonlinearity is not None:
        return equation.nonlinearity
    found = equation.conversion.over(points(equation), float(equation.reference))
    return to_decimal(sweep.relative_nonlinearity(found, float(equation.deviation)))


def content(equation: Equation) -> dict[str, Any]:
    body = {
        "equation": equation.dump(),
        "given": [list(line) for line in spelt_out(equation).items()],
        "obstacle": obstacle(equation),
    }
    return body if body["obstacle"] else body | _figures(equation)


def _figures(e: Equation) -> dict[str, Any]:
    x, eta, dx, d_eta = map(float, (e.point, e.reference, e.deviation, e.influence_deviation))
    conversion, m, i = e.conversion, e.measured, e.influence
    found = conversion.at(x, eta)
    coefficients = (
        ("N", _("Output"), found.output, (), 1),
        ("S", _("Sensitivity"), found.sensitivity, (m,), 1),
        ("S₂", _("Its second-order term"), found.sensitivity_2, (m, m), 2),
        ("S₃", _("Its third-order term"), found.sensitivity_3, (m, m, m), 6),
        ("β", _("Influence coefficient"), found.beta, (i,), 1),
        ("β₂", _("Its second-order term"), found.beta_2, (i, i), 2),
        ("α", _("Coefficient of joint influence"), found.alpha, (m, i), 1),
    )

    def relative(step: float) -> float | None:
        share = float(sweep.relative_error(conversion, x, eta, step)) if e.formula else math.nan
        return share if math.isfinite(share) else None

    u_b, out = found.u_b(dx, d_eta), e.output_unit
    errors = (
        (_("Nonlinearity"), found.nonlinearity(dx), out),
        (_("Relative nonlinearity δₙ, over the range"), float(nonlinearity(e)), ""),
        (_("Multiplicative error"), found.multiplicative(dx, d_eta), out),
        (_("Additive error"), found.additive(d_eta), out),
        (_("Relative error per unit of influence"), relative(1), f"%/{e.influence_unit or 1}"),
        (_("Relative error at Δη"), relative(d_eta), "%"),
        (_("Type B uncertainty, in output units"), u_b, out),
        (
            _("Type B uncertainty, in measured units"),
            conversion.in_measured_units(u_b, found),
            e.unit,
        ),
    )
    return {
        "coefficients": [
            {
                "symbol": symbol,
                "name": name,
                "value": value,
                "formula": derivative(parse(e.formula), *by, divisor=divisor)
                if e.formula and by
                else e.formula,
            }
            for symbol, name, value, by, divisor in coefficients
            if value is not None
        ],
        "errors": [list(line) for line in errors if line[1] is not None],
    }
