from datetime import date
from itertools import cycle
from statistics import NormalDist
from typing import Any

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from .bodies import Drift, Histogram

_MOST_NAMED = 10


def histogram(bins: Histogram, label: str) -> str:
    """The SVG histogram of single errors, with the normal curve."""
    edges, counts = bins["edges"], bins["counts"]
    plot = charts.axes(label, _("Values"), height=2.3)
    plot.stairs(counts, edges, fill=True, color=charts.PALE)
    normal, area = NormalDist(bins["mean"], bins["s"]), sum(counts) * (edges[1] - edges[0])
    xs = [bins["mean"] + bins["s"] * step / 20 for step in range(-70, 71)]
    plot.plot(xs, [area * normal.pdf(x) for x in xs], color=charts.BLUE)
    return charts.svg(plot, _("The histogram, with the normal curve."))


def drift(groups: list[Drift], label: str) -> str:
    """The SVG chart of each group's bias, by day if all are dated and else by number."""
    dated = all(day for group in groups for day in group["days"])
    plot = charts.axes("" if dated else _("Number in the group"), label)
    for group, (colour, line, marker) in zip(groups, cycle(charts.SERIES)):
        places: list[Any] = [date.fromisoformat(day) for day in group["days"] if dated and day]
        points = sorted(
            zip(places or range(1, len(group["errors"]) + 1), group["errors"], strict=True)
        )
        name = (
            Truncator(group["name"].lstrip("_")).chars(30) if len(groups) <= _MOST_NAMED else None
        )
        plot.plot(
            *zip(*points, strict=True),
            color=colour,
            linestyle=line,
            marker=marker,
            linewidth=0.7,
            label=name,
        )
    plot.axhline(0, color=charts.GREY, linewidth=0.8)
    if dated:
        charts.with_dates(plot)
    return charts.svg(plot, _("Bias against time, by group."))
