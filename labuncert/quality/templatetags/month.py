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
    """Draw each day's mean and range as SVG. `first` and `last` are the period's ISO dates."""
    start, end = date.fromisoformat(first), date.fromisoformat(last)
    days = material["days"]
    places = [(date.fromisoformat(day["day"]) - start).days for day in days]
    length = (end - start).days + 1
    plot = charts.axes("", unit_symbol(material["unit"]), width=5.2, height=2.0)
    lowest, highest = [day["lowest"] for day in days], [day["highest"] for day in days]
    size = 2 if length > 31 else 4
    plot.vlines(places, lowest, highest, color=charts.PALE, linewidth=size)
    plot.plot(
        places,
        [day["mean"] for day in days],
        color=charts.BLUE,
        marker="o",
        linewidth=0.7,
        markersize=size,
    )
    for n, limit in enumerate(material["limits"]):
        plot.axhline(
            limit, color=charts.RED, linestyle="--", label=None if n else _("Specification")
        )
    quarters = [(start.replace(month=month) - start).days for month in (1, 4, 7, 10)]
    ticks = quarters if length > 31 else list(range(0, length, 7))
    names = [date_format(start + timedelta(days=day), "SHORT_DATE_FORMAT") for day in ticks]
    plot.set_xticks(ticks, names)
    plot.set_xlim(-length / 30, length)
    plot.margins(y=0.15)
    return charts.svg(plot, _("Each day's mean, on a bar from its lowest to its highest result."))
