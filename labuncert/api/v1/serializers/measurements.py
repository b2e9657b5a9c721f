"""Titres and results."""

from dataclasses import fields
from typing import Any

from rest_framework import serializers

from labuncert.bench.entry import Entry
from labuncert.bench.models import Measurement, Result, Sample, Titre
from labuncert.bench.selectors import outputs_among
from labuncert.bench.services.rounds import find_sample
from labuncert.methods.calculation import Calculation, Portion
from labuncert.methods.selectors import version_in_force
from labuncert.methods.stages import MAX_PORTIONS, MAX_ROWS, SHARED, STANDARDISATION, Origin
from labuncert.metrology.monte_carlo import MAX_TRIALS, MIN_TRIALS
from labuncert.quality.issuing.services import MAX_RESULTS
from labuncert.registry.models import Crm, Instrument, Titrant

from ...fields import (
    IdField,
    MethodCodeField,
    MomentField,
    NumberField,
    OptionalTextField,
    ReadingField,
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
    "shared",
]


class _MeasurementSerializer(RecordSerializer):
    portions = StoredJsonField(list[Portion])
    statement = serializers.CharField(read_only=True)
    calculation = StoredJsonField(Calculation, source="snapshot")
    shared = serializers.SerializerMethodField()

    def get_shared(self, measurement: Measurement) -> dict[str, int]:
        """The ids of the titres, blanks and curves that it uses, by the inputs' symbols."""
        return measurement.keys_by_symbol(Titre)


class TitreSerializer(_MeasurementSerializer):
    """A titrant batch's titre, a blank or a calibration curve."""

    stage = serializers.CharField(source="stage_key", read_only=True)
    review = TitreReviewSerializer(source="*", read_only=True)

    class Meta:
        model = Titre
        fields = [
            *MEASUREMENT_FIELDS,
            "kind",
            "stage",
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
    uses = serializers.SerializerMethodField()
    outputs = serializers.SerializerMethodField()

    def get_uses(self, result: Result) -> dict[str, int]:
        """The ids of the results that it is calculated from, by the inputs' symbols."""
        return result.keys_by_symbol(Result)

    def get_outputs(self, result: Result) -> dict[str, int]:
        """The ids of the other results that were entered with it, by their variants."""
        beside = self.fields["review"].examiner.others_of_sample(result) if result.variant else []  # type: ignore[attr-defined]
        return {other.variant: other.pk for other in outputs_among(beside, result)}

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
            "uses",
            "outputs",
            "statement",
            "calculation",
        ]


class PortionBodySerializer(StrictSerializer):
    """One portion's readings, and the reason if it is excluded."""

    readings = serializers.DictField(child=ReadingField(), help_text="By the inputs' symbols.")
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
    shared = serializers.DictField(
        child=IdField(queryset=Titre.objects.all()),
        default=dict,
        help_text="Titres, blanks and curves, by symbol. The latest in force, if left out.",
    )
    measured_at = MomentField(required=False, help_text="Now, if left out.")
    parameters = serializers.DictField(child=NumberField(), default=dict)
    answers = serializers.DictField(child=serializers.CharField(), default=dict)
    remarks = OptionalTextField()

    def validate(self, attrs: Any) -> Any:
        self._require_known(attrs)
        attrs["portions"] = [Portion(**portion) for portion in attrs["portions"]]
        attrs["instruments"] = {item.kind: item for item in attrs["instruments"]}
        entered = {item.name: attrs.pop(item.name) for item in fields(Entry) if item.name in attrs}
        # A service takes the sample as an argument of its own.
        sample = {"sample": entered["sample"]} if "sample" in entered else {}
        return attrs | sample | {"entry": Entry(**entered)}

    def _require_known(self, attrs: Any) -> None:
        """A misspelt symbol would silently give way to a default, or the latest titre in force."""
        if not (attrs["shared"] or attrs["parameters"]):
            return
        method, view = attrs.get("method"), self.context["view"]
        version = version_in_force(method) if method else view.get_object().version
        stages = version.definition.stages.values()
        known = {item.symbol for stage in stages for item in stage.inputs_from(*SHARED)}
        if attrs["shared"].keys() - known:
            names = ", ".join(sorted(known)) or "none"
            text = f"The method's symbols for titres, blanks and curves are: {names}."
            raise serializers.ValidationError({"shared": text})
        known = {item.symbol for stage in stages for item in stage.inputs_from(Origin.PARAMETER)}
        # The first release ignored other keys, and its clients may send them for its methods.
        if attrs["parameters"].keys() - known and version.definition.format_number > 1:
            text = f"The method's parameters are: {', '.join(sorted(known)) or 'none'}."
            raise serializers.ValidationError({"parameters": text})


class TitreReadingsSerializer(ReadingsSerializer):
    """The readings of a titre, a blank or a curve."""

    titrant = IdField(
        queryset=Titrant.objects.all(),
        required=False,
        help_text="Needed for a titre, and for a titration's blank.",
    )


class NewTitreSerializer(TitreReadingsSerializer):
    """A titre, blank or curve to determine."""

    method = MethodCodeField()
    stage = serializers.CharField(
        required=False, max_length=50, help_text="Its key. Needed if the method has several."
    )

    def validate(self, attrs: Any) -> Any:
        keys = [stage.key for stage in version_in_force(attrs["method"]).definition.shared_stages]
        attrs.setdefault("stage", keys[0] if len(keys) == 1 else STANDARDISATION)
        if keys and attrs["stage"] not in keys:
            raise serializers.ValidationError({"stage": f"Give one of: {', '.join(keys)}."})
        return super().validate(attrs)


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
    portions = serializers.ListField(
        child=PortionBodySerializer(),
        max_length=MAX_PORTIONS,
        default=list,
        help_text="None for a result that is only calculated from others.",
    )
    sample = IdField(
        queryset=Sample.objects.all(), required=False, help_text="Whose results it may build on."
    )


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
