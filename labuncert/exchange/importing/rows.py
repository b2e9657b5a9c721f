"""A table's lines as typed rows, with every fault placed."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import error_message
from labuncert.files.cells import Dated, Figure, Typed
from labuncert.files.dates import AmbiguousDate
from labuncert.metrology.errors import InputError

from . import words
from .fields import TIME, Fault, Field, Row
from .headers import fits, is_unit
from .tables import DATE, Line, Table, is_blank
from .values import Conventions, flag, held, require_value, unit_of

# A time this much before the one above it, with no date of its own, may be past midnight.
_BACKWARDS = timedelta(hours=4)
_FIGURE = re.compile(r"\d+(\.\d+)?")
# How a spreadsheet shortens a long number.
_SHORTENED = re.compile(r"\d[.,]\d+E\+\d\d")


@dataclass
class Reader:
    """Turns lines into rows. What a journal writes once is carried down to the rows below."""

    fields: dict[str, Field]
    # Values for fields that have no column.
    constants: Mapping[str, str]
    conventions: Conventions
    # How many portions an item needs.
    portions: int
    faults: list[Fault] = field(default_factory=list)
    asks_order: bool = False
    # The cells that hold more than they show, and those that say only "not detected".
    rounded: list[tuple[Row, str, Typed]] = field(default_factory=list)
    undetected: list[tuple[Row, str, str]] = field(default_factory=list)
    # The rows so far of the item above, and the date that applies to a time alone.
    run: list[Row] = field(default_factory=list)
    above: Row = field(default_factory=lambda: Row(0))
    day: str = ""
    latest: datetime | None = None
    # The caption that gave that date, if one did, and all the captions that have served so.
    caption: str = ""
    captions: dict[str, str] = field(default_factory=dict)
    # The number that each code stands for, where its cell holds one.
    numbers: dict[str, Decimal] = field(default_factory=dict)

    def rows(self, tables: list[Table]) -> Iterator[Row]:
        """The rows of one sheet's tables. Portions side by side each give a row."""
        self.day, self.latest = "", None
        self._note_date(tables[0].layout.sheet.name)
        for table in tables:
            layout, self.run = table.layout, []
            count = max(map(len, layout.places.values()), default=1)
            headers = [
                {name: layout.headers[p[min(n, len(p) - 1)]] for name, p in layout.places.items()}
                for n in range(count)
            ]
            previous = 0
            for line in table.lines:
                if not line.is_data:
                    self._note_date(" ".join(filter(None, map(held, line.cells))))
                    continue
                if line.number != previous + 1:
                    self._pass_gap(table, range(previous + 1, line.number))
                previous = line.number
                yield from self._portions(table, line, headers)

    def _pass_gap(self, table: Table, numbers: range) -> None:
        """A caption or a hidden row may begin another item, and a hidden row another day."""
        sheet = table.layout.sheet
        between = [Line(n, sheet.rows[n], False) for n in numbers if n in sheet.rows]
        hidden = [line for line in between if line.number in sheet.hidden_rows]
        if any(table.cell(line, "measured_at") for line in hidden):
            self.day = ""
        if between:
            self.run = []

    def _note_date(self, caption: str) -> None:
        """A caption that is a date, or a shift and a date, dates the times below it."""
        bare = " ".join(words.AROUND_DATE.sub(" ", caption).split())
        if TIME in self.fields and (DATE.search(caption) or words.DAY_OF_MONTH.search(bare)):
            self.day, self.latest, self.caption = "", None, caption[:100]
            with suppress(InputError, ValidationError):
                self.day = self.conventions.iso(bare)[:10]

    def _portions(self, table: Table, line: Line, headers: list[dict[str, str]]) -> list[Row]:
        first = Row(line.number, {}, table.sheet, headers[0])
        if self._has_spilt(table, line):
            text = _(
                "It has more cells than the header. Is a decimal comma not in quotation marks?"
            )
            self.faults.append(first.fault("", text))
            return [first]
        if name := _struck_field(table, line):
            text = _("It is struck through. Hide the row to leave it out, or remove the line.")
            self.faults.append(first.fault(name, text))
        own = [item for item in self.fields.values() if item.of == "portion"]
        self._join_run(table, line, first)
        for item in self.fields.values():
            if item.of not in ("code", "portion") and item.name != TIME:
                self._fill(table, line, first, item)
        filled = [n for n in range(1, len(headers)) if self._has_portion(table, line, own, n)]
        rows = [replace(first, values=dict(first.values), headers=headers[n]) for n in (0, *filled)]
        for n, row in zip((0, *filled), rows, strict=True):
            for item in own:
                self._fill(table, line, row, item, n)
            if n and len(table.layout.places.get(TIME, ())) > 1:
                self._fill(table, line, row, self.fields["measured_at"], n)
        self.run, self.above = [*self.run[-30:], *rows], first
        return rows

    def _has_spilt(self, table: Table, line: Line) -> bool:
        """Whether a decimal comma seems to have split a figure of a comma-separated file."""
        extra = line.cells[len(table.layout.headers) :]
        if not table.layout.sheet.name and any(re.match(r"[-+]?[.,]?\d", cell) for cell in extra):
            return True
        if (last := table.spill_column) is None or last >= len(line.cells):
            return False
        is_figure = any(
            self.fields[name].kind == "number" and last - 1 in own
            for name, own in table.layout.places.items()
        )
        return is_figure and all(cell.isdecimal() for cell in line.cells[last - 1 : last + 1])

    def _has_portion(self, table: Table, line: Line, own: list[Field], portion: int) -> bool:
        """Spare portions often show formulas' zeros and errors. In a needed one they count."""
        cells = [table.cell(line, item.name, portion) for item in own]
        if portion < self.portions:
            return any(cell and not words.NOTHING.fullmatch(cell) for cell in cells)
        return not all(map(is_blank, cells))

    def _join_run(self, table: Table, line: Line, row: Row) -> None:
        """Give the row its code. With none of its own, it goes on with the item above."""
        item = next((item for item in self.fields.values() if item.of == "code"), None)
        if item is None:
            return
        above = self.run[-1].values.get(item.name) if self.run else None
        if self._cell(table, line, item.name) or above is None:
            self._fill(table, line, row, item)
            if row.values.get(item.name) != above:
                self.run = []
            return
        row.values[item.name] = above
        row.lacks_code = not table.cell(line, item.name)

    def _cell(self, table: Table, line: Line, name: str, portion: int = 0) -> str:
        """The row's cell for a field, or the field's constant if it has no column."""
        if name not in table.layout.places:
            return self.constants.get(name, "").strip()
        cell = table.cell(line, name, portion)
        return (
            "" if self.fields[name].of in ("code", "item") and words.DITTO.fullmatch(cell) else cell
        )

    def _fill(self, table: Table, line: Line, row: Row, item: Field, portion: int = 0) -> None:
        name, cell = item.name, self._cell(table, line, item.name, portion)
        if not (cell or item.required):
            if item.of == "row" and (unit := self._implied_unit(table, line, item)):
                row.values[name] = unit
            is_ditto = item.of == "item" and table.cell(line, name)
            if is_ditto and name in self.above.values:
                row.values[name] = self.above.values[name]
            return
        try:
            if item.kind == "moment":
                row.values[name] = self._moment(table, line, cell, portion)
            elif not item.required and item.kind != "text" and words.NOTHING.fullmatch(cell):
                return
            elif not item.required and item.takes_less_than and words.UNDETECTED.fullmatch(cell):
                self.undetected.append((row, name, cell))
            elif cell:
                row.values[name] = self._value(table, line, item, cell, portion)
            elif item.of == "item" and self.run and name in self.run[-1].values:
                row.values[name] = self.run[-1].values[name]
            elif unit := self._implied_unit(table, line, item):
                row.values[name] = unit
            elif not (item.unless and self._cell(table, line, item.unless)):
                raise ValidationError(_("The cell is empty."))
        except InputError as error:
            self.asks_order |= isinstance(error, AmbiguousDate)
            self.faults.append(row.fault(name, error_message(error)))
        except ValidationError as error:
            self.faults.append(row.fault(name, " ".join(error.messages)))
        else:
            is_used = item.kind == "number" or (item.kind == "moment" and isinstance(cell, Dated))
            if is_used and isinstance(cell, Typed) and cell.hides:
                self.rounded.append((row, name, cell))

    def _value(self, table: Table, line: Line, item: Field, cell: str, portion: int) -> Any:
        if item.kind == "day":
            return self.conventions.day(cell)
        if item.kind == "number":
            target = item.unit
            if item.unit_from:
                source = self.fields[item.unit_from]
                target = self._cell(table, line, source.name) or self._implied_unit(
                    table, line, source
                )
            unit = _unit(table, line, item, portion)
            number = self.conventions.number(item, cell, unit, target)
            if item.of == "portion" and not unit and (other := _lone_unit(table, line)):
                self._require_same(item, cell, number, other)
            return number
        require_value(cell)
        if item.of == "code":
            self._require_whole_code(cell)
        return flag(cell) if item.kind == "flag" else str(cell)

    def _require_same(self, item: Field, cell: str, number: str, unit: str) -> None:
        """A row's only unit may be that of all its figures, or only of the one before it."""
        if fits(unit, item.unit) and self.conventions.number(item, cell, unit, item.unit) != number:
            text = _("It is unclear whether this is in %(unit)s. Write its unit in its header.")
            raise ValidationError(text % {"unit": unit})

    def _require_whole_code(self, cell: str) -> None:
        """A format that rounds codes would make one sample of two."""
        number = _FIGURE.match(cell.held) if isinstance(cell, Figure) else None
        value = Decimal(number[0]) if number else None
        if _SHORTENED.fullmatch(cell) or (value and self.numbers.setdefault(cell, value) != value):
            text = _("The spreadsheet has rounded this code to “%(text)s”. Write it in full.")
            raise ValidationError(text % {"text": cell})

    def _implied_unit(self, table: Table, line: Line, item: Field) -> str:
        """For an empty cell of a unit: that which its first figure has, or its header."""
        figure = next((f for f in self.fields.values() if f.unit_from == item.name), None)
        if figure is None or not table.cell(line, figure.name):
            return ""
        return unit_of(held(table.cell(line, figure.name)), "") or _unit(table, line, figure, 0)

    def _moment(self, table: Table, line: Line, dated: str, portion: int) -> datetime:
        timed = self._cell(table, line, TIME, portion) or self._cell(table, line, TIME)
        day, clock = self.conventions.day_and_clock(dated, timed)
        above = self.run[-1].values.get("measured_at") if self.run else None
        if above and not clock and day in ("", self.day):
            return above  # type: ignore[no-any-return]
        if day:
            self.day, self.caption = day, ""
        if not clock:
            raise ValidationError(
                _("It has a date but no time of day.") if day else _("The cell is empty.")
            )
        if not self.day:
            raise ValidationError(_("It has a time of day but no date."))
        moment = self.conventions.moment(self.day, clock)
        is_merged = (
            line.number,
            table.layout.columns.get("measured_at"),
        ) in table.layout.sheet.copies
        if (is_merged or not day) and self.latest and moment < self.latest - _BACKWARDS:
            raise ValidationError(
                _("Its time is before that of the row above. Is it past midnight? Write its date.")
            )
        if self.caption:
            self.captions[self.caption] = self.day
        self.latest = moment
        return moment


def _unit(table: Table, line: Line, item: Field, portion: int) -> str:
    """The unit that a figure's header gives, or else a column of units right after it."""
    layout = table.layout
    if not (places := layout.places.get(item.name)):
        return ""
    column = places[min(portion, len(places) - 1)]
    beside = line.cells[column + 1] if column + 1 < len(line.cells) else ""
    if beside and not item.unit_from and item.unit and not beside[0].isdecimal():
        header = "".join(layout.headers[column + 1 : column + 2])
        if words.UNIT_HEADER.fullmatch(header) and (header or is_unit(beside)):
            return beside
    return line.units.get(column) or layout.unit(column)


def _lone_unit(table: Table, line: Line) -> str:
    """The row's cell in the table's only column of units, or ""."""
    columns = table.unit_columns
    return line.cells[columns[0]] if len(columns) == 1 and columns[0] < len(line.cells) else ""


def _struck_field(table: Table, line: Line) -> str:
    """The first field whose cell in this row is struck through, or ""."""
    if not (struck := table.layout.sheet.struck):
        return ""
    places = table.layout.places.items()
    return next((name for name, own in places if any((line.number, n) in struck for n in own)), "")
