"""Buyers' results."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.models import Sample
from labuncert.quality.buyers.comparing import comparisons
from labuncert.quality.models import BuyerResult, Lot

from ...fields import IdField
from ...serializers import ModelBodySerializer, ReasonedSerializer, RecordSerializer

FIELDS = ["method", "variant", "value", "laboratory", "report", "in_use"]


class BuyerComparisonSerializer(serializers.Serializer[Any]):
    """The buyer's figure against ours as it stands today. Figures are decimal strings."""

    ours = serializers.CharField(allow_null=True, help_text="As printed.")
    difference = serializers.CharField(allow_null=True, help_text="The buyer's less ours.")
    obstacle = serializers.CharField(allow_blank=True, help_text="Why there is no difference.")
    limit = serializers.CharField(allow_null=True, help_text="The contract's, if it is on record.")
    within_limit = serializers.BooleanField(allow_null=True)


class BuyerResultSerializer(RecordSerializer):
    """Another laboratory's figure for one of our samples or lots."""

    comparison = serializers.SerializerMethodField()

    class Meta:
        model = BuyerResult
        fields = ["id", "revision", "sample", "lot", *FIELDS, "unit", "comparison"]

    @extend_schema_field(BuyerComparisonSerializer)
    def get_comparison(self, result: BuyerResult) -> dict[str, Any]:
        [item] = comparisons(result.subject, [result])
        ours, difference = item.ours.reported, item.difference
        return {
            "ours": ours.value if ours and difference is not None else None,
            "difference": None if difference is None else f"{difference:f}",
            "obstacle": item.obstacle,
            "limit": item.limit and item.limit.limit,
            "within_limit": item.within_limit,
        }


class NewBuyerResultSerializer(ModelBodySerializer):
    """A buyer's result to record, for either a `sample` or a `lot`."""

    sample = IdField(queryset=Sample.objects.all(), required=False)
    lot = IdField(queryset=Lot.objects.all(), required=False)

    class Meta:
        model = BuyerResult
        fields = ["revision", "sample", "lot", *FIELDS]


class BuyerResultChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to a buyer's result."""

    class Meta:
        model = BuyerResult
        fields = ["revision", "reason", *FIELDS]
