"""ODS workbooks, which keep each cell's text beside its value."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from .cells import (
    MAX_COLUMNS,
    UNCALCULATED,
    Broken,
    Sheet,
    dated_cell,
    exact,
    figure_cell,
    text_cell,
)
from .formats import EPOCHS
from .zipped import elements, local_name

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DEFAULT = f"{_TABLE}default-cell-style-name"
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_sheets(archive: ZipFile) -> Iterator[Sheet]:
    """The sheets of an ODS file."""
    hiding, merges = set(), list[tuple[int, int, int]]()
    sheet, number, column = Sheet(), 1, 0
    # The styles that strike through, and the style of each column's cells that name none.
    striking, defaults = set(), dict[int, str | None]()
    wanted = "style", "table", "table-column", "table-row"
    for name, item in elements(archive, "content.xml", *wanted):
        is_hidden = item.get(f"{_TABLE}visibility", "visible") != "visible"
        if name == "table-row":
            repeats = _count(item, "rows-repeated")
            cells = list(_cells(item))
            # Empty rows repeat to the sheet's end. Others soon meet its limit.
            for row in range(number, number + repeats * bool(cells)):
                for place, cell, height, style in cells:
                    is_struck = (style or item.get(_DEFAULT) or defaults.get(place)) in striking
                    sheet.put(row, place, cell, is_struck)
                    merges += [(row, row + height - 1, place)] * (height > 1)
                sheet.hidden_rows.update([row] * is_hidden)
            number += repeats
        elif name == "table-column":
            first, column = column, column + _count(item, "columns-repeated")
            sheet.hidden_columns.update(range(first, min(column, MAX_COLUMNS) * is_hidden))
            defaults |= dict.fromkeys(range(first, min(column, MAX_COLUMNS)), item.get(_DEFAULT))
        elif name == "style":
            if any(part.get(f"{_STYLE}text-line-through-style", "none") != "none" for part in item):
                striking.add(item.get(f"{_STYLE}name", ""))
            if any(part.get(f"{_TABLE}display") == "false" for part in item):
                hiding.add(item.get(f"{_STYLE}name"))
        else:
            sheet.name = item.get(f"{_TABLE}name", "")
            sheet.is_hidden = item.get(f"{_TABLE}style-name") in hiding
            for merge in merges:
                sheet.merge(*merge)
            yield Sheet(sheet.name, is_hidden=True) if sheet.is_hidden else sheet
            sheet, number, column, merges = Sheet(), 1, 0, []
            defaults.clear()


def _count(item: Element, what: str) -> int:
    return max(int(item.get(f"{_TABLE}number-{what}", 1)), 1)


def _cells(row: Element) -> Iterator[tuple[int, str, int, str | None]]:
    """The column, content, height and style of each cell that shows something."""
    column = 0
    for item in row:
        repeats = _count(item, "columns-repeated")
        if item.tag == f"{_TABLE}table-cell" and (cell := _cell(item)):
            for place in range(column, column + min(repeats, MAX_COLUMNS + 1)):
                yield place, cell, _count(item, "rows-spanned"), item.get(f"{_TABLE}style-name")
        column += repeats


def _cell(item: Element) -> str:
    kind = item.get(f"{_OFFICE}value-type")
    shown = " ".join(_text(part) for part in item if part.tag == f"{_TEXT}p")
    if item.get(_CALC_TYPE) == "error":
        return Broken(shown or "#N/A")
    if kind in ("float", "percentage", "currency") and (value := item.get(f"{_OFFICE}value")):
        if shown.startswith(("#", "Err:")) and isinstance(error := text_cell(shown), Broken):
            return error
        number = exact(float(value))
        if kind == "percentage":
            number = number.scaleb(2)
            shown = shown if "%" in shown else f"{number:f}%"
        return figure_cell(number, shown)
    if kind == "date":
        value = item.attrib[f"{_OFFICE}date-value"]
        moment = datetime.fromisoformat(value).replace(tzinfo=None)
        shows_time = ":" in (shown or value)
        return dated_cell(moment, shown, has_day=moment.year > 1899, shows_time=shows_time)
    if kind == "time" and (span := _DURATION.fullmatch(item.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in span.groups())
        moment = EPOCHS[False] + timedelta(days, seconds, minutes=minutes, hours=hours)
        return dated_cell(moment, shown, has_day=moment.year > 1899, shows_time=True)
    # A formula that gives an empty text still has its paragraph.
    if f"{_TABLE}formula" in item.attrib and not len(item) and kind != "string":
        return UNCALCULATED
    return text_cell(shown or item.get(f"{_OFFICE}string-value", ""))


def _text(element: Element) -> str:
    own = " " if local_name(element.tag) in ("s", "tab", "line-break") else element.text or ""
    return own + "".join(_text(part) + (part.tail or "") for part in element)
