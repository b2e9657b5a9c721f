"""Gapless numbers, by series and year."""

from .models import Counter, Laboratory


def next_number(series: str) -> str:
    """Call inside `audit.writing`: a rollback then gives the number back."""
    year = Laboratory.load().today().year
    counter = Counter.objects.select_for_update().get_or_create(series=series, year=year)[0]
    counter.last += 1
    counter.save()
    return f"{series}-{year}-{counter.last:04}"
