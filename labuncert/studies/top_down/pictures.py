"""The picture of a level: every difference from a reference, between the two uncertainties."""

from datetime import date, timedelta
from itertools import cycle
from typing import Any

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from .bodies import ReviewedLevel


def differences(level: ReviewedLevel, unit: str) -> str:
    """The SVG chart of a level's controls and rounds against time. `unit` is the review's scale."""
    plot, every_day = charts.axes("", f"{_('Difference')}, {unit}".strip(", "), width=8), []

    def draw(days: list[str], values: list[float], label: str, **style: Any) -> None:
        places: list[Any] = [date.fromisoformat(day) for day in days]
        every_day.extend(places)
        plot.plot(places, values, linestyle="none", label=label, **style)

    for series, marker in zip(level["controls"], cycle("o^sv")):
        name = Truncator(series["crm"].lstrip("_")).chars(30)
        draw(series["days"], series["differences"], name, color=charts.BLUE, marker=marker)
    if rounds := level["rounds"]:
        days, biases = [item["day"] for item in rounds], [item["bias"] for item in rounds]
        draw(days, biases, _("Proficiency tests"), color=charts.GREEN, marker="D", markersize=6)
    bands = [(level["U"], _("± U from quality control"), charts.AMBER, "--")]
    if stated := level["stated"]:
        bands.append((stated["U"], _("± U of the method"), charts.GREY, "-"))
    for U, name, colour, style in bands:
        plot.axhline(U, color=colour, linestyle=style, label=name)
        plot.axhline(-U, color=colour, linestyle=style)
    plot.axhline(0, color=charts.GREY, linewidth=0.5)
    margin = max((max(every_day) - min(every_day)) / 30, timedelta(days=3))
    plot.set_xlim(min(every_day) - margin, max(every_day) + margin)
    charts.with_dates(plot)
    caption = _("Our results less their reference values. About 19 in 20 lie within a true U.")
    return charts.svg(plot, caption)
