"""A quantity's trend at a point, as a chart and as a thumbnail."""

from collections.abc import Sequence
from datetime import datetime
from math import nan
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.pages.sparklines import Dot, sparkline

from .bodies import BoardQuantity
from .layout import VERDICTS, Entry

_MARKERS = {
    "out": ("X", charts.RED),
    "near": ("^", charts.AMBER),
    "queried": ("D", charts.AMBER),
    "stopped": ("s", charts.GREY),
}


def trend_chart(quantity: BoardQuantity, column: Sequence[Entry]) -> str:
    """The values against time, or "" if there are none. The line avoids stopped values."""
    plotted = [(entry, y) for entry in column if (y := _height(entry)) is not None]
    if not plotted:
        return ""
    plot = charts.axes("", quantity["unit"], width=8, height=3.1)
    for n, limit in enumerate(quantity["limits"]):
        plot.axhline(
            limit, color=charts.RED, linestyle="--", label=None if n else _("Specification")
        )
    times: Any = [_time(entry) for entry in column]
    line = [nan if e.status == "stopped" or (y := _height(e)) is None else y for e in column]
    plot.plot(times, line, color=charts.BLUE, linewidth=0.9)

    def mark(chosen: list[tuple[Entry, float]], label: str, **style: Any) -> None:
        if chosen:
            when: Any = [_time(entry) for entry, _y in chosen]
            plot.plot(when, [y for _entry, y in chosen], linestyle="none", label=label, **style)

    ordinary = [item for item in plotted if item[0].status not in _MARKERS]
    dots = {"marker": "o", "color": charts.BLUE, "markersize": 5}
    mark([item for item in ordinary if _is_approved(item[0])], _("Approved"), **dots)
    unapproved = [item for item in ordinary if not _is_approved(item[0])]
    mark(unapproved, _("Not approved"), markerfacecolor="white", **dots)
    for verdict, (marker, colour) in _MARKERS.items():
        chosen = [item for item in plotted if item[0].status == verdict]
        mark(chosen, str(VERDICTS[verdict][1]), marker=marker, color=colour, markersize=8)
    plot.margins(y=0.15)
    charts.with_dates(plot)
    return charts.svg(plot, _("A value that is only a bound is in the table alone."))


def trend_thumbnail(quantity: BoardQuantity, column: Sequence[Entry]) -> str:
    """The same at a glance, with stopped values left out."""
    dots = [
        None
        if entry.status == "stopped" or (y := _height(entry)) is None
        else Dot(y, is_bad=entry.status == "out", is_hollow=not _is_approved(entry))
        for entry in column
    ]
    return sparkline(dots, limits=quantity["limits"])


def _height(entry: Entry) -> float | None:
    value = entry.cell["value"]
    if value is None or value["bound"] or value["unit"] != entry.quantity["unit"]:
        return None
    return float(value["value"])


def _time(entry: Entry) -> datetime:
    return datetime.fromisoformat(entry.round["at"])


def _is_approved(entry: Entry) -> bool:
    return bool(entry.cell["value"] and entry.cell["value"]["approved"])
