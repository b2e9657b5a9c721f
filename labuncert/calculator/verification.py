"""The `verification` request."""

from dataclasses import asdict
from typing import Any

from pydantic import Field, StrictBool

from labuncert.files.schema import NotNegative, Number, Positive, Schema
from labuncert.metrology import verification
from labuncert.metrology.certificates import SubRange
from labuncert.metrology.decimals import to_decimal

from .request import Request, at_key


class RangeRequest(Schema):
    """A sub-range of the analyser, with its limit of error."""

    from_: Number = Field(alias="from")
    to: Number
    limit: Positive
    relative: StrictBool = False


class SampleRequest(Schema):
    """A reference sample's value and error, with the analyser's readings of it."""

    reference: Positive
    reference_error: NotNegative
    readings: list[Number] = Field(max_length=verification.MAX_READINGS)


class VerificationRequest(Request):
    """An analyser's errors and detection limit, and whether it passes."""

    ranges: list[RangeRequest] = Field(min_length=1, max_length=100)
    samples: list[SampleRequest] = Field(min_length=1, max_length=100)
    blank: list[Number] = Field(max_length=verification.MAX_READINGS)
    max_detection_limit: Positive

    def answer(self) -> dict[str, Any]:
        ranges = [SubRange(item.from_, item.to, item.limit, item.relative) for item in self.ranges]
        verification.check_sub_ranges(ranges)
        errors = []
        for index, sample in enumerate(self.samples):
            with at_key(f"samples.{index}"):
                sub_range = verification.sub_range_of(sample.reference, ranges)
                errors.append(
                    verification.sample_errors(
                        sample.readings, sample.reference, sample.reference_error, sub_range
                    )
                )
        with at_key("blank"):
            limit = verification.detection_limit(self.blank)
        sensitive = to_decimal(limit) <= self.max_detection_limit
        offset = verification.blank_offset(self.blank, self.max_detection_limit)
        return {
            "samples": [asdict(sample) for sample in errors],
            "detection_limit": limit,
            "blank_offset": None if offset is None else float(offset),
            "passed": sensitive and all(sample.passed for sample in errors),
        }
