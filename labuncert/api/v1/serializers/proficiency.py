"""Proficiency rounds and their scores."""

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.quality.models.proficiency import Outcome, ProficiencyRound, ProficiencyScore
from labuncert.quality.proficiency.selectors import rows_of
from labuncert.quality.proficiency.services import MAX_OTHERS, MAX_SAMPLES

from ...fields import MethodCodeField, NumberField, OptionalTextField, StoredJsonField
from ...serializers import ModelBodySerializer, ReasonedSerializer, RecordSerializer

ROUND_FIELDS = ["kind", "name", "organiser", "due_on"]
FIGURES = ["unit", "assigned", "uncertainty", "k", "others", "sigma", "report", "in_use"]


class ProficiencyRoundSerializer(RecordSerializer):
    """A round of a proficiency test or comparison. It has `scores` once it is reported."""

    class Meta:
        model = ProficiencyRound
        fields = [
            "id",
            "revision",
            "number",
            *ROUND_FIELDS,
            "samples",
            "status",
            "status_reason",
            "reported_at",
            "scores",
        ]


class NewProficiencyRoundSerializer(ModelBodySerializer):
    """A round to start, with its samples' codes and the methods to test them by."""

    codes = serializers.ListField(
        child=serializers.CharField(max_length=300), max_length=MAX_SAMPLES
    )
    methods = serializers.ListField(child=MethodCodeField(), max_length=100)

    class Meta:
        model = ProficiencyRound
        fields = ["revision", *ROUND_FIELDS, "codes", "methods"]


class ProficiencyRoundChangeSerializer(ReasonedSerializer, NewProficiencyRoundSerializer):
    """Changes to a round that is not yet reported. `codes` and `methods` are added to it."""

    class Meta:
        model = ProficiencyRound
        fields = ["revision", "reason", *ROUND_FIELDS, "codes", "methods"]


class ProficiencyScoreSerializer(RecordSerializer):
    """A result as it was reported in a round, the figures that came back, and its scores."""

    statement = serializers.CharField(source="result.statement", read_only=True)
    others = serializers.ListField(child=serializers.CharField(), read_only=True)
    outcome = StoredJsonField(Outcome | None)
    nonconformities = serializers.SerializerMethodField()
    remarks = serializers.SerializerMethodField()

    class Meta:
        model = ProficiencyScore
        fields = [
            "id",
            "revision",
            "round",
            "result",
            "statement",
            *FIGURES,
            "outcome",
            "signal",
            "nonconformities",
            "remarks",
        ]

    @extend_schema_field(serializers.ListField(child=serializers.IntegerField()))
    def get_nonconformities(self, score: ProficiencyScore) -> list[int]:
        return list(score.nonconformities.values_list("pk", flat=True))

    @extend_schema_field(serializers.ListField(child=serializers.CharField()))
    def get_remarks(self, score: ProficiencyScore) -> list[str]:
        return rows_of([score])[0].remarks


class ProficiencyFiguresSerializer(ModelBodySerializer):
    """The figures that score a result. Changing earlier ones takes a `reason`."""

    others = serializers.ListField(child=NumberField(), max_length=MAX_OTHERS, required=False)
    reason = OptionalTextField()

    class Meta:
        model = ProficiencyScore
        fields = ["revision", "reason", *FIGURES]
