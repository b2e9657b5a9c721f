"""A verification procedure as data."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, StringConstraints, model_validator

from labuncert.files.schema import NotNegative, Positive, Schema, Whole
from labuncert.methods.definition import MAX_ROWS, Name, Span, Text, Unit
from labuncert.metrology import units, verification
from labuncert.metrology.certificates import SubRange
from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _


class Operation(Schema):
    name: Name
    checks: tuple[Name, ...] = Field(min_length=1, max_length=MAX_ROWS)
    primary_only: StrictBool = False


class Permissible(Schema):
    low: NotNegative
    high: Positive
    limit: Positive
    relative: StrictBool = False


class Plan(Schema):
    code: Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]*$", max_length=50)]
    name: Name
    reference: Name
    instrument: Annotated[Name, Field(max_length=50)]
    quantity: Name
    unit: Unit
    # What a CRM must certify, and the method whose approved results may serve too.
    component: Annotated[Name, Field(max_length=100)]
    reference_method: Text = ""
    traceability: Text
    interval_months: Whole = Field(ge=1, le=240)
    temperature: Span = Span()
    humidity: Span = Span()
    operations: tuple[Operation, ...] = Field((), max_length=MAX_ROWS)
    ranges: tuple[Permissible, ...] = Field(min_length=1, max_length=10)
    readings: Whole = Field(verification.MIN_READINGS, ge=verification.MIN_READINGS, le=100)
    blank: Name
    max_detection_limit: Positive

    @model_validator(mode="after")
    def _usable(self) -> Self:
        units.parse_unit(self.unit)
        verification.check_sub_ranges(self.sub_ranges)
        if self.temperature.interval.is_empty or self.humidity.interval.is_empty:
            raise InputError(_("The range must end above where it starts."))
        return self

    @property
    def sub_ranges(self) -> list[SubRange]:
        """In rising order. A shared boundary belongs to the lower one."""
        ends: list[Decimal] = [item.high for item in self.ranges]
        return [
            SubRange(item.low, item.high, item.limit, item.relative, item.low not in ends)
            for item in sorted(self.ranges, key=lambda item: item.low)
        ]

    def dump(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
