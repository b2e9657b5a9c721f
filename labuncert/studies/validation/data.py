"""A study's data, as stored. Keys may be added, with defaults, and never removed."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field, StrictBool

from labuncert.files.schema import NotNegative, Number, Positive, Schema
from labuncert.methods.levels import Span
from labuncert.methods.stages import Name, Text

MAX_VALUES = 200_000
MAX_GROUPS = 1000
Purpose = Literal["precision", "trueness"]


class Datum(Schema):
    """One value in a group, in the study's unit. `excluded` is the reason for leaving it out."""

    value: Number
    # Values with the same `of` are parallel results of one sample.
    of: Text = ""
    certified: Number | None = None
    day: date | None = None
    excluded: Text = ""

    @property
    def difference(self) -> Decimal:
        """The value less the certified value. With none, the value is itself a difference."""
        return self.value - (self.certified or 0)


class Summary(Schema):
    """A group given only by its standard deviation, degrees of freedom and mean bias."""

    s: NotNegative
    dof: Positive
    # None where it was not estimated, as on a sample with no certified value.
    mean: Number | None = Decimal(0)
    relative: StrictBool = False
    level: Positive | None = None


class Series(Schema):
    """One group: raw values, or an archived summary."""

    name: Name
    purpose: Purpose
    values: tuple[Datum, ...] = Field((), max_length=MAX_VALUES)
    summary: Summary | None = None
    origin: Text = ""
    excluded: Text = ""


class StudyLevel(Span):
    """Results in this interval are analysed together, and their errors are given at `level`."""

    level: Positive


class Adopted(Schema):
    """Figures for one level, on the scales of the study."""

    limit: Positive | None = None
    delta: Positive | None = None
