"""The dashboard's pictures. They are fetched after the page, so that it opens no slower."""

from dataclasses import dataclass
from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request
from labuncert.core.models import Laboratory
from labuncert.core.pages.sparklines import Dot, sparkline
from labuncert.quality.board.bodies import BoardPoint, BoardQuantity
from labuncert.quality.board.layout import column_of
from labuncert.quality.board.pictures import trend_thumbnail
from labuncert.quality.board.selectors import points_between
from labuncert.quality.control.series import XChart, x_charts

MOST_CHARTS, MOST_CONTROLS = 12, 30


@dataclass(frozen=True)
class ControlThumbnail:
    """An X chart's latest points, and the badge of the last one."""

    chart: XChart
    picture: str
    state: tuple[str, str]


def dashboard_pictures(request: Request) -> HttpResponse:
    """The points' trends and the control charts, as a part of a page."""
    context = {"trends": _trends(request.laboratory), "controls": _controls}
    return render(request, "dashboard_pictures.html", context)


def _trends(laboratory: Laboratory) -> list[tuple[BoardPoint, BoardQuantity, str]]:
    end = timezone.now().replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
    return [
        (point, quantity, trend_thumbnail(quantity, column_of(point, index)))
        for point in points_between(end - timedelta(hours=24), end, laboratory)
        for index, quantity in enumerate(point["quantities"])
        if quantity["latest"]
    ]


def _controls() -> list[ControlThumbnail]:
    in_use = [item for item in x_charts() if item[0].crm.in_use and item[0].method.in_use]
    in_use.sort(key=lambda item: not item[1])
    return [item for chart, _limited in in_use[:MOST_CHARTS] if (item := _thumbnail(chart))]


def _thumbnail(chart: XChart) -> ControlThumbnail | None:
    points = chart.points()[-MOST_CONTROLS:]
    if not points:
        return None
    last = points[-1]
    # One set of limits is drawn, so only the points that it judged.
    judged = [point for point in points if point.limits_from == last.limits_from]
    picture = sparkline(
        [Dot(float(point.value), is_bad=point.out_of_control) for point in judged],
        limits=[float(limit) for limit in last.action],
        warnings=[float(limit) for limit in last.warning],
        centre=None if last.centre is None else float(last.centre),
    )
    if last.out_of_control:
        state = "bad", _("Out of control")
    elif last.signals:
        state = "warn", _("Warning")
    else:
        # Not green: a hold may still be open, which the chart's own page tells.
        state = "off", _("Last control within limits") if last.action else _("No limits")
    return ControlThumbnail(chart, picture, state)
