import re
from typing import Any

from django import template
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from labuncert.core.pages import charts

from ..bodies import ReportedReadings

register = template.Library()


@register.filter
def error_chart(readings: ReportedReadings) -> str:
    """Each error as a share of its limit, so that absolute and relative limits share one scale."""
    shares = [
        (
            Truncator(series["label"]).chars(18),
            errors["error_rel" if series["sub_range"]["relative"] else "error_abs"]
            / float(series["sub_range"]["limit"]),
            errors["passed"],
        )
        for series in readings["series"]
        if (errors := series["errors"])
    ]
    if readings["detection_limit"] is not None:
        share = readings["detection_limit"] / float(readings["max_detection_limit"])
        shares.append((_("Detection limit"), share, bool(readings["blank_passed"])))
    if not shares:
        return ""
    plot = charts.axes(_("% of the limit"), "", height=0.9 + 0.25 * len(shares))
    for place, (_name, share, passed) in enumerate(shares):
        style: dict[str, Any] = (
            {"color": charts.BLUE} if passed else {"color": charts.RED, "hatch": "//"}
        )
        plot.barh(-place, 100 * share, height=0.6, **style)
    plot.yaxis.set_major_formatter(lambda place, _n: shares[-round(place)][0])
    plot.set_yticks([-place for place in range(len(shares))])
    plot.axvline(100, color=charts.RED, linestyle="--")
    plot.set_xlim(0, 110 * max(1, *(share for _name, share, _passed in shares)))
    return charts.svg(plot, _("Each error against its limit."))


@register.filter
def subscripts(text: str) -> str:
    """Δ_A in a sentence, with its subscript."""
    *parts, rest = re.split(r"(?<=\b[^\W\d_])_([^\W_]+)\b", text)
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return format_html("{}{}", format_html_join("", "{}<sub>{}</sub>", pairs), rest)
