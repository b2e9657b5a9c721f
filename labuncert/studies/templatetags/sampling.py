from django import template
from django.utils.translation import gettext as _

from labuncert.core.pages import charts
from labuncert.core.templatetags.unit_symbols import unit_symbol

from ..sampling.bodies import SamplingReport

register = template.Library()


@register.simple_tag
def targets_chart(body: SamplingReport) -> str:
    """Draw each target's four values as SVG, the round's beside its duplicate's."""
    plot, count = (
        charts.axes(_("Target"), unit_symbol(body["unit"]), height=2.4),
        len(body["targets"]),
    )
    for side, label in enumerate((_("Round"), _("Duplicate"))):
        colour, _line, marker = charts.SERIES[side]
        places = [n + 0.24 * side - 0.12 for n in range(1, count + 1)]
        first, second = (
            [float(target["values"][2 * side + n]) for target in body["targets"]] for n in (0, 1)
        )
        plot.vlines(places, first, second, color=colour, linewidth=0.8)
        plot.plot(places * 2, first + second, marker, color=colour, label=label)
    plot.set_xticks(range(1, count + 1, 1 + count // 20))
    return charts.svg(plot, _("A line joins the two portions of one sample."))
