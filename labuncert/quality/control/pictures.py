from collections.abc import Sequence
from typing import Any

from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from .series import Point


def control_chart(points: Sequence[Point], label: str, caption: str, *, holds: bool) -> str:
    """Draw a control chart as SVG. Unless it `holds` results, every signal is only a warning.

    Points are evenly spaced, because a shift puts forty into a few hours.
    """
    plot, places = charts.axes("", label, width=8, height=3.1), range(len(points))

    def line(values: list[Any], name: str | None, **style: Any) -> None:
        if any(value is not None for value in values):
            drawn = [float("nan") if value is None else float(value) for value in values]
            plot.plot(places, drawn, label=name, **style)

    steps = {"drawstyle": "steps-mid", "linewidth": 1}
    line([point.centre for point in points], _("Centre"), color=charts.GREY, **steps)
    for field, name, colour, style in (
        ("warning", _("Warning limit"), charts.AMBER, "--"),
        ("action", _("Action limit"), charts.RED, "-"),
        ("smoothed_limits", _("EWMA limit"), charts.GREEN, ":"),
    ):
        for end in (0, 1):
            ends = [
                getattr(point, field)[end] or None if getattr(point, field) else None
                for point in points
            ]
            line(ends, name if end else None, color=colour, linestyle=style, **steps)
    line([point.smoothed for point in points], "EWMA", color=charts.GREEN, linewidth=1.8)
    line([point.value for point in points], None, color=charts.BLUE, marker="o", linewidth=0.7)
    marks = {"linestyle": "none", "markersize": 8}
    failed = [point.value if holds and point.out_of_control else None for point in points]
    warned = [
        point.value if point.signals and not (holds and point.out_of_control) else None
        for point in points
    ]
    line(warned, _("Warning"), color=charts.AMBER, marker="^", **marks)
    line(failed, _("Out of control"), color=charts.RED, marker="X", **marks)
    days = [
        date_format(localtime(point.record.measured_at), "SHORT_DATE_FORMAT") for point in points
    ]
    plot.xaxis.set_major_formatter(lambda place, _n: days[round(place)])
    plot.set_xticks(places[:: 1 + len(points) // 6])
    links = [
        (n, float(point.value), point.record.get_absolute_url(), point.record.number)
        for n, point in enumerate(points)
    ]
    return charts.svg(plot, caption, links)
