"""Charts as SVG, the same on pages and in PDFs."""

import io
import re
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe

from ..templatetags.figures import estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, PALE, RED, AMBER, GREEN, GREY = (
    "#2a6f97",
    "#a9c9de",
    "#a11d1d",
    "#a86500",
    "#14602f",
    "#526270",
)
# Series differ by line and marker too, never by colour alone.
SERIES = (
    (BLUE, "-", "o"),
    (AMBER, "--", "s"),
    (GREEN, "-.", "^"),
    (RED, ":", "D"),
    (GREY, (0, (5, 1, 1, 1, 1, 1)), "v"),
)


@cache
def _configure() -> None:
    import matplotlib

    matplotlib.rcParams.update(
        {
            "svg.fonttype": "none",
            "svg.hashsalt": "labuncert",
            # A $ in a user's text is a dollar sign.
            "text.parse_math": False,
            "font.size": 8.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": GREY,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "#e8edf1",
            "legend.frameon": False,
            "lines.linewidth": 1.3,
            "lines.markersize": 4,
        }
    )


def axes(x_label: str, y_label: str, *, width: float = 7.0, height: float = 2.9) -> "Axes":
    """Empty axes in the house style, on a new figure whose size is in inches."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    _configure()
    plot = Figure((width, height), layout="constrained").add_subplot(xlabel=x_label, ylabel=y_label)
    for axis in (plot.xaxis, plot.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _place: estimate(float(value), 10)))
    return plot


def with_dates(plot: "Axes") -> None:
    """Label the x axis with local dates, and with times too if it spans four days or less."""
    from matplotlib import dates

    zone: Any = timezone.get_current_timezone()
    start, end = plot.get_xlim()
    pattern = "SHORT_DATE_FORMAT" if end - start > 4 else "SHORT_DATETIME_FORMAT"
    plot.xaxis.set_major_locator(dates.AutoDateLocator(zone, minticks=2, maxticks=6))  # type: ignore[no-untyped-call]
    plot.xaxis.set_major_formatter(
        lambda day, _place: date_format(dates.num2date(day, zone), pattern)  # type: ignore[no-untyped-call]
    )


def svg(plot: "Axes", caption: str, links: Sequence[tuple[Any, float, str, str]] = ()) -> str:
    """The chart as a <figure>, with a legend if any series has a label.

    `links` are (x, y, address, name) of points that lead to a page.
    """
    figure = plot.get_figure(root=True)
    if figure is None:
        raise ValueError("The axes belong to no figure.")
    if labels := plot.get_legend_handles_labels()[1]:
        fit = int(figure.get_figwidth() * 13 / (max(map(len, labels)) + 6))
        figure.legend(loc="outside lower center", ncols=max(min(len(labels), fit), 1))
    written = io.StringIO()
    figure.savefig(written, format="svg", metadata={"Date": None})
    drawing = written.getvalue()
    drawing = drawing[drawing.index("<svg") :]
    drawing = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", drawing, flags=re.DOTALL)
    drawing = re.sub(r' width="[\d.]+pt" height="[\d.]+pt"', "", drawing, count=1)
    drawing = re.sub(r'<g id="[^"]*"', "<g", drawing)
    drawing = re.sub(r"font-family: [^;\"]*", "font-family: Document, sans-serif", drawing)
    spots = []
    for x, y, address, name in links:
        across, up = figure.transFigure.inverted().transform(
            plot.transData.transform((plot.convert_xunits(x), y))  # type: ignore[no-untyped-call]
        )
        left, top = 72 * figure.get_figwidth() * across, 72 * figure.get_figheight() * (1 - up)
        spots.append((address, name, f"{left:.1f}", f"{top:.1f}"))
    # For the mouse. The table beside a chart has the same links for the keyboard.
    circle = '<circle cx="{}" cy="{}" r="5" opacity="0"/>'
    spot = '<a href="{}" tabindex="-1"><title>{}</title>' + circle + "</a>"
    drawing = drawing.replace("</svg>", format_html_join("", spot, spots) + "</svg>")
    return format_html(
        '<figure class="chart">{}<figcaption>{}</figcaption></figure>',
        mark_safe(drawing),  # noqa: S308 - Matplotlib escapes its text
        caption,
    )
