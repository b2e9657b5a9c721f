"""Parting a sheet into tables, and their rows into data and the rest."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from labuncert.files.cells import Broken, Dated

from . import words
from .fields import TIME, Field, LeftOut, Reason
from .headers import is_unit
from .layout import Finder, Layout, is_numbering
from .values import clock_of, held

_NUMBER = re.compile(r"(?![\d.]+\.\d+\.\d)[<>≤≥]? ?[-−+]?[.,]?\d")
_ZERO = re.compile(r"[-−]?0([.,]0*)? ?\D*|")
DATE = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{2,4}|\d{1,2}\W{1,2}[^\W\d]{3,}\W{1,2}\d{4}")


@dataclass
class Line:
    """A row under a header, or above it."""

    number: int
    cells: list[str]
    is_data: bool
    # By column, what a row of units above it has stated.
    units: dict[int, str] = field(default_factory=dict)


@dataclass
class Table:
    """A header with its rows, and the titles above it."""

    layout: Layout
    # The sheet's name, or "" if the file has no other.
    sheet: str
    lines: list[Line] = field(default_factory=list)
    # Rows that look like a header that we cannot read, and have data under them.
    strange_headers: list[int] = field(default_factory=list)

    @cached_property
    def unit_columns(self) -> list[int]:
        """The columns that are headed as units."""
        headers = enumerate(self.layout.headers)
        return [n for n, header in headers if header and words.UNIT_HEADER.fullmatch(header)]

    @cached_property
    def spill_column(self) -> int | None:
        """In comma-separated text, an unused last column of words that follows a used one.

        A decimal comma with no quotation marks puts the decimals there.
        """
        layout, last = self.layout, len(self.layout.headers) - 1
        used = {n for own in layout.places.values() for n in own}
        if layout.sheet.delimiter != "," or last in used or last - 1 not in used:
            return None
        cells = ("".join(line.cells[last : last + 1]) for line in self.lines if line.is_data)
        has_words = words.REMARK_HEADER.search(layout.headers[last])
        return last if has_words or any(x[:1].isalpha() for x in cells) else None

    def cell(self, line: Line, name: str, portion: int = 0) -> str:
        """The row's cell for a field, or "" if the field has no column."""
        if not (places := self.layout.places.get(name)):
            return ""
        column = places[min(portion, len(places) - 1)]
        return line.cells[column] if column < len(line.cells) else ""


def is_blank(cell: str) -> bool:
    """Whether the cell is what a formula shows over empty cells: nothing, zero or an error."""
    return isinstance(cell, Broken) or bool(_ZERO.fullmatch(cell) or words.NOTHING.fullmatch(cell))


def tables_of(first: Layout, name: str, finder: Finder, left_out: list[LeftOut]) -> list[Table]:
    """The tables of a sheet, from its first header on. Other rows are added to `left_out`."""
    sheet, tables = first.sheet, [Table(first, name)]
    numbers = sorted(sheet.rows)
    visible = [number for number in numbers if number not in sheet.hidden_rows]
    sorter, seen = _Sorter(tables[0], finder.fields), 0
    for number in numbers:
        table, line = tables[-1], Line(number, sheet.rows[number], is_data=False)
        if number in sheet.hidden_rows:
            _leave(left_out, name, line, "hidden")
            continue
        seen += 1
        if number in table.layout.lines:
            continue
        if number > first.lines[-1]:
            line.is_data = sorter.is_data(line)
            may_head = not line.is_data or not sorter.has_figures(line)
            if may_head and (layout := finder.at(sheet, visible[seen - 1 : seen + 3])):
                if layout.key == first.key:
                    layout.assign(first.columns)
                tables.append(Table(layout, name))
                sorter = _Sorter(tables[-1], finder.fields)
                continue
            if sorter.takes_units(line):
                continue
            sorter.note(line)
        table.lines.append(line)
        if not line.is_data:
            _leave(left_out, name, line, "not-data")
    return tables


def _leave(left_out: list[LeftOut], sheet: str, line: Line, reason: Reason) -> None:
    """List a row. Hidden rows that follow one another are listed as one, and so are equal ones."""
    text = " ".join(filter(None, line.cells))[:100]
    last = left_out[-1] if left_out else None
    follows = last and (last.sheet, last.last + 1, last.reason) == (sheet, line.number, reason)
    if last and follows and (reason == "hidden" or last.text == text):
        last.last = line.number
    else:
        left_out.append(LeftOut(sheet, line.number, line.number, reason, text))


class _Sorter:
    """Tells one table's data from captions, totals, signatures and filled-down formulas."""

    def __init__(self, table: Table, fields: dict[str, Field]) -> None:
        self.table, places = table, table.layout.places
        # The columns of the code, of dates and times, and of the readings or other figures.
        self.code = next((places[n][0] for n in places if fields[n].of == "code"), -1)
        self.dated = [
            places[n][0] for n in places if n == TIME or fields[n].kind in ("day", "moment")
        ]
        self.is_timed = TIME in fields
        numbers = [n for n in places if fields[n].kind == "number"]
        own = [name for name in numbers if fields[name].of == "portion"] or numbers
        self.figures = sorted(column for name in own for column in places[name])
        self.used = {column for columns in places.values() for column in columns}
        texts = {places[name][0] for name in places if fields[name].kind == "text"}
        self.texts = texts - {self.code, *self.dated}
        # A row may say that it is a mean in any of these.
        self.labels = {*range(min(self.figures, default=0))} - self.used | {self.code}
        self.units: dict[int, str] = {}
        # The code of the data above, how many rows it has had, and any strange header since.
        self.last_code, self.count, self.header = "", 0, 0

    def takes_units(self, line: Line) -> bool:
        """Whether the row only gives the figures' units, which then hold for the rows below."""
        units = {n: cell.strip("()[]") for n, cell in self._own(line).items() if n in self.figures}
        units = {n: unit for n, unit in units.items() if not words.NOTHING.fullmatch(unit)}
        if line.is_data or not units or not all(map(is_unit, units.values())):
            return False
        self.units = self.units | units
        return True

    def note(self, line: Line) -> None:
        """Keep what a sorted row means for those below it."""
        if line.is_data:
            line.units = self.units
            code = line.cells[self.code] if 0 <= self.code < len(line.cells) else ""
            self.count = self.count + 1 if code in ("", self.last_code) else 1
            self.last_code = code or self.last_code
            self.table.strange_headers += [self.header] * bool(self.header)
            self.header = 0
        elif self.count and self._is_words(line):
            self.header = line.number

    def _is_words(self, line: Line) -> bool:
        """Whether it has words, as a header does, where the code, dates and figures belong."""
        cells = self._own(line)
        texts = [cells.get(n, "") for n in (self.code, *self.dated[:1], *self.figures[:2])]
        return all(re.match(r"[^\W\d_]|№", text) for text in texts) and not any(
            map(words.CAPTION.match, texts)
        )

    def _is_statistic(self, cells: dict[int, str]) -> bool:
        """Whether the row is labelled as a mean, a deviation or the like."""
        # Max may be an analyst, and a word on the right may describe a portion or the next cell.
        is_spare = self.count > 1 and cells.get(self.code, "") in ("", self.last_code)
        return any(
            n == self.code
            or (n in self.labels and (is_spare or cell.lower() not in ("min", "max")))
            or (is_spare and n not in self.used and not _NUMBER.match(cells.get(n + 1, "")))
            for n, cell in cells.items()
            if words.STATISTIC.fullmatch(cell)
        )

    def has_figures(self, line: Line) -> bool:
        """Whether any column of figures has a number, or one that became a date."""
        cells = self._own(line)
        return any(
            n in cells and (isinstance(cells[n], Dated) or _NUMBER.match(held(cells[n])))
            for n in self.figures
        )

    def is_data(self, line: Line) -> bool:
        """A doubtful row counts as data, so that it gets a question."""
        cells = self._own(line)
        is_under_header = line.number <= self.table.layout.lines[-1] + 2
        if not cells or (is_under_header and is_numbering(line.cells)):
            return False
        first, code = next(iter(cells.values())), cells.get(self.code, "")
        whens = [held(cells[n]) for n in self.dated if n in cells]
        is_dated = any(re.search(r"\d", text) for text in whens)
        has_clock = any(":" in text or clock_of(text) for text in whens)
        is_whole = bool(code) and (has_clock if self.is_timed else is_dated)
        # "Total iron" may be all that a row has before its figures.
        is_total = words.SUMMARY.fullmatch if min(cells) in self.texts else words.SUMMARY.match
        is_total_row = is_total(first.rstrip(":")) and not is_whole
        if self._is_statistic(cells) or is_total_row:
            return False
        figures = [cells[n] for n in self.figures if n in cells]
        if self.has_figures(line):
            is_signed = words.CAPTION.match(first) and not is_whole
            if is_signed and all(isinstance(c, Dated) or not _NUMBER.match(c) for c in figures):
                return False
            # Zeros with no code are filled-down formulas, unless one is a whole second portion.
            is_lone = len(self.figures) == 1 and len(cells) == 1 and self._follows_code(line)
            return code not in ("", "0") or is_lone or not all(map(is_blank, figures))
        if words.CAPTION.match(first) and not (is_whole and len(cells) > 2 and not self.is_timed):
            return False
        if not self.is_timed:
            return sum(not is_blank(cells.get(n, "")) for n in self.used) > 2 and (
                is_whole or "___" not in "".join(line.cells)
            )
        # With a code and a time it is meant as a measurement, and its lack of readings is a fault.
        return is_whole or (bool(code) and any(isinstance(cell, Broken) for cell in figures))

    def _follows_code(self, line: Line) -> bool:
        above = self.table.layout.sheet.rows.get(line.number - 1, [])
        return 0 <= self.code < len(above) and bool(above[self.code])

    def _own(self, line: Line) -> dict[int, str]:
        """The row's cells by column, without those that only repeat a merged cell above."""
        copies = self.table.layout.sheet.copies
        return {n: c for n, c in enumerate(line.cells) if c and (line.number, n) not in copies}
