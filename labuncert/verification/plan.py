"""A verification procedure as data."""

from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, StringConstraints, model_validator

from labuncert.files.json_text import load_json
from labuncert.files.schema import NotNegative, Positive, Schema, Whole
from labuncert.methods.levels import Span
from labuncert.methods.stages import MAX_ROWS, Name, Text, Unit
from labuncert.metrology import units, verification
from labuncert.metrology.certificates import SubRange
from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

BUILTIN = Path(__file__).parent / "builtin"


class Operation(Schema):
    """An operation that is a checklist. Every one of its checks must be met."""

    name: Name
    checks: tuple[Name, ...] = Field(min_length=1, max_length=MAX_ROWS)
    primary_only: StrictBool = False


class Permissible(Schema):
    """A sub-range and its permissible error, in % of the reading if `relative`."""

    low: NotNegative
    high: Positive
    limit: Positive
    relative: StrictBool = False


class RequiredMeans(Schema):
    """A row of the procedure's table of means."""

    name: Name
    description: Text = ""
    # A CRM's component, an instrument's kind, a method's code or the blank. If empty, all others.
    matches: Text = ""


class Plan(Schema):
    """A verification procedure: its conditions, means, operations and permissible errors."""

    code: Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]*$", max_length=50)]
    name: Name
    reference: Name
    instrument: Annotated[Name, Field(max_length=50)]
    quantity: Name
    unit: Unit
    # What a CRM must certify, and the method whose approved results may serve too.
    component: Annotated[Name, Field(max_length=100)]
    reference_method: Text = ""
    # What the verifier must see to before beginning.
    description: Text = ""
    traceability: Text
    # The register number of the CRM that gives that traceability.
    traceable_through: Text = ""
    means: tuple[RequiredMeans, ...] = Field((), max_length=MAX_ROWS)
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
        """The sub-ranges in rising order. A shared boundary belongs to the lower one."""
        ends: list[Decimal] = [item.high for item in self.ranges]
        return [
            SubRange(item.low, item.high, item.limit, item.relative, item.low not in ends)
            for item in sorted(self.ranges, key=lambda item: item.low)
        ]

    def dump(self) -> dict[str, Any]:
        """The plan as JSON to store, without its defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


@cache
def builtin_plans() -> list[Plan]:
    """The procedures that come with the software."""
    files = sorted(BUILTIN.glob("*.json"))
    return [Plan.read(load_json(path.read_bytes(), max_bytes=100_000)) for path in files]


def read_plan(content: dict[str, Any]) -> Plan:
    """A stored plan. A built-in one that was stored without its table of means is given it."""
    plan = Plan.read(content)
    for builtin in () if plan.means else builtin_plans():
        if all(getattr(plan, name) == getattr(builtin, name) for name in ("code", "reference")):
            added = {name: getattr(builtin, name) for name in ("description", "means")}
            if plan.traceability == builtin.traceability:
                added["traceable_through"] = builtin.traceable_through
            return plan.model_copy(
                update={key: value for key, value in added.items() if key not in content}
            )
    return plan
