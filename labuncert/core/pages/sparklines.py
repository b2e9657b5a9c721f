"""Thumbnail charts, without Matplotlib, which would take a tenth of a second for each."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.html import format_html
from django.utils.safestring import mark_safe

from .charts import AMBER, BLUE, GREY, RED

_WIDTH, _HEIGHT, _MARGIN = 240, 56, 6


@dataclass(frozen=True)
class Dot:
    """A value. A bad one is drawn as a cross."""

    value: float
    is_bad: bool = False
    is_hollow: bool = False


def sparkline(
    dots: Sequence[Dot | None],
    *,
    limits: Sequence[float] = (),
    warnings: Sequence[float] = (),
    centre: float | None = None,
) -> str:
    """Evenly spaced values as SVG, or "" if there are none. None leaves a gap in the line.

    It is hidden from screen readers, so say beside it what it shows.
    """
    values = [dot.value for dot in dots if dot]
    if not values:
        return ""
    rules = [(y, RED, "6 3") for y in limits] + [(y, AMBER, "2 3") for y in warnings]
    rules += [] if centre is None else [(centre, GREY, "none")]
    heights = values + [rule[0] for rule in rules]
    low, high = min(heights), max(heights)

    def up(value: float) -> str:
        share = (value - low) / (high - low) if high > low else 0.5
        return f"{_HEIGHT - _MARGIN - share * (_HEIGHT - 2 * _MARGIN):.1f}"

    shapes = [(f"M0 {up(y)}H{_WIDTH}", colour, 0.8, dash, "none") for y, colour, dash in rules]
    line, marks = "", []
    for n, dot in enumerate(dots):
        if dot is None:
            continue
        place = f"{_MARGIN + (n + 0.5) * (_WIDTH - 2 * _MARGIN) / len(dots):.1f} {up(dot.value)}"
        line += f"{'L' if n and dots[n - 1] else 'M'}{place}"
        if dot.is_bad:
            marks.append((f"M{place}m-4 -4l8 8m0 -8l-8 8", RED, 2.2, "none", "none"))
        else:
            circle = f"M{place}m-2.2 0a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0 -4.4 0"
            marks.append((circle, BLUE, 1, "none", "#fff" if dot.is_hollow else BLUE))
    shapes += [(line, BLUE, 1.2, "none", "none"), *marks]
    path = '<path d="{}" stroke="{}" stroke-width="{}" stroke-dasharray="{}" fill="{}"/>'
    return format_html(
        '<svg class="sparkline" viewBox="0 0 {} {}" aria-hidden="true">{}</svg>',
        _WIDTH,
        _HEIGHT,
        mark_safe("".join(path.format(*shape) for shape in shapes)),  # noqa: S308 (figures only)
    )
