"""Holds, control charts, nonconformities, proof and the month."""

from typing import Any

from rest_framework import serializers

from labuncert.bench.models import Hold
from labuncert.core.errors import MAX_REASON
from labuncert.methods.models import MethodVersion
from labuncert.quality.models import ControlLimits, Nonconformity
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Crm, Titrant

from ...fields import (
    MAX_ID,
    DayField,
    IdField,
    MethodCodeField,
    MomentField,
    NumberField,
    OptionalTextField,
    ReferenceField,
    SchemaField,
)
from ...serializers import (
    BodySerializer,
    IssuingSerializer,
    PeriodSerializer,
    RecordSerializer,
    SignedSerializer,
    StrictSerializer,
)


class HoldSerializer(RecordSerializer):
    """A stop on the results of a period."""

    class Meta:
        model = Hold
        fields = [
            "id",
            "revision",
            "number",
            "reason",
            "placed_at",
            "method",
            "variant",
            "control",
            "failed_check",
            "since",
            "until",
            "status",
            "cause",
            "action",
        ]


class LiftingSerializer(BodySerializer):
    """The cause of a hold, and what was done about it."""

    cause = serializers.CharField(max_length=MAX_REASON)
    action = serializers.CharField(max_length=MAX_REASON)


class RangeChartQuerySerializer(PeriodSerializer):
    """The results to show on a range chart."""

    method = MethodCodeField()


class XChartQuerySerializer(RangeChartQuerySerializer):
    """The control samples to show on an X chart."""

    crm = IdField(queryset=Crm.objects.all())
    variant = OptionalTextField(max_length=300)


class TitreChartQuerySerializer(PeriodSerializer):
    """The titres to show on a chart."""

    titrant = IdField(queryset=Titrant.objects.all())


class ControlLimitsSerializer(RecordSerializer):
    """An X chart's centre and standard deviation, from a time onwards."""

    class Meta:
        model = ControlLimits
        fields = [
            "id",
            "revision",
            "method",
            "variant",
            "crm",
            "valid_from",
            "centre",
            "sigma",
            "weight",
            "basis",
        ]


class NewLimitsSerializer(XChartQuerySerializer):
    """Limits to set: as given, or by an `estimate` from the controls of a period."""

    centre = NumberField(default="")
    sigma = NumberField(default="")
    weight = NumberField(default="0.2")
    estimate = serializers.ChoiceField(["sd", "moving-range"], default=None)
    valid_from = MomentField(default=None)
    basis = serializers.CharField(max_length=MAX_REASON)


class NewControlSerializer(StrictSerializer):
    """A control sample to register."""

    method = MethodCodeField()
    crm = IdField(queryset=Crm.objects.all())


class NonconformitySerializer(RecordSerializer):
    """A record that proved wrong, and the work that rests on it."""

    class Meta:
        model = Nonconformity
        fields = [
            "id",
            "revision",
            "number",
            "source",
            "description",
            "figures",
            "version",
            "hold",
            "status",
        ]


class _FaultSerializer(StrictSerializer):
    source: Any = ReferenceField(help_text="A kind and a key, such as registry.calibration:3.")
    erratum = SchemaField(Erratum, default=Erratum)
    version = IdField(queryset=MethodVersion.objects.all(), default=None)


class TracingSerializer(_FaultSerializer):
    """A record in doubt, with its corrected figures or method version."""

    before = serializers.IntegerField(
        default=MAX_ID,
        min_value=1,
        max_value=MAX_ID,
        help_text="For the next page: the last result's key.",
    )


class ConfirmationSerializer(_FaultSerializer, SignedSerializer):
    """A record that is confirmed to be wrong, with its corrected figures or method version."""

    description = serializers.CharField(max_length=MAX_REASON)


class ClosingSerializer(LiftingSerializer, IssuingSerializer):
    """The cause of a nonconformity, and what was done about it."""


class HeadSerializer(StrictSerializer):
    """A chain head from a document, which the audit trail must still hold."""

    head = OptionalTextField(max_length=200)


class MonthSerializer(StrictSerializer):
    """A month to summarise."""

    day = DayField(help_text="Any day of the month, or of the year.")
    period = serializers.ChoiceField(
        ["month", "year"], default="month", help_text="A year adds `review`, for management."
    )


class MonthToIssueSerializer(MonthSerializer, IssuingSerializer):
    """A month whose report is to be issued."""
