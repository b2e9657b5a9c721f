"""Rows as CSV or XLSX. Text never becomes a formula."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Any

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_SHEET_ROWS, _CELL_LENGTH = 1_000_000, 32_767
_FORMULA = re.compile(r"\s*[-+=@＝＋－＠]|[\t\r]")

Cell = str | Decimal | int | float | date | None


def csv_chunks(rows: Iterable[Sequence[Cell]], decimal_mark: str = ".") -> Iterator[bytes]:
    """Rows as CSV for Excel: with a byte-order mark, and semicolons beside decimal commas."""

    def text(cell: Cell) -> str:
        if isinstance(cell, str):
            return f"'{cell}" if _FORMULA.match(cell) else cell
        if isinstance(cell, Decimal | float):
            return f"{Decimal(str(cell)):f}".replace(".", decimal_mark)
        return "" if cell is None else str(cell)

    yield b"\xef\xbb\xbf"
    rows = iter(rows)
    while batch := list(islice(rows, 250)):
        written = io.StringIO()
        # Everything is quoted, so that no other delimiter can split a text into a formula.
        writer = csv.writer(
            written, delimiter=";" if decimal_mark == "," else ",", quoting=csv.QUOTE_ALL
        )
        writer.writerows(map(text, row) for row in batch)
        yield written.getvalue().encode()


def xlsx_chunks(rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    """Rows as XLSX, the first being the header. They pass through a file, not through memory."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, rows = Workbook(write_only=True), iter(rows)
    header = next(rows)

    def add(sheet: Any, row: Sequence[Cell]) -> None:
        sheet.append([put(WriteOnlyCell(sheet), value) for value in row])

    def new_sheet() -> Any:
        sheet = book.create_sheet()
        sheet.freeze_panes, sheet.sheet_format.defaultColWidth = "A2", 20
        add(sheet, header)
        return sheet

    sheet = new_sheet()
    for number, row in enumerate(rows, 1):
        sheet = sheet if number % _SHEET_ROWS else new_sheet()
        add(sheet, row)
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        yield from iter(lambda: file.read(2**16), b"")


def put(cell: Any, value: Cell) -> Any:
    """Give a workbook's cell a value, as text or as a number with its zeros."""
    if isinstance(value, str):
        cell.value = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", value)[:_CELL_LENGTH]
        cell.data_type = "s"
    elif isinstance(value, Decimal):
        cell.value, places = float(value), len(f"{value:f}".partition(".")[2])
        cell.number_format = f"0.{'0' * min(places, 20)}" if places else "0"
    else:
        cell.value = value.replace(tzinfo=None) if isinstance(value, datetime) else value
    return cell
