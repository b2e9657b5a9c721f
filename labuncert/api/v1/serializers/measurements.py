"""Titres and results."""

from dataclasses import fields
from typing import Any

from rest_framework import serializers

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result, Sample, Titre
from labuncert.bench.services.rounds import find_sample
from labuncert.methods.calculation import Calculation, Portion
from labuncert.methods.stages import MAX_PORTIONS, MAX_ROWS
from labuncert.metrology.monte_carlo import MAX_TRIALS, MIN_TRIALS
from labuncert.quality.issuing.services import MAX_RESULTS
from labuncert.registry.models import Crm, Instrument, Titrant

from ...fields import (
    IdField,
    MethodCodeField,
    MomentField,
    NumberField,
    OptionalTextField,
    StoredJsonField,
)
from ...serializers import (
    BodySerializer,
    ReasonedSerializer,
    RecordSerializer,
    SignedSerializer,
    StrictSerializer,
)
from .review import ResultReviewSerializer, TitreReviewSerializer

MEASUREMENT_FIELDS = [
    "id",
    "revision",
    "number",
    "method",
    "version",
    "analyst",
    "measured_at",
    "entered_at",
    "late",
    "status",
    "status_reason",
    "replaces",
    "portions",
    "parameters",
    "answers",
    "remarks",
    "calibrations",
    "crms",
]


class _MeasurementSerializer(RecordSerializer):
    portions = StoredJsonField(list[Portion])
    statement = serializers.CharField(read_only=True)
    calculation = StoredJsonField(Calculation, source="snapshot")


class TitreSerializer(_MeasurementSerializer):
    """A titrant batch's titre, determined against a CRM."""

    review = TitreReviewSerializer(source="*", read_only=True)

    class Meta:
        model = Titre
        fields = [
            *MEASUREMENT_FIELDS,
            "titrant",
            "valid_until",
            "review",
            "statement",
            "calculation",
        ]


class ResultSerializer(_MeasurementSerializer):
    """A sample's result by one method."""

    sample_code = serializers.CharField(source="sample.code", read_only=True)
    review = ResultReviewSerializer(source="*", read_only=True)

    class Meta:
        model = Result
        fields = [
            *MEASUREMENT_FIELDS,
            "sample",
            "variant",
            "control",
            "titre",
            "approved_by",
            "approved_at",
            "self_approved",
            "sample_code",
            "review",
            "statement",
            "calculation",
        ]


class PortionBodySerializer(StrictSerializer):
    """One portion's readings, and the reason if it is excluded."""

    readings = serializers.DictField(child=NumberField(), help_text="By the inputs' symbols.")
    excluded = OptionalTextField()


class ReadingsSerializer(BodySerializer):
    """What an analyst enters. The keys that `Entry` has reach the service as one `entry`."""

    portions = serializers.ListField(child=PortionBodySerializer(), max_length=MAX_PORTIONS)
    instruments = serializers.ListField(
        child=IdField(queryset=Instrument.objects.all()), default=list, max_length=MAX_ROWS
    )
    crms = serializers.DictField(
        child=IdField(queryset=Crm.objects.all()), default=dict, help_text="By the inputs' symbols."
    )
    measured_at = MomentField(required=False, help_text="Now, if left out.")
    parameters = serializers.DictField(child=NumberField(), default=dict)
    answers = serializers.DictField(child=serializers.CharField(), default=dict)
    remarks = OptionalTextField()

    def validate(self, attrs: Any) -> Any:
        attrs["portions"] = [Portion(**portion) for portion in attrs["portions"]]
        attrs["instruments"] = {item.kind: item for item in attrs["instruments"]}
        entered = {item.name: attrs.pop(item.name) for item in fields(Entry) if item.name in attrs}
        return attrs | {"entry": Entry(**entered)}


class TitreReadingsSerializer(ReadingsSerializer):
    """The readings of a titre."""

    titrant = IdField(queryset=Titrant.objects.all())


class NewTitreSerializer(TitreReadingsSerializer):
    """A titre to determine."""

    method = MethodCodeField()


class TitreCorrectionSerializer(TitreReadingsSerializer, ReasonedSerializer):
    """All of a titre's readings, as they should have been."""


class ResultReadingsSerializer(ReadingsSerializer):
    """The readings of a result."""

    titre = IdField(
        queryset=Titre.objects.all(), required=False, help_text="The latest in force, if left out."
    )
    submit = serializers.BooleanField(default=True)


class TrialSerializer(ResultReadingsSerializer):
    """Readings to calculate without saving them."""

    method = MethodCodeField()


class NewResultSerializer(TrialSerializer):
    """A result to enter."""

    sample = IdField(queryset=Sample.objects.all(), required=False)
    sample_code = serializers.CharField(
        max_length=300,
        required=False,
        help_text="In place of `sample`. A point's code means its round at `measured_at`.",
    )

    def validate(self, attrs: Any) -> Any:
        if ("sample" in attrs) == ("sample_code" in attrs):
            raise serializers.ValidationError({"sample": "Give either this or sample_code."})
        if code := attrs.pop("sample_code", None):
            attrs["sample"] = find_sample(code, attrs.get("measured_at"), "sample_code")
        if attrs["sample"] is None:
            raise serializers.ValidationError({"sample_code": "No sample or point has this code."})
        sample = attrs["sample"]
        return super().validate(attrs) | {"sample": sample}


class ResultCorrectionSerializer(ResultReadingsSerializer, ReasonedSerializer):
    """All of a result's readings, as they should have been."""


class MonteCarloQuerySerializer(StrictSerializer):
    """The size and seed of a Monte Carlo check."""

    trials = serializers.IntegerField(default=1_000_000, min_value=MIN_TRIALS, max_value=MAX_TRIALS)
    seed = serializers.IntegerField(default=1, min_value=0, max_value=2**32)


class ApprovalSerializer(SignedSerializer):
    """The approval of one result."""

    reason = OptionalTextField()


class ApprovalsSerializer(SignedSerializer):
    """The approval of several results."""

    results = serializers.ListField(
        child=IdField(queryset=Result.objects.all()), max_length=MAX_RESULTS
    )
