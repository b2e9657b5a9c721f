"""What a verification has recorded so far. Keys may be added, with defaults, and never removed."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from labuncert.methods.calculation import Source, Stored
from labuncert.metrology.certificates import SubRange
from labuncert.metrology.verification import SampleErrors

# The operation that follows the checklists: the reference samples and the blank.
MEASUREMENT = -1


Condition = Literal["temperature", "humidity"]


class Channel(Stored):
    """What measured one condition: its certificate, and its range in °C or %."""

    meter: Source
    low: Decimal
    high: Decimal


class Conditions(Stored):
    """Readings as typed. One without a channel was taken as read, and humidity may be empty."""

    at: datetime
    temperature: str
    humidity: str
    meter: Source
    within: bool
    channels: dict[Condition, Channel] = {}

    @property
    def meters(self) -> list[Source]:
        return [self.meter, *(channel.meter for channel in self.channels.values())]


class Series(Stored):
    """The readings on one reference sample, as typed."""

    source: Source
    value: Decimal
    error: Decimal
    sub_range: SubRange
    readings: tuple[str, ...]
    errors: SampleErrors | None = None


class Readings(Stored):
    series: tuple[Series, ...] = ()
    blank: tuple[str, ...] = ()
    detection_limit: float | None = None
    blank_passed: bool | None = None

    @property
    def passed(self) -> bool:
        return bool(self.blank_passed) and all(s.errors and s.errors.passed for s in self.series)


class Judged(Stored):
    """Readings whose verdict was shown, on one reference sample or on the blank."""

    at: datetime
    series: Series | None = None
    blank: tuple[str, ...] = ()
    detection_limit: float | None = None
    passed: bool

    @classmethod
    def among(cls, readings: Readings, at: datetime) -> list["Judged"]:
        """Each part of the readings that has a verdict, the failed ones first."""
        parts = [cls(at=at, series=s, passed=s.errors.passed) for s in readings.series if s.errors]
        if readings.blank_passed is not None:
            blank, limit = readings.blank, readings.detection_limit
            parts += [cls(at=at, blank=blank, detection_limit=limit, passed=readings.blank_passed)]
        return sorted(parts, key=lambda part: part.passed)

    @property
    def sample(self) -> str:
        """The sample's record, or nothing for the blank."""
        return self.series.source.record if self.series else ""

    @property
    def typed(self) -> tuple[str, ...]:
        return self.series.readings if self.series else self.blank

    @property
    def readings(self) -> Readings:
        if self.series:
            return Readings(series=(self.series,))
        limit = self.detection_limit
        return Readings(blank=self.blank, detection_limit=limit, blank_passed=self.passed)

    def is_part_of(self, other: "Judged") -> bool:
        """Whether the other has these readings and this verdict, if with more readings after."""
        start = other.typed[: len(self.typed)]
        return (self.sample, self.typed, self.passed) == (other.sample, start, other.passed)


class Attempt(Stored):
    """`operation` is an index into the plan's operations, or MEASUREMENT."""

    operation: int
    at: datetime
    passed: bool
    checks: tuple[tuple[str, bool], ...] = ()
    readings: Readings | None = None
    note: str = ""
    # What was done to the analyser after this attempt failed.
    adjustment: str = ""


class Log(Stored):
    conditions: tuple[Conditions, ...] = ()
    means: tuple[Source, ...] | None = None
    attempts: tuple[Attempt, ...] = ()
    unfinished: Readings = Readings()
    judged: tuple[Judged, ...] = ()

    @property
    def rejected(self) -> bool:
        failed = [attempt.operation for attempt in self.attempts if not attempt.passed]
        return len(failed) > len(set(failed))

    @property
    def has_failed(self) -> bool:
        """Whether a failure was concluded, so that it can no longer be a slip."""
        return any(not attempt.passed for attempt in self.attempts)

    @property
    def failed_at(self) -> datetime | None:
        """When the analyser first failed. A slip stops counting once it is typed again."""
        concluded = next((attempt.at for attempt in self.attempts if not attempt.passed), None)
        since = None
        failing: list[Judged] = []
        for item in self.judged:
            if concluded and item.at > concluded:
                break
            if item.passed:
                # Either its sample had other readings, or its readings had another sample.
                failing = [x for x in failing if x.sample != item.sample and x.typed != item.typed]
            else:
                failing.append(item)
            since = (since or item.at) if failing else None
        return since or concluded

    @property
    def set_aside(self) -> list[Judged]:
        """Readings that were judged, and are in no attempt."""
        kept = [p for a in self.attempts if a.readings for p in Judged.among(a.readings, a.at)]
        return [
            item
            for n, item in enumerate(self.judged, 1)
            if not any(map(item.is_part_of, [*kept, *self.judged[n:]]))
        ]

    def newly_judged(self, readings: Readings, at: datetime) -> tuple[Judged, ...]:
        """Those verdicts on the readings that are not their sample's last on record."""
        last = {item.sample: item.readings for item in self.judged}
        return tuple(p for p in Judged.among(readings, at) if last.get(p.sample) != p.readings)

    def has_passed(self, operation: int) -> bool:
        return any(item.operation == operation and item.passed for item in self.attempts)
