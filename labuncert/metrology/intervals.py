"""Intervals of a quantity, with each end included or not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from .decimals import plain, to_decimal


@dataclass(frozen=True)
class Interval:
    """A missing end is open."""

    low: Decimal | None = None
    high: Decimal | None = None
    includes_low: bool = True
    includes_high: bool = True

    def side(self, value: float | Decimal) -> int:
        """−1 below the interval, 0 within it, 1 above it."""
        x = to_decimal(value)
        if self.low is not None and (x < self.low or (x == self.low and not self.includes_low)):
            return -1
        if self.high is not None and (x > self.high or (x == self.high and not self.includes_high)):
            return 1
        return 0

    def __contains__(self, value: float | Decimal) -> bool:
        return self.side(value) == 0

    def precedes(self, other: "Interval") -> bool:
        """Whether it lies wholly below the other, with no value in common."""
        if self.high is None or other.low is None:
            return False
        touching = self.includes_high and other.includes_low
        return self.high < other.low or (self.high == other.low and not touching)

    def without(self, other: "Interval") -> list["Interval"]:
        """What is left when the other is cut out."""
        if self.precedes(other) or other.precedes(self):
            return [self]
        sides = (
            (other.low, Interval(self.low, other.low, self.includes_low, not other.includes_low)),
            (
                other.high,
                Interval(other.high, self.high, not other.includes_high, self.includes_high),
            ),
        )
        return [piece for end, piece in sides if end is not None and not piece.is_empty]

    @staticmethod
    def around(intervals: Sequence["Interval"]) -> "Interval":
        """The least interval that holds them all."""
        first, last = min(intervals, key=_start), max(intervals, key=_end)
        return Interval(first.low, last.high, first.includes_low, last.includes_high)

    def __and__(self, other: "Interval") -> "Interval":
        first, last = max(self, other, key=_start), min(self, other, key=_end)
        return Interval(first.low, last.high, first.includes_low, last.includes_high)

    @property
    def is_empty(self) -> bool:
        return self.precedes(self)

    def __str__(self) -> str:
        return self.text()

    def text(self, write: Callable[[Decimal], str] = plain) -> str:
        """
        >>> print(Interval(Decimal(30), Decimal(70), includes_low=False))
        > 30 … ≤ 70
        """
        ends = []
        if self.low is not None:
            ends.append(f"{'≥' if self.includes_low else '>'} {write(self.low)}")
        if self.high is not None:
            ends.append(f"{'≤' if self.includes_high else '<'} {write(self.high)}")
        return " … ".join(ends)


def _start(interval: Interval) -> tuple[Decimal, bool]:
    return Decimal("-Inf") if interval.low is None else interval.low, not interval.includes_low


def _end(interval: Interval) -> tuple[Decimal, bool]:
    return Decimal("Inf") if interval.high is None else interval.high, interval.includes_high
