"""A sheet's cells, whichever format they came from.

A cell is the text that it shows. That of a number or date also says what it holds.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Self

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

MAX_ROWS, MAX_COLUMNS, MAX_SHEETS = 20_000, 200, 100
# Titles, headers and signatures are not counted against the limit.
_SPARE_ROWS = 50
_MAX_CELLS = 2_000_000

# Terminal colours, control characters and marks of no width.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\u200b-\u200f\u202a-\u202e\u2060\u00ad\0-\x08\x0e-\x1b\x7f]"
)
# How exports keep Excel from reading text as a formula or a number.
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([-+=@\d].*)""")
_ERROR = re.compile(r"#[A-ZА-ЯІЇЄ/0 ]+[!?]|#N/A|#Н/Д|#{3,}|(Err|Ошибка|Помилка):\d{3}")
_AROUND_NUMBER = re.compile(
    r"(\D*?)[-−+]?(\d[\d.,' ]*?|[.,]\d+)(?:[eE]([-+]?\d{1,3}))? ?((?:[^\d\s.,'-].*)?)"
)


class Typed(str):
    """A cell that is not text in the workbook. `held` is its value, written in one way."""

    held: str
    # Whether it holds digits, or a time of day, that its format does not show.
    hides: bool

    @classmethod
    def of(cls, shown: str, held: str, *, hides: bool = False) -> Self:
        cell = cls(" ".join(shown.split()) or held)
        cell.held, cell.hides = held, hides
        return cell


class Figure(Typed):
    """A number. `held` has a decimal point, the zeros that are shown, and any unit that is."""


class Dated(Typed):
    """A date, a time of day or both. `held` is ISO 8601."""


class Broken(str):
    """A formula's error, such as #DIV/0!, or "=" for a formula that was saved with no value."""


UNCALCULATED = Broken("=")


@dataclass
class Sheet:
    """The rows that are not empty, by their numbers from 1. Columns are counted from 0."""

    name: str = ""
    is_hidden: bool = False
    rows: dict[int, list[str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # The (row, column) of each cell that only repeats the merged cell above it.
    copies: set[tuple[int, int]] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    # The rows of a text file in which a stray quotation mark has taken in the rows below.
    runaway_rows: set[int] = field(default_factory=set)
    delimiter: str = ""
    size: int = 0

    def put(self, number: int, column: int, cell: str, is_struck: bool = False) -> None:
        """Set one cell. Raises InputError if the sheet grows too large."""
        if not cell:
            return
        if column >= MAX_COLUMNS or self.size > _MAX_CELLS:
            raise too_many()
        if is_struck:
            self.struck.add((number, column))
        if (cells := self.rows.get(number)) is None:
            cells = self.rows[number] = []
            require_few_rows(len(self.rows))
        if column < len(cells):
            cells[column] = cell
        else:
            self.size += column + 1 - len(cells)
            cells += [""] * (column - len(cells))
            cells.append(cell)

    def merge(self, first: int, last: int, column: int) -> None:
        """Show a merged cell in each of its rows that has anything else in it."""
        cells = self.rows.get(first, [])
        if column >= len(cells) or not cells[column] or (first, column) in self.copies:
            return
        for number in range(first + 1, min(last, first + MAX_ROWS) + 1):
            if number in self.rows:
                self.put(number, column, cells[column])
                self.copies.add((number, column))


def text_cell(text: str) -> str:
    """Text without what cannot be seen, and with single spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    if text[:1] in "='" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return kept[1] or kept[2] or ""
    return Broken(text) if _ERROR.fullmatch(text) else text


def exact(value: float) -> Decimal:
    """A cell's number without the binary noise that a formula leaves.

    >>> exact(125.5011 - 125)
    Decimal('0.5011')
    """
    return Decimal(f"{value + 0:.15g}" if value.is_integer() else f"{value:.12g}")


def figure_cell(number: Decimal, shown: str) -> str:
    """A number's cell. A percentage comes as it is shown, so 64.77 and not 0.6477.

    >>> figure_cell(Decimal("31.5"), "31,50 ml").held
    '31.50 ml'
    """
    if not number.is_finite():
        return Broken("#NUM!")
    shown = " ".join(shown.split())
    parts = _AROUND_NUMBER.fullmatch(shown)
    if parts is None:
        return Figure.of(shown, f"{number:f}", hides=bool(shown and number))
    before, digits, power, after = parts.groups()
    if before.strip() in ("<", ">", "≤", "≥"):
        return Figure.of(shown, shown)
    # Either mark may be the decimal one, or part the thousands.
    bare, places = re.sub(r"\D", "", digits), len(re.split("[.,]", digits)[-1])
    readings = [
        Decimal(bare).scaleb(int(power or 0) - n) for n in (0, places * (not digits.isdecimal()))
    ]
    seen = min(readings, key=lambda reading: abs(reading - abs(number))).copy_sign(number)
    held = seen if seen == number else number
    return Figure.of(shown, f"{held:f} {after.strip(' )')}".strip(), hides=seen != number)


def dated_cell(moment: datetime, shown: str, *, has_day: bool, shows_time: bool) -> Dated:
    """A date's cell. Midnight is a time of day only where the cell shows it."""
    moment = (moment + timedelta(microseconds=500_000)).replace(microsecond=0)
    clock = f"{moment:%H:%M:%S}"
    has_time = shows_time or clock != "00:00:00"
    held = " ".join([moment.date().isoformat()] * has_day + [clock] * (has_time or not has_day))
    return Dated.of(shown, held, hides=has_time and not shows_time)


def require_few_rows(count: int, sheets: int = 1) -> None:
    """Refuse more rows than a file may have."""
    if count > MAX_ROWS + _SPARE_ROWS * sheets:
        raise too_many()


def too_many() -> InputError:
    """The error for a file with too many rows or columns."""
    return InputError(
        _("A file may have %(rows)s rows and %(columns)s columns."),
        rows=MAX_ROWS,
        columns=MAX_COLUMNS,
    )
