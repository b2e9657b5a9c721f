"""The static characteristic and each error over the range, with the worst point marked."""

from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.templatetags.figures import estimate, number
from labuncert.core.templatetags.records import after_comma
from labuncert.core.templatetags.unit_symbols import unit_symbol
from labuncert.metrology import sweep

from .analysis import points, singularity
from .equation import Equation

# Enough for a smooth line. The worst point is sought on the whole grid.
_EVERY = 10


def draw(equation: Equation) -> list[str]:
    """The equation's charts as SVG. There are none if it has a pole or a gap."""
    if not equation.formula:
        return [_typed_chart(equation)]
    fault = singularity(equation)
    if fault and fault.kind != "flat":
        return []
    x, conversion, reference, dx = (
        points(equation),
        equation.conversion,
        float(equation.reference),
        float(equation.deviation),
    )
    influences = {
        f"{equation.influence} = {number(eta)} {unit_symbol(equation.influence_unit)}": float(eta)
        for eta in equation.influences
    }
    by_influence = {name: conversion.over(x, eta) for name, eta in influences.items()}
    deviations = {name: eta - reference for name, eta in influences.items() if eta != reference}
    deviations = deviations or {
        f"Δη = {number(equation.influence_deviation)}": float(equation.influence_deviation)
    }
    base, output_unit = conversion.over(x, reference), equation.output_unit

    def chart(
        title: str, unit: str, curves: dict[str, Any], worst: bool = True, note: str = ""
    ) -> str:
        return _chart(
            equation.measured + after_comma(unit_symbol(equation.unit)),
            x,
            title,
            unit,
            curves,
            worst,
            note,
        )

    svgs = [
        chart(
            _("Static characteristic"),
            output_unit,
            {name: taylor.output for name, taylor in by_influence.items()},
            False,
        ),
        chart(
            _("Nonlinearity"),
            output_unit,
            {name: taylor.nonlinearity(dx) for name, taylor in by_influence.items()},
        ),
        chart(
            _("Multiplicative error"),
            output_unit,
            {name: base.multiplicative(dx, d_eta) for name, d_eta in deviations.items()},
        ),
        chart(
            _("Additive error"),
            output_unit,
            {name: base.additive(d_eta) for name, d_eta in deviations.items()},
        ),
    ]
    relative, note = {}, ""
    for name, step in deviations.items():
        moved = conversion.over(x, reference + step)
        relative[name] = sweep.relative_error(conversion, x, reference, step)
        if (place := sweep.zero_of(x, moved.output, moved.sensitivity)) is not None:
            relative[name][np.abs(x - place) < (x[-1] - x[0]) / 25] = np.nan
            note = _("The output is zero near %(x)s, where a relative error has no meaning.") % {
                "x": estimate(place, 3)
            }
    svgs.append(chart(_("Relative error"), "%", relative, not note, note))
    if fault is None:
        u_b = {
            name: conversion.in_measured_units(base.u_b(dx, d_eta), base)
            for name, d_eta in deviations.items()
        }
        svgs.append(chart(_("Type B uncertainty"), equation.unit, u_b))
    return svgs


def _typed_chart(equation: Equation) -> str:
    """Typed coefficients hold for the whole range, so only the influence quantity varies."""
    etas = sweep.grid(
        float(min(equation.reference, *equation.influences)),
        float(max(equation.reference, *equation.influences)),
    )
    taylor = equation.conversion.at(0, 0)
    u_b = equation.conversion.in_measured_units(
        taylor.u_b(float(equation.deviation), etas - float(equation.reference)), taylor
    )
    axis = equation.influence + after_comma(unit_symbol(equation.influence_unit))
    return _chart(axis, etas, _("Type B uncertainty"), equation.unit, {"": u_b}, True, "")


def _chart(
    axis: str, x: Any, title: str, unit: str, curves: dict[str, Any], worst: bool, note: str
) -> str:
    unit = unit_symbol(unit)
    plot = charts.axes(axis, title + after_comma(unit), height=2.7)
    for (name, values), (colour, line, _marker) in zip(curves.items(), charts.SERIES, strict=False):
        plot.plot(x[::_EVERY], values[::_EVERY], color=colour, linestyle=line, label=name)
    values = np.array(list(curves.values()))
    if worst and np.isfinite(values).all() and values.any():
        row, column = np.unravel_index(np.abs(values).argmax(), values.shape)
        plot.plot(
            x[column], values[row, column], "o", color="black", markersize=8, fillstyle="none"
        )
        note = _("The ring marks the worst point: %(size)s at %(x)s.") % {
            "size": f"{estimate(float(values[row, column]), 3)} {unit}".strip(),
            "x": estimate(float(x[column]), 3) + after_comma(list(curves)[row]),
        }
    return charts.svg(plot, f"{title}. {note}")
