"""CSV, XLSX, XLS and ODS files as grids of text. Dates come as ISO 8601."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

from .text import decode

MAX_BYTES = 20 * 2**20
MAX_UNPACKED = 100 * 2**20
MAX_ROWS, MAX_COLUMNS, MAX_SHEETS = 20_000, 200, 20

# Each row that is not empty, with its number in the file.
Grid = list[tuple[int, list[str]]]

# Terminal colours, control characters and marks of no width.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\u200b-\u200f\u202a-\u202e\u2060\u00ad\0-\x08\x0e-\x1b\x7f]"
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_grids(data: bytes) -> list[Grid]:
    """Each sheet of a workbook, or each way in which a text file might be parted into cells."""
    if len(data) > MAX_BYTES:
        raise InputError(
            _("The file is too large: the limit is %(limit)s MB."), limit=MAX_BYTES // 2**20
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            grids = list(_sheets(data))
        except InputError:
            raise
        # Each library has errors of its own for a damaged file, and one of them panics.
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt | SystemExit):
                raise
            raise InputError(_("The workbook is damaged, or locked with a password.")) from None
    else:
        grids = _grids_by_delimiter(decode(data))
    if not any(grids):
        raise InputError(_("The file is empty."))
    return [grid for grid in grids if grid]


def _grids_by_delimiter(text: str) -> list[Grid]:
    if text.lstrip()[:1] == "<":
        raise InputError(_("This is not a CSV, XLSX, XLS or ODS file."))
    if max(text.count("\n"), text.count("\r")) > 5 * MAX_ROWS:
        raise _too_many()
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    marks = declared[1] if declared else [mark for mark in "\t;,|" if mark in text] or ","
    grids, faults = [], []
    for mark in marks:
        source = io.StringIO(text[declared.end() if declared else 0 :], newline="")
        try:
            grids.append(_grid(csv.reader(source, delimiter=mark, skipinitialspace=True)))
        except InputError as error:
            faults.append(error)
        except (csv.Error, ValueError, TypeError):
            faults.append(
                InputError(_("A quotation mark is never closed, or a cell is far too long."))
            )
    if not grids:
        raise faults[0]
    return grids


def _sheets(data: bytes) -> Iterator[Grid]:
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                raise InputError(
                    _("The workbook unpacks to more than %(limit)s MB."),
                    limit=MAX_UNPACKED // 2**20,
                )
            if "content.xml" not in archive.namelist():
                yield from _excel(data)
                return
            _require_small(archive)
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names[:MAX_SHEETS]:
        sheet = book.get_sheet_by_name(name)
        if sheet.total_height > 5 * MAX_ROWS:
            raise _too_many()
        yield _grid(map(_text, row) for row in sheet.to_python(skip_empty_area=False))


def _excel(data: bytes) -> Iterator[Grid]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"][
        :MAX_SHEETS
    ]:
        # A file may state any size for its sheets.
        sheet.reset_dimensions()
        yield _grid(
            [_text(cell.value, cell.number_format or "") for cell in row]
            for row in sheet.iter_rows()
        )


def _require_small(archive: zipfile.ZipFile) -> None:
    """A few bytes of ODS can repeat a cell a billion times, and its reader would make them all."""
    from defusedxml.ElementTree import iterparse

    rows = 0
    for _event, element in iterparse(archive.open("content.xml"), forbid_dtd=True):
        if element.tag == f"{_TABLE}table":
            rows = 0
        elif element.tag == f"{_TABLE}table-row":
            rows += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            columns = 0
            for cell in element:
                columns += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                filled = len(cell) or any("value" in name for name in cell.attrib)
                if filled and (rows > 5 * MAX_ROWS or columns > MAX_COLUMNS):
                    raise _too_many()
            element.clear()


def _grid(rows: Iterable[Iterable[str]]) -> Grid:
    grid: Grid = []
    for number, row in enumerate(rows, 1):
        cells = [_clean(cell) if cell else "" for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            grid.append((number, cells))
        # Title rows and the header are not counted against the limit.
        if len(cells) > MAX_COLUMNS or len(grid) > MAX_ROWS + 50:
            raise _too_many()
    return grid


def _clean(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    # How exports keep Excel from reading text as a formula or a number.
    kept = re.fullmatch(r"""="([^"]*)"|'([-+=@\d].*)""", text)
    return (kept[1] or kept[2] or "") if kept else text


def _text(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime):
        return (value + timedelta(microseconds=500_000)).isoformat(" ", "seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
    number = Decimal(f"{value:.15g}").scaleb(2 * percent)
    # The cell's format holds the zeros that were typed. It never takes digits away.
    whole, _point, fraction = f"{number:f}".partition(".")
    shown = re.match(r"[#,0]*\.(0+)(?![0E])", number_format)
    fraction = fraction.ljust(len(shown[1]) if shown else 0, "0")
    return f"{whole}.{fraction}".rstrip(".") + "%" * percent


def _too_many() -> InputError:
    return InputError(
        _("A file may have %(rows)s rows and %(columns)s columns."),
        rows=MAX_ROWS,
        columns=MAX_COLUMNS,
    )
