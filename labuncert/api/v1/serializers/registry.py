"""CRMs, titrants, instruments, their certificates, and methods."""

from decimal import Decimal
from typing import Any, Self

from pydantic import Field, StrictBool, model_validator
from rest_framework import serializers

from labuncert.files.schema import Number, Schema
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.stages import Unit
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import DIVISORS, Distribution
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.services import MAX_COMPONENTS
from labuncert.registry.statements import MAX_POINTS, CertifiedValue

from ...fields import IdField, SchemaField
from ...serializers import (
    BodySerializer,
    FileSerializer,
    ModelBodySerializer,
    ReasonedSerializer,
    RecordSerializer,
    StrictSerializer,
)

CRM_FIELDS = [
    "code",
    "name",
    "lot",
    "producer",
    "certificate_number",
    "certified_on",
    "expires_on",
    "opened_on",
    "days_after_opening",
    "in_use",
    "notes",
]
TITRANT_FIELDS = ["code", "name", "prepared_on", "expires_on", "in_use", "notes"]
INSTRUMENT_FIELDS = [
    "code",
    "kind",
    "name",
    "serial_number",
    "unit",
    "range_min",
    "range_max",
    "in_service",
    "notes",
]
CALIBRATION_FIELDS = ["number", "issuer", "calibrated_on", "valid_until"]


class CrmSerializer(RecordSerializer):
    """A lot of a certified reference material."""

    last_day = serializers.DateField(read_only=True)

    class Meta:
        model = Crm
        fields = ["id", "revision", *CRM_FIELDS, "values", "file", "errata", "last_day"]


class NewCrmSerializer(ModelBodySerializer):
    """A CRM to add."""

    values = serializers.ListField(child=SchemaField(CertifiedValue), max_length=MAX_COMPONENTS)
    upload = FileSerializer(required=False)

    class Meta:
        model = Crm
        fields = ["revision", "values", "upload", *CRM_FIELDS]


class CrmChangeSerializer(ReasonedSerializer, NewCrmSerializer):
    """Changes to a CRM."""

    class Meta:
        model = Crm
        fields = ["revision", "reason", "values", "upload", *CRM_FIELDS]


class TitrantSerializer(RecordSerializer):
    """A batch of titrant."""

    class Meta:
        model = Titrant
        fields = ["id", "revision", *TITRANT_FIELDS, "errata"]


class NewTitrantSerializer(ModelBodySerializer):
    """A titrant batch to add."""

    class Meta:
        model = Titrant
        fields = ["revision", *TITRANT_FIELDS]


class TitrantChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to a titrant batch."""

    class Meta:
        model = Titrant
        fields = ["revision", "reason", *TITRANT_FIELDS]


class InstrumentSerializer(RecordSerializer):
    """A measuring instrument."""

    class Meta:
        model = Instrument
        fields = ["id", "revision", *INSTRUMENT_FIELDS]


class NewInstrumentSerializer(ModelBodySerializer):
    """An instrument to add."""

    class Meta:
        model = Instrument
        fields = ["revision", *INSTRUMENT_FIELDS]


class InstrumentChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to an instrument."""

    class Meta:
        model = Instrument
        fields = ["revision", "reason", *INSTRUMENT_FIELDS]


class DigitalCertificateSerializer(StrictSerializer):
    """A digital calibration certificate (DCC) to read."""

    upload = FileSerializer()


class CertificateFigures(Schema):
    """U = a + b·reading or a table, with its k; or the half-width `a` of a distribution."""

    unit: Unit
    a: Number = Decimal(0)
    b: Number = Decimal(0)
    table: tuple[tuple[Number, Number], ...] = Field((), max_length=MAX_POINTS)
    k: Number | None = None
    distribution: Distribution = Distribution.NORMAL
    dof: Number | None = None
    reading_unit: Unit = ""
    errors: tuple[tuple[Number, Number], ...] = Field((), max_length=MAX_POINTS)
    apply_corrections: StrictBool = False

    @model_validator(mode="after")
    def _one_divisor(self) -> Self:
        if (self.k is None) != (self.distribution in DIVISORS):
            raise ValueError("Give k, or a distribution: rectangular, triangular or arcsine.")
        if self.table and (self.a or self.b):
            raise ValueError("Give a table, or a and b.")
        return self

    @property
    def statement(self) -> StatedUncertainty:
        """The figures as the registry stores them."""
        shape: dict[str, Any] = {"k": Decimal(1), "kind": "tolerance"} if self.k is None else {}
        return StatedUncertainty(**(dict(self) | shape))


class CalibrationSerializer(RecordSerializer):
    """An instrument's calibration certificate."""

    class Meta:
        model = Calibration
        fields = [
            "id",
            "revision",
            "instrument",
            *CALIBRATION_FIELDS,
            "figures",
            "errata",
            "file",
            "status",
            "status_reason",
            "basis",
            "fit",
        ]


class _CalibrationBodySerializer(ModelBodySerializer):
    figures = SchemaField(CertificateFigures)
    upload = FileSerializer(required=False)

    def validate(self, attrs: Any) -> Any:
        if "figures" in attrs:
            attrs["statement"] = attrs.pop("figures").statement
        return attrs


class NewCalibrationSerializer(_CalibrationBodySerializer):
    """A calibration certificate to add."""

    instrument = IdField(queryset=Instrument.objects.all())

    class Meta:
        model = Calibration
        fields = ["revision", "instrument", "figures", "upload", *CALIBRATION_FIELDS]


class CalibrationChangeSerializer(ReasonedSerializer, _CalibrationBodySerializer):
    """Changes to a calibration certificate."""

    class Meta:
        model = Calibration
        fields = ["revision", "reason", "figures", "upload", *CALIBRATION_FIELDS]


class MethodSerializer(RecordSerializer):
    """A method, with the id of its version in force."""

    class Meta:
        model = Method
        fields = ["id", "revision", "code", "name", "in_use", "current"]


class UseSerializer(ReasonedSerializer):
    """Whether a method is to be in use."""

    in_use = serializers.BooleanField()


class MethodVersionSerializer(RecordSerializer):
    """One version of a method's definition."""

    class Meta:
        model = MethodVersion
        fields = ["id", "revision", "method", "number", "status", "content", "published_at"]


class DraftSerializer(BodySerializer):
    """A method's definition, as in docs/method-files.md."""

    definition = SchemaField(Definition)


class ComparisonQuerySerializer(StrictSerializer):
    """The version to compare with."""

    other = IdField(queryset=MethodVersion.objects.all())
