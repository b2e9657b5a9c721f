"""Intermediate checks and their schedules."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.intermediate import next_checks
from labuncert.bench.models import CheckSchedule, IntermediateCheck
from labuncert.core.models import Laboratory
from labuncert.metrology.decimals import plain

from ...fields import IdField, MomentField, NumberField, OptionalTextField
from ...serializers import BodySerializer, ModelBodySerializer, ReasonedSerializer, RecordSerializer

SCHEDULE_FIELDS = [
    "standard",
    "nominal",
    "tolerance",
    "tolerance_unit",
    "every",
    "period",
    "in_use",
]


class NextCheckSerializer(serializers.Serializer[Any]):
    """The shift or day in which the next check falls."""

    due_at = MomentField()
    overdue_at = MomentField()
    has_failed = serializers.BooleanField(help_text="A check failed, and none was good since.")


class CheckScheduleSerializer(RecordSerializer):
    """How an instrument is checked between calibrations."""

    next_check = serializers.SerializerMethodField(help_text="Null if it is not in use.")

    class Meta:
        model = CheckSchedule
        fields = [
            "id", "revision", "instrument", "unit", *SCHEDULE_FIELDS, "started_at", "next_check",
        ]  # fmt: skip

    @extend_schema_field(NextCheckSerializer(allow_null=True))
    def get_next_check(self, schedule: CheckSchedule) -> Any:
        own = next_checks(CheckSchedule.objects.filter(pk=schedule.pk), Laboratory.load())
        return NextCheckSerializer(own[0]).data if own else None


class NewCheckScheduleSerializer(ModelBodySerializer):
    """A schedule to add."""

    class Meta:
        model = CheckSchedule
        fields = ["revision", "instrument", "unit", *SCHEDULE_FIELDS]


class CheckScheduleChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to a schedule, for the checks that are made from now on."""

    class Meta:
        model = CheckSchedule
        fields = ["revision", "reason", *SCHEDULE_FIELDS]


class IntermediateCheckSerializer(RecordSerializer):
    """One intermediate check. Its figures are in its schedule's `unit`."""

    deviation = serializers.SerializerMethodField()

    class Meta:
        model = IntermediateCheck
        fields = [
            "id", "revision", "schedule", "reading", "checked_at", "remarks", "analyst",
            "entered_at", "nominal", "tolerance", "deviation", "is_good", "status", "status_reason",
        ]  # fmt: skip

    def get_deviation(self, check: IntermediateCheck) -> str:
        return plain(check.deviation)


class NewCheckSerializer(BodySerializer):
    """A check to enter. With no `checked_at`, it was made now."""

    schedule = IdField(queryset=CheckSchedule.objects.all())
    reading = NumberField()
    checked_at = MomentField(required=False)
    remarks = OptionalTextField(max_length=1000)


class CheckCorrectionSerializer(ReasonedSerializer, ModelBodySerializer):
    """What was mistyped in a check."""

    reading = NumberField(required=False)
    checked_at = MomentField(required=False)

    class Meta:
        model = IntermediateCheck
        fields = ["revision", "reason", "reading", "checked_at", "remarks"]
