"""The worksheet's unfinished rows."""

from typing import Any

from rest_framework import serializers

from labuncert.bench.models import WorksheetRow
from labuncert.bench.models.worksheet import KeptReading
from labuncert.methods.stages import MAX_PORTIONS

from ...fields import ReadingField, StoredJsonField
from ...serializers import RecordSerializer, StrictSerializer
from .measurements import NewResultSerializer


class WorksheetRowSerializer(RecordSerializer):
    """A test's readings that were put on record before it had a result."""

    readings = StoredJsonField(list[KeptReading])
    sample_code = serializers.CharField(source="sample.code", read_only=True)

    class Meta:
        model = WorksheetRow
        fields = [
            "id", "revision", "sample", "sample_code", "method", "status", "status_reason",
            "begun_at", "readings", "parameters", "answers", "shared",
        ]  # fmt: skip


class PartPortionSerializer(StrictSerializer):
    """Those of a portion's readings that are new or changed."""

    readings = serializers.DictField(
        child=ReadingField(), default=dict, help_text="By the inputs' symbols."
    )
    replaces = serializers.DictField(
        child=ReadingField(),
        default=dict,
        help_text="The readings on record that you mean to change or clear, by their symbols.",
    )


class KeepReadingsSerializer(NewResultSerializer):
    """Readings to add to a sample's row."""

    portions = serializers.ListField(child=PartPortionSerializer(), max_length=MAX_PORTIONS)
    submit = remarks = revision = None  # type: ignore[assignment]

    def validate(self, attrs: Any) -> Any:
        replaces = {
            (number, symbol): text
            for number, portion in enumerate(attrs["portions"], 1)
            for symbol, text in portion.pop("replaces").items()
        }
        return super().validate(attrs) | {"replaces": replaces}
