"""The chart of an instrument's intermediate checks."""

from collections.abc import Sequence
from typing import Any

from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from .models import IntermediateCheck


def check_chart(checks: Sequence[IntermediateCheck]) -> str:
    """Their deviations as SVG, oldest first, each between the tolerances of its own time.

    Points are evenly spaced, so that a check which was repeated shows every attempt.
    """
    schedule, places = checks[0].schedule, range(len(checks))
    plot = charts.axes("", f"{_('Deviation')}, {schedule.tolerance_unit}", width=8, height=2.6)
    deviations = [float(check.as_tolerance(check.deviation)) for check in checks]
    tolerances = [float(check.as_tolerance(check.tolerance)) for check in checks]
    edges = [place - 0.5 for place in range(len(checks) + 1)]
    for sign, name in ((1, _("Tolerance")), (-1, None)):
        limits = [sign * tolerance for tolerance in tolerances]
        plot.stairs(limits, edges, baseline=None, color=charts.RED, label=name)
    plot.axhline(0, color=charts.GREY, linewidth=1)
    plot.plot(places, deviations, color=charts.BLUE, marker="o", linewidth=0.7)

    def mark(chosen: list[int], name: str, **style: Any) -> None:
        if chosen:
            values = [deviations[n] for n in chosen]
            plot.plot(chosen, values, label=name, linestyle="none", markersize=8, **style)

    failed = [n for n in places if not checks[n].is_good]
    mark(failed, _("Check failed"), color=charts.RED, marker="X")
    withdrawn = [n for n in places if checks[n].status == IntermediateCheck.Status.WITHDRAWN]
    mark(withdrawn, _("Withdrawn"), color=charts.GREY, marker="s", fillstyle="none")
    days = [date_format(localtime(check.checked_at), "SHORT_DATE_FORMAT") for check in checks]
    plot.xaxis.set_major_formatter(lambda place, _n: days[round(place)])
    plot.set_xticks(places[:: 1 + len(checks) // 6])
    links = [(n, deviations[n], checks[n].get_absolute_url(), checks[n].summary) for n in places]
    return charts.svg(plot, f"{schedule}: {schedule.limits}", links)
