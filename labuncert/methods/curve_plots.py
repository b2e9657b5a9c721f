"""A calibration curve and its residuals, drawn."""

from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.templatetags.records import after_comma
from labuncert.core.templatetags.unit_symbols import unit_symbol

from .calculation import Calculation
from .curves import refitted

_STEPS = 40


def curve_plots(calculation: Calculation) -> list[str]:
    """Two SVG figures: the standards with the fit, and their residuals. None without a curve."""
    curve, measurand = calculation.curve, calculation.measurand
    if curve is None:
        return []
    x_label = measurand.symbol + after_comma(unit_symbol(measurand.unit))
    y_unit = after_comma(unit_symbol(curve.signal.unit))
    low, high, fit = min(curve.x), max(curve.x), refitted(curve)
    grid = [low + (high - low) * step / _STEPS for step in range(_STEPS + 1)]

    line = charts.axes(x_label, curve.signal.symbol + y_unit, height=2.5)
    line.plot(grid, [fit.predict(x).value for x in grid], color=charts.GREY)
    line.plot(curve.x, curve.y, "o", color=charts.BLUE)

    residuals = charts.axes(x_label, _("Residual") + y_unit, height=1.6)
    residuals.axhline(0, color=charts.GREY)
    residuals.plot(curve.x, curve.residuals, "o", color=charts.BLUE)
    return [
        charts.svg(line, _("The standards, and the curve fitted to them by least squares.")),
        charts.svg(residuals, _("Residuals should scatter about zero, with no bend or funnel.")),
    ]
