"""A quantity's trend at a point, as a chart and as a thumbnail."""

from collections.abc import Sequence
from datetime import datetime, timedelta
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
    labelled = set()
    for entry, y in plotted:
        marker, colour = _MARKERS.get(entry.status, ("o", charts.BLUE))
        approved, special = _is_approved(entry), entry.status in _MARKERS
        ordinary = _("Approved") if approved else _("Not approved")
        label = str(VERDICTS[entry.status][1]) if special else ordinary
        plot.plot(
            times[column.index(entry)],
            y,
            linestyle="none",
            marker=marker,
            markersize=8 if special else 5,
            color=colour,
            markerfacecolor=colour if approved else "white",
            label=None if label in labelled else label,
        )
        labelled.add(label)
    plot.set_xlim(times[0] - timedelta(hours=1), times[-1] + timedelta(hours=1))
    plot.margins(y=0.15)
    charts.with_dates(plot)
    return charts.svg(
        plot,
        _("A hollow mark is not approved. A value that is only a bound is in the table alone."),
    )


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
