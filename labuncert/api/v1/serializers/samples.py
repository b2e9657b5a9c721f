"""Materials, their specifications, and samples."""

from labuncert.bench.models import Customer, Material, Sample, Specification

from ...fields import IdField, MethodCodeField, MomentField, OptionalTextField
from ...serializers import ModelBodySerializer, ReasonedSerializer, RecordSerializer
from .points import shown_panel

SPECIFICATION_FIELDS = ["method", "variant", "lower", "upper", "rule", "standard", "in_use"]
# A field of `Sample` that is listed here is shown, and can be given and changed.
SAMPLE_FIELDS = ["customer", "customer_contact", "description", "sampled_at", "sampling"]


class MaterialSerializer(RecordSerializer):
    """What samples are of."""

    panel = shown_panel()

    class Meta:
        model = Material
        fields = ["id", "revision", "name", "merged_into", "panel"]


class NewMaterialSerializer(ModelBodySerializer):
    """A material to add."""

    panel = MethodCodeField(many=True, required=False)

    class Meta:
        model = Material
        fields = ["revision", "name", "panel"]


class MaterialChangeSerializer(ReasonedSerializer, NewMaterialSerializer):
    """A material's new name or panel."""

    class Meta:
        model = Material
        fields = ["revision", "reason", "name", "panel"]


class MergerSerializer(ReasonedSerializer):
    """The material that takes over another's samples."""

    into = IdField(queryset=Material.objects.all())


class SpecificationSerializer(RecordSerializer):
    """The limits for one quantity in a material."""

    class Meta:
        model = Specification
        fields = ["id", "revision", "material", "customer", *SPECIFICATION_FIELDS, "unit"]


class NewSpecificationSerializer(ModelBodySerializer):
    """A specification to add."""

    material = IdField(queryset=Material.objects.all())
    customer = IdField(
        queryset=Customer.objects.all(),
        default=None,
        allow_null=True,
        help_text="For a customer's own limits, which take precedence over the material's.",
    )

    class Meta:
        model = Specification
        fields = ["revision", "material", "customer", *SPECIFICATION_FIELDS]


class SpecificationChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to a specification."""

    class Meta:
        model = Specification
        fields = ["revision", "reason", *SPECIFICATION_FIELDS]


class SampleSerializer(RecordSerializer):
    """A sample that the laboratory has received."""

    class Meta:
        model = Sample
        fields = [
            "id",
            "revision",
            "number",
            "code",
            "material",
            "crm",
            "point",
            "round_at",
            "duplicate_of",
            "customer_record",
            "received_at",
            *SAMPLE_FIELDS,
        ]


class NewSampleSerializer(ModelBodySerializer):
    """A sample to register, with the methods that it waits for."""

    material = OptionalTextField(max_length=200, source="material_name")
    methods = MethodCodeField(many=True, required=False)
    received_at = MomentField(required=False)

    class Meta:
        model = Sample
        fields = ["revision", "material", "methods", "received_at", "code", *SAMPLE_FIELDS]


class SampleChangeSerializer(ReasonedSerializer, NewSampleSerializer):
    """Changes to a sample."""

    class Meta:
        model = Sample
        fields = [
            "revision",
            "reason",
            "material",
            "methods",
            "received_at",
            "code",
            *SAMPLE_FIELDS,
        ]
