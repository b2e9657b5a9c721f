"""The static characteristic and each error over the range, with the worst point marked."""

from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from labuncert.core import charts
from labuncert.core.templatetags.figures import estimate, number
from labuncert.core.templatetags.records import after_comma
from labuncert.metrology import sweep

from .analysis import points, singularity
from .equation import Equation

# Enough for a smooth line. The worst point is sought on the whole grid.
_EVERY = 10


def draw(e: Equation) -> list[str]:
    if not e.formula:
        return [_typed(e)]
    fault = singularity(e)
    if fault and fault.kind != "flat":
        return []
    x, conversion, reference, dx = points(e), e.conversion, float(e.reference), float(e.deviation)
    named = {
        f"{e.influence} = {number(eta)} {e.influence_unit}": float(eta) for eta in e.influences
    }
    at = {name: conversion.over(x, eta) for name, eta in named.items()}
    away = {name: eta - reference for name, eta in named.items() if eta != reference}
    away = away or {f"Δη = {number(e.influence_deviation)}": float(e.influence_deviation)}
    base, out = conversion.over(x, reference), e.output_unit

    def chart(
        title: str, unit: str, curves: dict[str, Any], worst: bool = True, note: str = ""
    ) -> str:
        return _chart(e.measured + after_comma(e.unit), x, title, unit, curves, worst, note)

    found = [
        chart(_("Static characteristic"), out, {n: c.output for n, c in at.items()}, False),
        chart(_("Nonlinearity"), out, {n: c.nonlinearity(dx) for n, c in at.items()}),
        chart(
            _("Multiplicative error"), out, {n: base.multiplicative(dx, d) for n, d in away.items()}
        ),
        chart(_("Additive error"), out, {n: base.additive(d) for n, d in away.items()}),
    ]
    relative, note = {}, ""
    for name, step in away.items():
        moved = conversion.over(x, reference + step)
        relative[name] = sweep.relative_error(conversion, x, reference, step)
        if (place := sweep.zero_of(x, moved.output, moved.sensitivity)) is not None:
            relative[name][np.abs(x - place) < (x[-1] - x[0]) / 25] = np.nan
            note = _("The output is zero near %(x)s, where a relative error has no meaning.") % {
                "x": estimate(place, 3)
            }
    found.append(chart(_("Relative error"), "%", relative, not note, note))
    if fault is None:
        u_b = {n: conversion.in_measured_units(base.u_b(dx, d), base) for n, d in away.items()}
        found.append(chart(_("Type B uncertainty"), e.unit, u_b))
    return found


def _typed(e: Equation) -> str:
    """Typed coefficients hold for the whole range, so only the influence quantity varies."""
    etas = sweep.grid(
        float(min(e.reference, *e.influences)), float(max(e.reference, *e.influences))
    )
    found = e.conversion.at(0, 0)
    u_b = e.conversion.in_measured_units(
        found.u_b(float(e.deviation), etas - float(e.reference)), found
    )
    axis = e.influence + after_comma(e.influence_unit)
    return _chart(axis, etas, _("Type B uncertainty"), e.unit, {"": u_b}, True, "")


def _chart(
    axis: str, x: Any, title: str, unit: str, curves: dict[str, Any], worst: bool, note: str
) -> str:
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
