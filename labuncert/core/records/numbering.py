"""Gapless numbers, by series and year."""

from ..models import Laboratory, Serial


def next_number(series: str) -> str:
    """Take the next number of a series in this year, such as R-2025-0001.

    Call inside `audit.writing`: a rollback then gives the number back.
    """
    year = Laboratory.load().today().year
    issued = Serial.objects.filter(series=series, year=year).order_by("-number")
    last = issued.values_list("number", flat=True).first() or 0
    return str(Serial.objects.create(series=series, year=year, number=last + 1))
