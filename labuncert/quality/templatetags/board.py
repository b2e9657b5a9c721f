from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import number

from ..board import layout
from ..board.bodies import BoardCell, BoardPoint, BoardQuantity, BoardRound, BoardValue, ShiftBody

register = template.Library()


@register.filter
def board_value(value: BoardValue | None, unit: str) -> str:
    """A value with its signs, and their words for a screen reader. `unit` is its heading's."""
    if value is None:
        return "—"
    other_unit = "" if value["unit"] == unit else value["unit"]
    sign, meaning = layout.VERDICTS.get(value["verdict"], ("", ""))
    words = "; ".join(value["remarks"]) or meaning or _("Approved")
    return format_html(
        '<span class="value is-{}{}" title="{}: {}"><span class="digits">{}</span>'
        '<span class="signs" aria-hidden="true">{}{}</span><span class="spoken"> {}</span></span>',
        value["verdict"],
        "" if value["approved"] else " unapproved",
        value["statement"],
        words,
        f"{value['bound']} {number(value['value'])} {other_unit}".strip(),
        "" if value["approved"] else "*",
        sign,
        words,
    )


@register.filter
def board_cell(cell: BoardCell, unit: str) -> str:
    """A cell's value, or why it has none."""
    if cell["value"] or not cell["gap"]:
        return board_value(cell["value"], unit)
    return format_html(
        '<span class="gap is-{0}" title="{2}"><span aria-hidden="true">{1}</span>'
        '<span class="spoken">{2}</span></span>',
        cell["gap"],
        *layout.GAPS[cell["gap"]],
    )


@register.filter
def gap_words(gap: str) -> str:
    """Why a cell has no value, in words."""
    return str(layout.GAPS[gap][1]) if gap else "—"


@register.filter
def clock(moment: datetime | str) -> str:
    """A time of day. In the hour that a clock change repeats, it has its offset."""
    given = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    local = timezone.localtime(given)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    # A stored time is shown in the zone that it was frozen in.
    shown = given if isinstance(moment, str) else local
    return shown.isoformat(timespec="minutes")[11 : None if repeated else 16]


@register.filter
def short_day(moment: str) -> str:
    """The date of a stored time."""
    return date_format(datetime.fromisoformat(moment), "SHORT_DATE_FORMAT")


@register.filter
def board_counts(body: ShiftBody) -> dict[str, int]:
    """The shift's troubles, counted."""
    return layout.counts(body)


@register.filter
def cells_of(point: BoardPoint, one_round: BoardRound) -> list[tuple[BoardQuantity, BoardCell]]:
    """Each of a point's quantities with its cell in that round."""
    return list(zip(point["quantities"], one_round["cells"], strict=True))
