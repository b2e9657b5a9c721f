"""Gapless numbers, by series and year."""

from ..models import Laboratory, Serial
from . import bulk


def next_number(series: str) -> str:
    """Take the next number of a series in this year, such as R-2025-0001.

    Call inside `audit.writing`: a rollback then gives the number back.
    """
    return next_numbers(series, 1)[0]


def next_numbers(series: str, count: int) -> list[str]:
    """Take that many numbers, as `next_number` takes one."""
    if not count:
        return []
    year = Laboratory.load().today().year
    issued = Serial.objects.filter(series=series, year=year).order_by("-number")
    last = issued.values_list("number", flat=True).first() or 0
    rows = [(series, year, last + n + 1) for n in range(count)]
    bulk.insert_rows(Serial, ("series", "year", "number"), rows)
    return [Serial.spell(*row) for row in rows]
