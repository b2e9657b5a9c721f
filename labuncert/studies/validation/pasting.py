"""Groups from cells pasted out of a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.fields import DayField, decimal_text, split_numbers
from labuncert.core.templatetags.figures import number
from labuncert.metrology.precision import Group

from . import labels
from .data import MAX_GROUPS, MAX_VALUES, Datum, Purpose, Series

# Each line's number in the pasted text, and its cells.
_Table = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Preview:
    """A group as it was understood. For bias, the figures are differences."""

    series: Series
    lowest: Decimal
    highest: Decimal
    s: float | None
    doubt: str


@dataclass(frozen=True)
class Pasted:
    """The groups that were read from pasted cells, and what was left out."""

    groups: list[Series]
    # Sentences on the cells that were not taken as data.
    left_out: list[str]

    @property
    def previews(self) -> list[Preview]:
        return [_preview(series) for series in self.groups]


def read_pasted(
    text: str,
    layout: str,
    purposes: Sequence[Purpose],
    certified: str = "",
    *,
    name: str = "",
    first_row: str = "",
    first_column: str = "",
) -> Pasted:
    """Read "columns", a group in each; "rows" of group, value, certified value and date; or
    "samples", a row of parallel results for each, which make one group of this `name`.

    `first_row` and `first_column` are "labels" or "data". If empty, the cells decide.
    """
    if layout == "samples" and "trueness" in purposes:
        raise Refused(_("Parallel results of samples show only repeatability."), "purpose")
    table, left_out = _cells(text), list[str]()
    headings = _take_headings(table, layout, first_row, left_out)
    _drop_numbering(table, headings, layout, first_column, left_out)
    if layout == "samples":
        name, certified = name or _("Samples"), ""
        entries: Iterable[tuple[int, list[str]]] = (
            (line, [name, cell]) for line, cells in table for cell in cells if cell
        )
    else:
        entries = _from_columns(table, headings) if layout == "columns" else table
    groups: dict[str, list[Datum]] = {}
    for line, cells in entries:
        group, value, reference, day = [*cells, "", "", ""][:4]
        try:
            if any(cells[4:]) or not group or not value or len(group) > 300:
                raise ValidationError(
                    _("Give a group and a value, then any certified value and date.")
                )
            reference = reference or certified
            datum = {
                "value": decimal_text(value),
                "certified": decimal_text(reference) if reference else None,
                "day": _day(day),
                "of": str(line) if layout == "samples" else "",
            }
            groups.setdefault(group, []).append(Datum.model_validate(datum))
        except ValidationError as error:
            raise Refused(
                _("Line %(line)s: %(fault)s"), "text", line=line, fault=error.messages[0]
            ) from None
    if not groups:
        raise Refused(_("No data were found."), "text")
    return Pasted(as_series(groups, purposes, ""), left_out)


def as_series(
    groups: dict[str, list[Datum]], purposes: Sequence[Purpose], origin: str
) -> list[Series]:
    """A series for each group and purpose. Refused if they are more than a study may hold."""
    if len(groups) > MAX_GROUPS or sum(map(len, groups.values())) > MAX_VALUES:
        raise too_many()
    return [
        Series(name=name, purpose=purpose, values=tuple(values), origin=origin)
        for purpose in purposes
        for name, values in groups.items()
    ]


def too_many() -> Refused:
    """The refusal to raise when data exceed a study's limits."""
    return Refused(
        _("A study may have %(values)s values, in %(groups)s groups."),
        values=MAX_VALUES,
        groups=MAX_GROUPS,
    )


def _cells(text: str) -> _Table:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip("\t; ")]
    if len(lines) > MAX_VALUES + 1:
        raise too_many()
    mark = next((mark for mark in "\t;" if mark in text), None)
    table = [
        (n, [c.strip() for c in (line.split(mark) if mark else split_numbers(line))])
        for n, line in lines
    ]
    if sum(len(cells) for _n, cells in table) > 4 * (MAX_VALUES + 1):
        raise too_many()
    if any(len(cells) > MAX_GROUPS + 1 for _n, cells in table):
        raise too_many()
    return table


def _take_headings(table: _Table, layout: str, first_row: str, left_out: list[str]) -> list[str]:
    """Remove the headings, and a line of column numbers under them."""
    lines = [cells for _n, cells in table]
    if not lines or first_row == "data":
        return []
    if not first_row and not labels.is_heading(lines[0], lines[1:], by_size=layout == "columns"):
        return []
    twice = not first_row and len(lines) > 1 and labels.numbers_columns(lines[1], lines[2:])
    for _heading in range(1 + twice):
        line, cells = table.pop(0)
        left_out.append(
            _("Line %(line)s is taken as headings, not as data: %(cells)s")
            % {"line": line, "cells": _listed(cells)}
        )
    return lines[0]


def _drop_numbering(
    table: _Table, headings: list[str], layout: str, first_column: str, left_out: list[str]
) -> None:
    """Remove the columns of row numbers, from the headings too."""
    lines = [cells for _n, cells in table]
    width = max(map(len, lines), default=0)
    numbering = set() if first_column == "data" else labels.numbering_columns(lines, width)
    if layout == "rows":
        numbering &= {0}
    if first_column == "labels":
        numbering.add(0)
    if 0 in numbering and len(headings) == width - 1:
        # Cells parted by spaces cannot show an empty corner.
        headings.insert(0, "")
    for n in sorted(numbering):
        left_out.append(
            _("Column %(n)s is taken as labels, not as data: %(cells)s")
            % {"n": n + 1, "cells": _listed(labels.column(lines, n))}
        )
    for cells in [headings, *lines] if numbering else ():
        cells[:] = [cell for n, cell in enumerate(cells) if n not in numbering]


def _listed(cells: list[str]) -> str:
    return Truncator("; ".join(filter(None, cells[:50]))).chars(80)


def _from_columns(table: _Table, names: list[str]) -> Iterator[tuple[int, list[str]]]:
    width = max((len(cells) for _n, cells in table), default=0)
    names = [
        name or _("Group %(n)s") % {"n": n} for n, name in enumerate([*names, *[""] * width], 1)
    ][:width]
    if len(set(names)) < len(names):
        raise Refused(_("Two columns have the same name."), "text")
    for line, cells in table:
        yield from ((line, [name, cell]) for name, cell in zip(names, cells, strict=False) if cell)


def _preview(series: Series) -> Preview:
    is_bias = series.purpose == "trueness"
    values = [datum.difference if is_bias else datum.value for datum in series.values]
    one_material = is_bias or len({(datum.of, datum.certified) for datum in series.values}) == 1
    stray = next(filter(labels.stands_apart(values), values), None) if one_material else None
    doubt = ""
    if len(values) < 2:
        doubt = _("A single value shows no scatter, so it will not be used.")
    elif stray is not None:
        doubt = _("%(value)s is far from the rest. Is it a heading, a total or a slip?") % {
            "value": number(series.values[values.index(stray)].value)
        }
    elif is_bias and any(datum.certified is None for datum in series.values):
        doubt = _("With no certified value, each value is itself taken as a bias.")
    s = Group.of(values).s if one_material and len(values) > 1 else None
    return Preview(series, min(values), max(values), s, doubt)


def _day(text: str) -> date | None:
    return DayField().clean(text) if text else None
