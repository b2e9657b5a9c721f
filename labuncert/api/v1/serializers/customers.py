"""Customers, and their limits for a buyer's result."""

from rest_framework import serializers

from labuncert.bench.models import Customer, DifferenceLimit
from labuncert.bench.models.customers import MAX_CONTACT_LENGTH, MAX_CONTACTS

from ...fields import IdField
from ...serializers import (
    ModelBodySerializer,
    ReasonedSerializer,
    RecordSerializer,
    StrictSerializer,
)

CUSTOMER_FIELDS = ["name", "contacts", "language", "second_language", "rule"]
LIMIT_FIELDS = ["method", "variant", "limit", "standard", "in_use"]


class CustomerSerializer(RecordSerializer):
    """Who samples are tested for."""

    language = serializers.CharField(read_only=True, help_text="Of its documents, or empty.")
    second_language = serializers.CharField(
        read_only=True, help_text="Of its certificates, or empty."
    )
    rule = serializers.CharField(read_only=True, help_text="Its decision rule, or empty.")

    class Meta:
        model = Customer
        fields = ["id", "revision", *CUSTOMER_FIELDS, "merged_into"]


class ContactSerializer(StrictSerializer):
    """A person or office, as a certificate prints it."""

    name = serializers.CharField(max_length=MAX_CONTACT_LENGTH, allow_blank=True, required=False)
    email = serializers.EmailField(allow_blank=True, required=False)

    def validate(self, attrs: dict[str, str]) -> dict[str, str]:
        return {"name": "", "email": ""} | attrs


class NewCustomerSerializer(ModelBodySerializer):
    """A customer to add. Certificates default to its first contact."""

    contacts = serializers.ListField(
        child=ContactSerializer(), max_length=MAX_CONTACTS, required=False
    )

    class Meta:
        model = Customer
        fields = ["revision", *CUSTOMER_FIELDS]


class CustomerChangeSerializer(ReasonedSerializer, NewCustomerSerializer):
    """Changes to a customer."""

    class Meta:
        model = Customer
        fields = ["revision", "reason", *CUSTOMER_FIELDS]


class CustomerMergerSerializer(ReasonedSerializer):
    """The customer that takes over another's samples."""

    into = IdField(queryset=Customer.objects.all())


class DifferenceLimitSerializer(RecordSerializer):
    """How far a buyer's result may lie from ours, by a customer's contract."""

    class Meta:
        model = DifferenceLimit
        fields = ["id", "revision", "customer", *LIMIT_FIELDS, "unit"]


class NewDifferenceLimitSerializer(ModelBodySerializer):
    """A limit to add."""

    customer = IdField(queryset=Customer.objects.all())

    class Meta:
        model = DifferenceLimit
        fields = ["revision", "customer", *LIMIT_FIELDS]


class DifferenceLimitChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to a limit."""

    class Meta:
        model = DifferenceLimit
        fields = ["revision", "reason", *LIMIT_FIELDS]
