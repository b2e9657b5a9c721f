"""CSV, XLSX, XLS and ODS files as sheets of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

from .cells import MAX_ROWS, MAX_SHEETS, Sheet, require_few_rows, text_cell, too_many
from .excel import xls_sheets, xlsx_sheets
from .ods import ods_sheets
from .text import decode

MAX_BYTES = 20 * 2**20
MAX_UNPACKED = 100 * 2**20


def read_books(data: bytes) -> list[list[Sheet]]:
    """The ways to read a file. A workbook has one, and a text file one for each delimiter in it.

    Raises InputError for a file that cannot be read, is too large, or is empty.
    """
    if len(data) > MAX_BYTES:
        raise InputError(
            _("The file is too large: the limit is %(limit)s MB."), limit=MAX_BYTES // 2**20
        )
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        books = [_workbook(data)]
    else:
        books = [[sheet] for sheet in _sheets_by_delimiter(decode(data))]
    if not (books := [book for book in books if any(s.rows or s.is_hidden for s in book)]):
        raise InputError(_("The file is empty."))
    return books


def _sheets_by_delimiter(text: str) -> list[Sheet]:
    if text.lstrip()[:1] == "<":
        raise InputError(_("This is not a CSV, XLSX, XLS or ODS file."))
    if max(text.count("\n"), text.count("\r")) > 5 * MAX_ROWS:
        raise too_many()
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    marks = declared[1] if declared else [mark for mark in "\t;,|" if mark in text] or ","
    sheets, faults = [], []
    for mark in marks:
        source = io.StringIO(text[declared.end() if declared else 0 :], newline="")
        sheet = Sheet(delimiter=mark)
        try:
            for number, row in enumerate(
                csv.reader(source, delimiter=mark, skipinitialspace=True), 1
            ):
                for column, cell in enumerate(row):
                    sheet.put(number, column, cell and text_cell(cell))
                    if ("\n" in cell or "\r" in cell) and _holds_rows(cell, mark, len(row)):
                        sheet.runaway_rows.add(number)
            sheets.append(sheet)
        except InputError as error:
            faults.append(error)
        except (csv.Error, ValueError, TypeError):
            faults.append(
                InputError(_("A quotation mark is never closed, or a cell is far too long."))
            )
    if not sheets:
        raise faults[0]
    return sheets


def _holds_rows(cell: str, mark: str, width: int) -> bool:
    """Whether a line of the cell is itself a row with figures, about as wide as the cell's own."""
    return any(
        len(parts) >= max(3, width - 1) and any(re.fullmatch(r"\d[\d.,]*", p) for p in parts)
        for parts in (line.split(mark) for line in cell.splitlines())
    )


def _workbook(data: bytes) -> list[Sheet]:
    sheets: list[Sheet] = []
    try:
        for sheet in _sheets(data):
            sheets.append(sheet)
            if len(sheets) > MAX_SHEETS:
                raise InputError(_("A workbook may have %(limit)s sheets."), limit=MAX_SHEETS)
            require_few_rows(sum(len(item.rows) for item in sheets), len(sheets))
    except InputError:
        raise
    # A damaged file can fail in any way: in unpacking, in its XML, or in a missing part.
    except Exception:
        raise InputError(_("The workbook is damaged, or locked with a password.")) from None
    return sheets


def _sheets(data: bytes) -> Iterator[Sheet]:
    if not data.startswith(b"PK"):
        yield from xls_sheets(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
            raise InputError(
                _("The workbook unpacks to more than %(limit)s MB."), limit=MAX_UNPACKED // 2**20
            )
        yield from (ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets)(archive)
