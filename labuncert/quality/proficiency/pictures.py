"""The chart of scores over the years."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import cycle
from typing import Any, NamedTuple

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from ..models.proficiency import ScoreName
from .selectors import ScoreRow

# A score beyond this is drawn here, so that one blunder does not flatten the rest.
EDGE = 6.0
_MOST_NAMED = 10
# These three share the limits of 2 and 3.
_CHARTED: tuple[ScoreName, ...] = ("z", "z_prime", "zeta")


class _Point(NamedTuple):
    moment: datetime
    height: float
    row: ScoreRow


def score_chart(rows: Sequence[ScoreRow]) -> str:
    """The SVG chart of the scores in use, with a series for each quantity. Empty with none."""
    series: dict[str, list[_Point]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.score.result.measured_at):
        result, figures = row.score.result, row.score.figures
        if figures and figures["signals"] and row.score.in_use:
            value = next(figures["scores"][name] for name in _CHARTED if name in figures["signals"])
            point = _Point(result.measured_at, max(-EDGE, min(value, EDGE)), row)
            series[result.quantity].append(point)
    if not series:
        return ""
    plot = charts.axes("", _("Score"), width=8, height=3.2)

    def draw(points: Sequence[_Point], label: str | None, **style: Any) -> None:
        if points:
            moments: list[Any] = [point.moment for point in points]
            plot.plot(moments, [point.height for point in points], label=label, **style)

    for (name, points), (colour, line, marker) in zip(series.items(), cycle(charts.SERIES)):
        label = Truncator(name.lstrip("_")).chars(40) if len(series) <= _MOST_NAMED else None
        draw(points, label, color=colour, linestyle=line, marker=marker, linewidth=0.7)
    every = [point for points in series.values() for point in points]
    marks = {"linestyle": "none", "markersize": 10, "fillstyle": "none"}
    failed = [point for point in every if point.row.score.signal == "action"]
    draw(failed, _("Calls for action"), color=charts.RED, marker="o", **marks)
    retyped = [point for point in every if point.row.once_called_for_action]
    draw(retyped, _("Earlier figures called for action"), color=charts.GREY, marker="s", **marks)
    plot.axhline(0, color=charts.GREY, linewidth=0.8)
    for limit, name, colour, style in (
        (2, _("Warning limit"), charts.AMBER, "--"),
        (3, _("Action limit"), charts.RED, "-"),
    ):
        plot.axhline(limit, color=colour, linestyle=style, linewidth=1, label=name)
        plot.axhline(-limit, color=colour, linestyle=style, linewidth=1)
    reach = max(3.0, *(abs(point.height) for point in every)) + 0.6
    plot.set_yticks(range(-int(reach), int(reach) + 1))
    plot.set_ylim(-reach, reach)
    first, last = min(point.moment for point in every), max(point.moment for point in every)
    margin = max((last - first) / 20, timedelta(days=15))
    plot.set_xlim(first - margin, last + margin)  # type: ignore[arg-type]
    charts.with_dates(plot)
    links = [
        (moment, height, row.score.get_absolute_url(), f"{row.score}: {row.score.summary}")
        for moment, height, row in every
    ]
    caption = _("z, or z′ where that counts, or else ζ. A score beyond ±6 is drawn at 6.")
    return charts.svg(plot, caption, links)
