from datetime import date, timedelta

from django import template
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.templatetags.unit_symbols import unit_symbol

from ..month.bodies import MaterialMonth

register = template.Library()


@register.simple_tag
def material_chart(material: MaterialMonth, first: str, last: str) -> str:
    """Draw each day's mean and range as SVG. `first` and `last` are the month's ISO dates."""
    start, end = date.fromisoformat(first), date.fromisoformat(last)
    days = material["days"]
    places = [date.fromisoformat(day["day"]).day for day in days]
    plot = charts.axes("", unit_symbol(material["unit"]), width=5.2, height=2.0)
    lowest, highest = [day["lowest"] for day in days], [day["highest"] for day in days]
    plot.vlines(places, lowest, highest, color=charts.PALE, linewidth=4)
    plot.plot(places, [day["mean"] for day in days], color=charts.BLUE, marker="o", linewidth=0.7)
    for n, limit in enumerate(material["limits"]):
        plot.axhline(
            limit, color=charts.RED, linestyle="--", label=None if n else _("Specification")
        )
    ticks = range(1, end.day + 1, 7)
    names = [date_format(start + timedelta(days=day - 1), "SHORT_DATE_FORMAT") for day in ticks]
    plot.set_xticks(ticks, names)
    plot.set_xlim(0, end.day + 1)
    plot.margins(y=0.15)
    return charts.svg(plot, _("Each day's mean, on a bar from its lowest to its highest result."))
