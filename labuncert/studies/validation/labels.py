"""Telling headings and row numbers from data, among pasted cells."""

import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal

from labuncert.metrology.decimals import parse_decimal
from labuncert.metrology.errors import InputError

# So many lines show what a column is like.
_LINES_JUDGED = 200

Line = Sequence[str]


def is_heading(line: Line, below: Sequence[Line], *, by_size: bool) -> bool:
    """Whether a line has only words, or numbers that name its columns.

    With `by_size`, so does a whole number that is out of keeping with its column.
    """
    below = below[:_LINES_JUDGED]
    if numbers_columns(line, below):
        return True
    numbers = {n: value for n, cell in enumerate(line) if (value := _number(cell)) is not None}
    has_words = len(numbers) < len(list(filter(None, line)))
    return all(
        by_size
        and (has_words or (value > 0 and _is_whole(line[n])))
        and stands_apart([v for cell in column(below, n) if (v := _number(cell)) is not None])(
            value
        )
        for n, value in numbers.items()
    )


def numbers_columns(line: Line, below: Sequence[Line]) -> bool:
    """Whether a line reads 1 2 3, after any word in its corner, over lines that are unlike it."""
    cells = [cell for n, cell in enumerate(line) if cell and (n or _number(cell) is not None)]
    if len(cells) < 2 or not counts_up(cells) or _number(cells[0]) != 1:
        return False
    values = [_number(cell) for other in below[:_LINES_JUDGED] for cell in other[1:] if cell]
    return any(value is None or value != int(value) or value > 2 * len(cells) for value in values)


def numbering_columns(lines: Sequence[Line], width: int) -> set[int]:
    """The columns that only number the lines, unless that would leave no data."""
    lines = lines[:_LINES_JUDGED]
    columns = {n: cells for n in range(width) if (cells := column(lines, n))}
    numbering = {
        n
        for n, cells in columns.items()
        if counts_up(cells) and len(cells) >= (2 if _number(cells[0]) == 1 else 4)
    }
    return numbering if numbering != set(columns) else set()


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are consecutive whole numbers."""
    if not all(map(_is_whole, cells)):
        return False
    first = int(cells[0].rstrip("."))
    return all(int(cell.rstrip(".")) == n for n, cell in enumerate(cells, first))


def stands_apart(values: Sequence[Decimal]) -> Callable[[Decimal], bool]:
    """A test for a number that can hardly be one of these: far beyond their scatter and size."""
    if not values:
        return lambda value: False
    centre = statistics.median(values)
    reach = max(10 * statistics.median(abs(value - centre) for value in values), abs(centre) / 5)
    return lambda value: abs(value - centre) > reach


def column(lines: Sequence[Line], n: int) -> list[str]:
    """The cells of column n, counted from 0, that are not empty."""
    return [line[n] for line in lines if line[n:] and line[n]]


def _is_whole(cell: str) -> bool:
    digits = cell.removesuffix(".")
    return digits.isascii() and digits.isdigit() and len(digits) < 20


def _number(cell: str) -> Decimal | None:
    try:
        return parse_decimal(cell)
    except InputError:
        return None
