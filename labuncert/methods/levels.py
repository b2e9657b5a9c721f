"""The parts of a method file that state intervals and figures."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from labuncert.files.schema import NotNegative, Number, Positive, Schema
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import Distribution
from labuncert.metrology.intervals import Interval


class Span(Schema):
    """An interval. `from` and `to` include their ends; `above` and `below` do not."""

    from_: Number | None = Field(None, alias="from")
    above: Number | None = None
    to: Number | None = None
    below: Number | None = None

    @model_validator(mode="after")
    def _one_of_each_end(self) -> Self:
        if None not in (self.from_, self.above) or None not in (self.to, self.below):
            raise ValueError("Give one of from and above, and one of to and below.")
        return self

    @classmethod
    def over(cls, interval: Interval, **more: Any) -> Self:
        """The span of an interval, with `more` as a subclass's other fields."""
        low = "from" if interval.includes_low else "above"
        high = "to" if interval.includes_high else "below"
        return cls.model_validate({low: interval.low, high: interval.high, **more})

    @property
    def interval(self) -> Interval:
        return Interval(
            self.from_ if self.above is None else self.above,
            self.to if self.below is None else self.below,
            includes_low=self.above is None,
            includes_high=self.below is None,
        )


class Level(Span):
    """A figure for results in an interval: absolute, or a percentage of the result."""

    value: NotNegative
    relative: StrictBool = False

    def at(self, result: float) -> Decimal:
        """The figure for this result, in the result's unit."""
        return self.value * abs(to_decimal(result)) / 100 if self.relative else self.value


S = TypeVar("S", bound=Span)


def level_at(levels: Sequence[S], result: float | Decimal) -> S | None:
    """The level whose interval holds the result, if any does."""
    return next((level for level in levels if result in level.interval), None)


def overlay(levels: Sequence[Level], new: Sequence[Level]) -> tuple[Level, ...]:
    """The new levels, and the old ones wherever those do not reach."""
    for cut in new:
        levels = [
            Level.over(piece, value=level.value, relative=level.relative)
            for level in levels
            for piece in level.interval.without(cut.interval)
        ]
    lowest = Decimal("-Infinity")
    return tuple(
        sorted([*levels, *new], key=lambda x: lowest if x.interval.low is None else x.interval.low)
    )


class Spread(Schema):
    """How a stated figure becomes u: divided by `k` if normal, else as a half-width."""

    distribution: Distribution = Distribution.NORMAL
    k: Positive = Decimal(1)
    dof: Positive | None = None

    def statement(self, figure: Decimal, unit: str) -> StatedUncertainty:
        """The figure with this distribution, in the form that a certificate's has."""
        if self.distribution == Distribution.NORMAL:
            return StatedUncertainty(unit, a=figure, k=self.k, dof=self.dof)
        return StatedUncertainty(
            unit, a=figure, kind="tolerance", distribution=self.distribution, dof=self.dof
        )


class OwnUncertainty(Spread):
    """The uncertainty that a method states for an input, in its unit. 0 means exact."""

    value: NotNegative
