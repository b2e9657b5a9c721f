"""Shifts: the periods between the laboratory's shift starts, by its own clock."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta

from django.utils.formats import date_format

from .models import Laboratory


@dataclass(frozen=True)
class Shift:
    """One shift, from `start` up to but not including `end`.

    Both are in UTC, where sums are right: over a clock change, 12 hours by the clock last 11 or 13.
    """

    start: datetime
    end: datetime
    laboratory: Laboratory = field(compare=False, repr=False)

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= moment < self.end

    def __str__(self) -> str:
        return self.name

    @property
    def day(self) -> date:
        """The local date on which it starts."""
        return self.laboratory.day_of(self.start)

    @property
    def hours(self) -> str:
        """Its times by the laboratory's clock, as in "20:00–08:00"."""
        zone = self.laboratory.zone
        return f"{self.start.astimezone(zone):%H:%M}–{self.end.astimezone(zone):%H:%M}"

    @property
    def name(self) -> str:
        """Its date, in the user's language, and its hours."""
        return f"{date_format(self.day, 'SHORT_DATE_FORMAT')}, {self.hours}"

    @property
    def previous(self) -> "Shift":
        """The shift that ends as this one starts."""
        return shift_at(self.start - timedelta(seconds=1), self.laboratory)

    @property
    def next(self) -> "Shift":
        """The shift that starts as this one ends."""
        return shift_at(self.end, self.laboratory)


def shift_at(moment: datetime, laboratory: Laboratory) -> Shift:
    """The shift that a moment falls in. Every moment is in exactly one.

    A start that the clocks repeat counts the first time. One that they skip comes when it would
    have, had they not been put forward.
    """
    day = laboratory.day_of(moment)
    starts = [
        datetime.combine(day + timedelta(days=offset), time, laboratory.zone).astimezone(UTC)
        for offset in range(-2, 3)
        for time in laboratory.shift_times
    ]
    return Shift(
        max(start for start in starts if start <= moment),
        min(start for start in starts if start > moment),
        laboratory,
    )
