"""Retests."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.models import Result, Retest
from labuncert.bench.retests import comparisons

from ...fields import IdField, with_decimal_strings
from ...serializers import ReasonedSerializer, RecordSerializer


class RetestComparisonSerializer(serializers.Serializer[Any]):
    """One quantity's two results. Figures are decimal strings, or null where there are none."""

    first = serializers.IntegerField()
    second = serializers.IntegerField(allow_null=True)
    unit = serializers.CharField(allow_blank=True)
    difference = serializers.CharField(allow_null=True, help_text="The retest less the first.")
    U = serializers.CharField(allow_null=True, help_text="Of the difference.")
    r = serializers.CharField(allow_null=True, help_text="The method's repeatability limit.")
    within_uncertainty = serializers.BooleanField(allow_null=True)
    within_r = serializers.BooleanField(allow_null=True)


class RetestSerializer(RecordSerializer):
    """A repeated test, and the choice of the result that is reported."""

    comparisons = serializers.SerializerMethodField()

    class Meta:
        model = Retest
        fields = [
            "id", "revision", "number", "sample", "method", "reason", "asked_by", "asked_at",
            "first", "second", "status", "status_reason", "closed_by", "closed_at", "comparisons",
        ]  # fmt: skip

    @extend_schema_field(RetestComparisonSerializer(many=True))
    def get_comparisons(self, retest: Retest) -> Any:
        names = "unit", "difference", "U", "r", "within_uncertainty", "within_r"
        return [
            {"first": pair.first.pk, "second": pair.second and pair.second.pk}
            | with_decimal_strings({name: getattr(pair, name) for name in names})
            for pair in comparisons(retest)
        ]


class NewRetestSerializer(ReasonedSerializer):
    """A result whose test is to be repeated."""

    result = IdField(queryset=Result.objects.all())


class RetestChoiceSerializer(ReasonedSerializer):
    """Which result is reported, and why."""

    report = serializers.ChoiceField([Retest.Status.FIRST.value, Retest.Status.SECOND.value])
