"""Dates and times as spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Literal

from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

Order = Literal["dmy", "mdy"]

# How each month's name begins, in English, Ukrainian and Russian.
_MONTHS = (
    "jan січ янв", "feb лют фев", "mar бер мар", "apr кві апр", "may тра мая май", "jun чер июн",
    "jul лип июл", "aug сер авг", "sep вер сен", "oct жов окт", "nov лис ноя", "dec гру дек",
)  # fmt: skip
_MONTH_NUMBERS = {start: n for n, starts in enumerate(_MONTHS, 1) for start in starts.split()}
# The word for "year" after it, a weekday before the date, and the quotes of «18» березня.
_ORNAMENTS = re.compile(
    r"(?<=\d) ?(року|года|[гр])\b\.?|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |[«»\"]",
    re.IGNORECASE,
)
_LOOSE_CLOCK = re.compile(r"(\d{1,2}) ?(?:[-.,h]|год\.?|ч\.?) ?(\d\d)(?: ?(?:хв|мин|min)\.?)?")
_CLOCK = re.compile(
    r"(?:^|[ T,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([AP])\.?M\.?)?"
    r" ?(Z|UTC|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE | re.ASCII,
)
# Points always put the day first. Slashes and hyphens may put either.
_EITHER = re.compile(r"(\d{1,2})[/-](\d{1,2})[/-](\d{4}|\d\d)(?!\d)", re.ASCII)
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")


class AmbiguousDate(InputError):
    """A date such as 03/04/2025, where nothing says whether the day or the month is first."""


def settle_order(cells: Iterable[str]) -> Order | None:
    """The order of day and month that the dates show, as 18/03 does, or None if none does."""
    shown: dict[Order, str] = {}
    for cell in cells:
        if (match := _EITHER.match(cell)) and max(int(match[1]), int(match[2])) > 12:
            shown.setdefault("dmy" if int(match[1]) > 12 else "mdy", cell)
    if len(shown) > 1:
        raise InputError(
            _("The file has both day-first and month-first dates: %(dmy)s and %(mdy)s."), **shown
        )
    return next(iter(shown), None)


def to_iso(text: str, order: Order | None) -> str:
    """A date in ISO 8601, with its time if it has one.

    >>> to_iso("3/18/2025 12:15:00 AM", "mdy")
    '2025-03-18 00:15:00'
    """
    unreadable = InputError(
        _("“%(text)s” is not a date. Write it as 2025-03-18 10:15."), text=text[:60]
    )
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII):
        seconds = round(float(text.replace(",", ".")) * 86400)
        moment = _EXCEL_EPOCH + timedelta(seconds=seconds)
        return moment.isoformat(" ") if seconds % 86400 else moment.date().isoformat()
    text = " ".join(_ORNAMENTS.sub("", text).split())
    if turned := re.fullmatch(r"(\d{1,2}:\d\d(?::\d\d)?),? (\d.{5,})", text):
        text = f"{turned[2]} {turned[1]}"
    elif loose := re.fullmatch(rf"(.{{8,}}) {_LOOSE_CLOCK.pattern}", text):
        text = f"{loose[1]} {loose[2]}:{loose[3]}"
    clock = _CLOCK.search(text)
    parts = _parts((text[: clock.start()] if clock else text).rstrip("., "), order)
    try:
        if parts is None:
            raise ValueError
        day = date(parts[0] + 2000 * (parts[0] < 100), *parts[1:])
    except ValueError:
        raise unreadable from None
    if clock is None:
        return day.isoformat()
    if (time := to_clock(clock[0].lstrip(" T,"))) is None:
        raise unreadable
    return f"{day} {time}"


def to_clock(text: str) -> str | None:
    """A time of day alone in ISO 8601, or None if the text is none.

    >>> to_clock("10.15"), to_clock("0,5625"), to_clock("10.3")
    ('10:15:00', '13:30:00', None)
    """
    if re.fullmatch(r"0[.,]\d{3,}", text, re.ASCII):
        seconds = min(round(float(text.replace(",", ".")) * 86400), 86399)
        text = str(timedelta(seconds=seconds))
    elif loose := _LOOSE_CLOCK.fullmatch(text):
        text = f"{loose[1]}:{loose[2]}"
    if (clock := _CLOCK.fullmatch(text)) is None:
        return None
    hour, half = int(clock[1]), (clock[4] or "").upper()
    if (half and not 1 <= hour <= 12) or hour > 23 or int(clock[2]) > 59:
        return None
    hour = hour % 12 + 12 * (half == "P") if half else hour
    zone = (clock[5] or "").upper().replace("UTC", "Z")
    return f"{hour:02}:{clock[2]}:{clock[3] or '00'}{zone}"


def _parts(text: str, order: Order | None) -> tuple[int, int, int] | None:
    if match := re.fullmatch(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", text, re.ASCII):
        return int(match[1]), int(match[2]), int(match[3])
    if match := re.fullmatch(r"(\d{1,2})\.(\d{1,2})\.(\d{4}|\d\d)", text, re.ASCII):
        return int(match[3]), int(match[2]), int(match[1])
    if match := _EITHER.fullmatch(text):
        first, second, year = map(int, match.groups())
        if order is None and first != second:
            raise AmbiguousDate(
                _(
                    "“%(text)s” may have the day or the month first, and nothing in the file "
                    "settles it."
                ),
                text=text,
            )
        return (year, first, second) if order == "mdy" else (year, second, first)
    words = re.split(r"[-\s,.]+", text.lower())
    months = [word for word in words if word[:3] in _MONTH_NUMBERS]
    numbers = [word for word in words if word.isascii() and word.isdecimal() and len(word) <= 4]
    if (len(words), len(months), len(numbers)) == (3, 1, 2):
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        return year, _MONTH_NUMBERS[months[0][:3]], day
    return None
