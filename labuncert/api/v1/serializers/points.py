"""Sampling points, and the tests that are ordered of samples."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.models import Order, Point, Sample

from ...fields import IdField, MethodCodeField
from ...serializers import BodySerializer, ModelBodySerializer, ReasonedSerializer, RecordSerializer

POINT_FIELDS = ["name", "material", "every_hours", "first_at", "allowed_minutes", "panel", "in_use"]


# OpenAPI's own "time" has an offset, which a time by the laboratory's clock has not.
@extend_schema_field({"type": "string", "pattern": r"^\d\d:\d\d$"})
class ClockField(serializers.TimeField):
    """A time of day by the laboratory's clock, as in 08:00."""

    format = "%H:%M"
    input_formats = ["%H:%M"]


def shown_panel() -> Any:
    """A panel of tests in an answer: the codes of its methods, as a request gives them."""
    return serializers.SlugRelatedField(slug_field="code", many=True, read_only=True)


class PointSerializer(RecordSerializer):
    """A place that is sampled on a schedule."""

    first_at = ClockField(read_only=True)
    panel = shown_panel()

    class Meta:
        model = Point
        fields = ["id", "revision", "code", *POINT_FIELDS, "scheduled_since"]


class NewPointSerializer(ModelBodySerializer):
    """A sampling point to add. With no `panel`, it takes its material's."""

    first_at = ClockField(required=False)
    panel = MethodCodeField(many=True, required=False)

    class Meta:
        model = Point
        fields = ["revision", "code", *POINT_FIELDS]


class PointChangeSerializer(ReasonedSerializer, NewPointSerializer):
    """Changes to a sampling point."""

    class Meta:
        model = Point
        fields = ["revision", "reason", *POINT_FIELDS]


class OrderSerializer(RecordSerializer):
    """A test that was asked of a sample."""

    class Meta:
        model = Order
        fields = [
            "id",
            "revision",
            "sample",
            "method",
            "status",
            "status_reason",
            "due_at",
            "ordered_at",
            "ordered_by",
            "closed_at",
            "closed_by",
        ]


class NewOrderSerializer(BodySerializer):
    """A test to order."""

    sample = IdField(queryset=Sample.objects.all())
    method = MethodCodeField()
