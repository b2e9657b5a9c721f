"""The review of a method's uncertainty."""

from rest_framework import serializers

from labuncert.studies.top_down.services import AdoptedLevel
from labuncert.studies.validation.services import MAX_LEVELS

from ...fields import MethodCodeField, OptionalTextField, SchemaField
from ...serializers import IssuingSerializer, PeriodSerializer, ReasonedSerializer


class ReviewScopeSerializer(PeriodSerializer):
    """The quantity to review. The period is by default the last three years."""

    method = MethodCodeField()
    variant = OptionalTextField(max_length=300)
    relative = serializers.BooleanField(
        default=None, allow_null=True, help_text="In % of the level. By default the data decide."
    )


class ReviewToIssueSerializer(ReviewScopeSerializer, IssuingSerializer):
    """The review to issue."""


class ReviewAdoptionSerializer(ReviewScopeSerializer, ReasonedSerializer):
    """The figures to adopt. Each has `U`, and the ends of the results that it serves."""

    relative = serializers.BooleanField(help_text="Whether each `U` is in % of the result.")
    figures = serializers.ListField(child=SchemaField(AdoptedLevel), max_length=MAX_LEVELS)
