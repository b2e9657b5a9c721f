"""Documents and lots."""

from functools import cached_property
from typing import Any

from django.conf import settings
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.bench.models import Result, Sample, Titre
from labuncert.bench.models.customers import MAX_CONTACTS
from labuncert.core.errors import MAX_REASON
from labuncert.documents.models import Document
from labuncert.quality import kinds
from labuncert.quality.issuing.services import MAX_RESULTS
from labuncert.quality.lots.services import MAX_SAMPLES
from labuncert.quality.models import Lot, Mailing
from labuncert.quality.standing.documents import DocumentExamination, examine_document
from labuncert.quality.standing.watch import examine_listed

from ...fields import IdField, OptionalTextField
from ...serializers import (
    BodySerializer,
    IssuingSerializer,
    ModelBodySerializer,
    ReasonedSerializer,
    RecordSerializer,
    StrictSerializer,
)
from .content import ContentField

LOT_FIELDS = [
    "code",
    "material",
    "customer",
    "description",
    "mass_unit",
    "weighing_uncertainty",
    "include_sampling",
]


@extend_schema_field({"type": "array", "items": {"type": "string"}})
class ConcernsField(serializers.ReadOnlyField):
    """Why a valid document is under review. Empty while it stands."""

    @cached_property
    def examinations(self) -> dict[int, DocumentExamination]:
        """The examinations of all the answer's documents, made at once, by id."""
        shown: Any = self.root.instance
        every = examine_listed(shown) if isinstance(shown, list) else [examine_document(shown)]
        return {examination.document.pk: examination for examination in every}

    def to_representation(self, document: Document) -> list[str]:
        return [finding.text for finding in self.examinations[document.pk].concerns]


class DocumentSerializer(RecordSerializer):
    """An issued certificate, protocol or report."""

    second_language = serializers.CharField(read_only=True, help_text="Empty if it has only one.")
    content = ContentField()
    concerns = ConcernsField(source="*")

    class Meta:
        model = Document
        fields = [
            "id",
            "revision",
            "kind",
            "number",
            "subject",
            "language",
            "second_language",
            "issued_by",
            "issued_at",
            "replaces",
            "status",
            "status_reason",
            "content",
            "concerns",
        ]


class _DocumentBodySerializer(BodySerializer):
    results = serializers.ListField(
        child=IdField(queryset=Result.objects.all()), default=list, max_length=MAX_RESULTS
    )
    titre = IdField(queryset=Titre.objects.all(), required=False)
    lot = IdField(queryset=Lot.objects.all(), required=False)
    customer = OptionalTextField(max_length=300)
    customer_contact = OptionalTextField(max_length=300)
    remarks = OptionalTextField(max_length=2000)
    reasons = serializers.DictField(
        child=serializers.CharField(max_length=MAX_REASON),
        default=dict,
        help_text="For each result with an open query, by its id: why it may be reported.",
    )


class NewDocumentSerializer(_DocumentBodySerializer, IssuingSerializer):
    """A document to issue. Give `results`, a `titre` for its own protocol, or a `lot`."""

    kind = serializers.ChoiceField(
        [kind.code for kind in (kinds.CERTIFICATE, kinds.PROTOCOL, kinds.LOT_CERTIFICATE)],
        default=kinds.CERTIFICATE.code,
    )
    second_language = serializers.ChoiceField(
        [code for code, _name in settings.LANGUAGES],
        allow_blank=True,
        required=False,
        help_text="Of a certificate in two languages. With no `language`, the customer's.",
    )


class AmendmentSerializer(_DocumentBodySerializer, ReasonedSerializer):
    """An amendment. Give `results`, a `titre` for its own protocol, or a `lot`."""


class MailingSerializer(RecordSerializer):
    """A letter with a document. If its `status` is failed, `status_reason` says why."""

    class Meta:
        model = Mailing
        fields = [
            "id",
            "revision",
            "document",
            "to",
            "message",
            "sent_by",
            "sent_at",
            "status",
            "status_reason",
        ]


class SentMailingsSerializer(serializers.Serializer[Any]):
    """A letter for each recipient, and how it went."""

    mailings = MailingSerializer(many=True)


class NewMailingSerializer(BodySerializer):
    """The recipients of a document, and any words to go with it."""

    to = serializers.ListField(
        child=serializers.EmailField(max_length=320),
        required=False,
        min_length=1,
        max_length=MAX_CONTACTS,
        help_text="Addresses of the customer's contacts. By default, all of them.",
    )
    message = OptionalTextField(max_length=2000)


class LotSerializer(RecordSerializer):
    """A consignment, made of parts that samples stand for."""

    class Meta:
        model = Lot
        fields = ["id", "revision", *LOT_FIELDS, "parts"]


class PartSerializer(StrictSerializer):
    """A sample, and the mass of the lot that it stands for."""

    sample = IdField(queryset=Sample.objects.all())
    mass = serializers.CharField(max_length=100, help_text="A decimal string.")

    def validate(self, attrs: Any) -> Any:
        return attrs["sample"], attrs["mass"]


class NewLotSerializer(ModelBodySerializer):
    """A lot to add."""

    parts = serializers.ListField(child=PartSerializer(), max_length=MAX_SAMPLES)

    class Meta:
        model = Lot
        fields = ["revision", "parts", *LOT_FIELDS]


class LotChangeSerializer(ReasonedSerializer, NewLotSerializer):
    """Changes to a lot."""

    class Meta:
        model = Lot
        fields = ["revision", "reason", "parts", *LOT_FIELDS]
