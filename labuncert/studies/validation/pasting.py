"""Groups from cells pasted out of a spreadsheet."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.fields import DayField, decimal_text, split_numbers

from .data import MAX_GROUPS, MAX_VALUES, Datum, Purpose, Series


def read_pasted(
    text: str, layout: str, purposes: Sequence[Purpose], certified: str = ""
) -> list[Series]:
    """`layout` is "columns", a group in each; or "rows" of group, value, certified value, date."""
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
    groups: dict[str, list[Datum]] = {}
    for number, cells in _from_columns(table) if layout == "columns" else _from_rows(table):
        name, value, reference, day = [*cells, "", "", ""][:4]
        try:
            if any(cells[4:]) or not name or len(name) > 300:
                raise ValidationError(
                    _("Give a group and a value, then any certified value and date.")
                )
            reference = reference or certified
            datum = {
                "value": decimal_text(value),
                "certified": reference and decimal_text(reference),
            }
            datum = {key: text for key, text in datum.items() if text}
            groups.setdefault(name, []).append(Datum.model_validate(datum | {"day": _day(day)}))
        except ValidationError as error:
            raise Refused(
                _("Line %(line)s: %(fault)s"), "text", line=number, fault=error.messages[0]
            ) from None
    return as_series(groups, purposes, "")


def as_series(
    groups: dict[str, list[Datum]], purposes: Sequence[Purpose], origin: str
) -> list[Series]:
    if len(groups) > MAX_GROUPS or sum(map(len, groups.values())) > MAX_VALUES:
        raise too_many()
    return [
        Series(name=name, purpose=purpose, values=tuple(values), origin=origin)
        for purpose in purposes
        for name, values in groups.items()
    ]


def too_many() -> Refused:
    return Refused(
        _("A study may have %(values)s values, in %(groups)s groups."),
        values=MAX_VALUES,
        groups=MAX_GROUPS,
    )


_Table = list[tuple[int, list[str]]]


def _is_heading(cell: str) -> bool:
    return bool(re.search(r"[^\W\deE]|^[eE]", cell))


def _from_columns(table: _Table) -> Iterable[tuple[int, list[str]]]:
    named = bool(table) and any(map(_is_heading, table[0][1]))
    names = table[0][1] if named else []
    if len(set(filter(None, names))) < len(list(filter(None, names))):
        raise Refused(_("Two columns have the same name."), "text")
    for number, cells in table[named:]:
        for column, cell in enumerate(cells):
            if cell:
                name = names[column] if names[column:] else ""
                yield number, [name or _("Group %(n)s") % {"n": column + 1}, cell]


def _from_rows(table: _Table) -> Iterable[tuple[int, list[str]]]:
    return table[1:] if table and any(map(_is_heading, table[0][1][1:2])) else table


def _day(text: str) -> date | None:
    return DayField().clean(text) if text else None
