"""Verifications, validation studies and characterisations."""

from typing import Any

from rest_framework import serializers

from labuncert.bench.models import Result
from labuncert.registry.models import Crm, Instrument
from labuncert.studies.characterisation.equation import Equation
from labuncert.studies.models import Characterisation, Study
from labuncert.studies.validation.data import MAX_GROUPS, Adopted, Series, StudyLevel
from labuncert.studies.validation.services import MAX_LEVELS
from labuncert.verification.models import Procedure, Qualification, Verification
from labuncert.verification.plan import Plan

from ...fields import IdField, NumberField, OptionalTextField, SchemaField
from ...serializers import (
    BodySerializer,
    FileSerializer,
    IssuingSerializer,
    ModelBodySerializer,
    PeriodSerializer,
    ReasonedSerializer,
    RecordSerializer,
    SignedSerializer,
    StrictSerializer,
)

WORK_FIELDS = [
    "id",
    "revision",
    "number",
    "author",
    "status",
    "status_reason",
    "approved_by",
    "approved_at",
    "self_approved",
]
QUALIFICATION_FIELDS = ["user", "certificate", "issuer", "valid_until"]
VERIFICATION_FIELDS = ["instrument", "procedure", "kind", "owner", "request"]
STUDY_FIELDS = ["title", "relative_precision", "relative_trueness", "parallels", "alpha", "notes"]
CHARACTERISATION_FIELDS = ["instrument", "valid_until", "notes"]
PURPOSES = ["precision", "trueness"]


class WorkApprovalSerializer(SignedSerializer, IssuingSerializer):
    """An approval, which issues the work's documents."""


class AnsweredApprovalSerializer(WorkApprovalSerializer):
    """An approval, with a reason that answers any queries."""

    reason = OptionalTextField()


class ProcedureSerializer(RecordSerializer):
    """One version of a verification procedure."""

    class Meta:
        model = Procedure
        fields = ["id", "revision", "code", "number", "content"]


class NewProcedureSerializer(BodySerializer):
    """A verification procedure to publish."""

    plan = SchemaField(Plan)
    after = IdField(
        queryset=Procedure.objects.all(),
        default=None,
        help_text="The version that this one follows.",
    )
    reason = OptionalTextField()


class QualificationSerializer(RecordSerializer):
    """A user's certificate as a verifier."""

    class Meta:
        model = Qualification
        fields = ["id", "revision", *QUALIFICATION_FIELDS, "file"]


class NewQualificationSerializer(ModelBodySerializer):
    """A qualification to add."""

    upload = FileSerializer(required=False)

    class Meta:
        model = Qualification
        fields = ["revision", "upload", *QUALIFICATION_FIELDS]


class QualificationChangeSerializer(ReasonedSerializer, NewQualificationSerializer):
    """Changes to a qualification."""

    class Meta:
        model = Qualification
        fields = ["revision", "reason", "upload", *QUALIFICATION_FIELDS]


class VerificationSerializer(RecordSerializer):
    """An analyser's verification, with the steps entered so far."""

    class Meta:
        model = Verification
        fields = [*WORK_FIELDS, *VERIFICATION_FIELDS, "scope", "qualification", "entries"]


class NewVerificationSerializer(ModelBodySerializer):
    """A verification to start."""

    scope = serializers.ListField(child=serializers.IntegerField(), max_length=10, default=None)
    upload = FileSerializer(required=False)

    class Meta:
        model = Verification
        fields = ["revision", "scope", "upload", *VERIFICATION_FIELDS]


class ConditionsSerializer(BodySerializer):
    """The room's temperature and humidity, and what measured them."""

    temperature = NumberField()
    humidity = NumberField(default="")
    meter = IdField(queryset=Instrument.objects.all())
    hygrometer = IdField(
        queryset=Instrument.objects.all(), default=None, help_text="The meter's record in %."
    )


class MeansSerializer(BodySerializer):
    """The instruments and CRMs that a verification uses."""

    instruments = serializers.ListField(
        child=IdField(queryset=Instrument.objects.all()), max_length=100, default=list
    )
    crms = serializers.ListField(
        child=IdField(queryset=Crm.objects.all()), max_length=100, default=list
    )


class ChecklistSerializer(BodySerializer):
    """The answers to the checklist that is due, in its order."""

    answers = serializers.ListField(child=serializers.BooleanField(), max_length=100)
    note = OptionalTextField()


class ReferenceReadingsSerializer(StrictSerializer):
    """The analyser's readings of a CRM, or of a sample that has a result."""

    crm = IdField(queryset=Crm.objects.all(), default=None)
    result = IdField(queryset=Result.objects.all(), default=None)
    readings = serializers.ListField(child=NumberField(), max_length=1000)

    def validate(self, attrs: Any) -> Any:
        if bool(attrs["crm"]) == bool(attrs["result"]):
            raise serializers.ValidationError("Give either crm or result.")
        return attrs["crm"] or attrs["result"], attrs["readings"]


class MeasuringSerializer(BodySerializer):
    """The analyser's readings of the reference samples and the blank."""

    samples = serializers.ListField(
        child=ReferenceReadingsSerializer(), max_length=30, source="typed"
    )
    blank = serializers.ListField(child=NumberField(), max_length=1000)
    fresh_cuvettes = serializers.BooleanField(default=False)
    conclude = serializers.BooleanField(default=True)
    note = OptionalTextField()


class StudySerializer(RecordSerializer):
    """A validation study of a method's precision and trueness."""

    class Meta:
        model = Study
        fields = [
            *WORK_FIELDS,
            *STUDY_FIELDS,
            "method",
            "variant",
            "unit",
            "levels",
            "pooling",
            "adopted",
            "adoption_reason",
            "version",
        ]


class NewStudySerializer(ModelBodySerializer):
    """A study to start."""

    levels = serializers.ListField(child=SchemaField(StudyLevel), max_length=MAX_LEVELS)

    class Meta:
        model = Study
        fields = ["revision", "levels", "method", *STUDY_FIELDS]


class StudyChangeSerializer(ReasonedSerializer, NewStudySerializer):
    """Changes to a study."""

    class Meta:
        model = Study
        fields = ["revision", "reason", "levels", *STUDY_FIELDS]


class GroupsSerializer(BodySerializer):
    """Groups of data to add to a study."""

    groups = serializers.ListField(child=SchemaField(Series), max_length=MAX_GROUPS)


class DrawingSerializer(PeriodSerializer, BodySerializer):
    """The routine results to add to a study, and how to group them."""

    purpose = serializers.ChoiceField(PURPOSES)
    group_by = serializers.ChoiceField(["analyst", "month", "crm"])


class ExclusionSerializer(ReasonedSerializer):
    """A group, or one value of it, to exclude or restore."""

    group = serializers.IntegerField(help_text="Counted from 1.")
    value = serializers.IntegerField(default=None)
    restore = serializers.BooleanField(default=False)


class PoolingSerializer(ReasonedSerializer):
    """The groups to pool although they differ."""

    purpose = serializers.ChoiceField(PURPOSES)


class AdoptionSerializer(ReasonedSerializer):
    """The figures to adopt at each level."""

    figures = serializers.ListField(child=SchemaField(Adopted), max_length=MAX_LEVELS)


class CharacterisationSerializer(RecordSerializer):
    """An instrument's uncertainty, derived from its conversion equation."""

    class Meta:
        model = Characterisation
        fields = [*WORK_FIELDS, *CHARACTERISATION_FIELDS, "content"]


class NewCharacterisationSerializer(ModelBodySerializer):
    """A characterisation to start."""

    equation = SchemaField(Equation)

    class Meta:
        model = Characterisation
        fields = ["revision", "equation", *CHARACTERISATION_FIELDS]


class CharacterisationChangeSerializer(NewCharacterisationSerializer):
    """Changes to a characterisation."""
