"""What a verification has recorded so far. Keys may be added, with defaults, and never removed."""

from datetime import datetime
from decimal import Decimal

from labuncert.methods.calculation import Source, Stored
from labuncert.metrology.certificates import SubRange
from labuncert.metrology.verification import SampleErrors

# The operation that follows the checklists: the reference samples and the blank.
MEASUREMENT = -1


class Conditions(Stored):
    at: datetime
    temperature: str
    humidity: str
    meter: Source
    within: bool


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

    @property
    def rejected(self) -> bool:
        failed = [attempt.operation for attempt in self.attempts if not attempt.passed]
        return len(failed) > len(set(failed))

    def has_passed(self, operation: int) -> bool:
        return any(item.operation == operation and item.passed for item in self.attempts)
