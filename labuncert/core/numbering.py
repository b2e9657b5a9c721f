"""Gapless numbers, by series and year."""

from .models import Laboratory, Serial


def next_number(series: str) -> str:
    """Call inside `audit.writing`: a rollback then gives the number back."""
    year = Laboratory.load().today().year
    given = Serial.objects.filter(series=series, year=year).order_by("-number")
    last = given.values_list("number", flat=True).first() or 0
    return str(Serial.objects.create(series=series, year=year, number=last + 1))
