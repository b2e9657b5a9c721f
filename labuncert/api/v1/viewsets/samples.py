"""Materials, their specifications, and samples."""

from typing import Any

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import MaterialFilters, SampleFilters
from labuncert.bench.models import Material, Order, Sample, Specification
from labuncert.bench.services import materials, samples
from labuncert.bench.services.duplicates import register_duplicate
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...viewsets import RecordViewSet
from ..serializers import samples as serializers
from .points import RoundsViewSet


class MaterialViewSet(RecordViewSet):
    """The materials that samples are of."""

    queryset = Material.objects.prefetch_related("panel")
    serializer_class = serializers.MaterialSerializer
    create_serializer_class = serializers.NewMaterialSerializer
    update_serializer_class = serializers.MaterialChangeSerializer
    filterset_class = MaterialFilters

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a material."""
        material = self.request_serializer.apply_to(Material())
        return self.write(
            materials.save_material, material=material, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a material's name or its default panel of tests."""
        material = self.get_object()
        self.request_serializer.apply_to(material)
        return self.write(
            materials.save_material, material=material, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.MergerSerializer)
    def merge(self, request: Request, pk: int) -> Response:
        """Move its samples to another material, which is the answer."""
        material = self.get_object()
        return self.write(
            materials.merge_material, material=material, by=self.user, **self.arguments
        )


class SpecificationViewSet(RecordViewSet):
    """The limits that results are judged against."""

    queryset = Specification.objects.all()
    serializer_class = serializers.SpecificationSerializer
    create_serializer_class = serializers.NewSpecificationSerializer
    update_serializer_class = serializers.SpecificationChangeSerializer

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a specification to a material."""
        specification = Specification(**self.arguments)
        self.request_serializer.apply_to(specification)
        return self.write(materials.save_specification, specification=specification, by=self.user)

    @allow(Role.METROLOGIST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a specification."""
        specification = self.get_object()
        self.request_serializer.apply_to(specification)
        return self.write(
            materials.save_specification,
            specification=specification,
            by=self.user,
            **self.arguments,
        )


class SampleViewSet(RoundsViewSet):
    """The samples that the laboratory has received."""

    queryset = Sample.objects.all()
    serializer_class = serializers.SampleSerializer
    create_serializer_class = serializers.NewSampleSerializer
    update_serializer_class = serializers.SampleChangeSerializer
    filterset_class = SampleFilters

    @allow(Role.ANALYST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Register a sample. `material` and `customer` are names, and are added if they are new."""
        sample = self.request_serializer.apply_to(Sample())

        def register(material_name: str, methods: Any = ()) -> Sample:
            return samples.register_samples(
                codes=[sample.code],
                like=sample,
                material=material_name,
                methods=dict.fromkeys(methods),
                by=self.user,
            )[0]

        return self.write(register, **self.arguments)

    @allow(Role.ANALYST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Correct a sample's details, or the methods that it waits for."""
        sample = self.get_object()
        self.request_serializer.apply_to(sample)
        ordered = [order.method for order in sample.orders.filter(status__in=Order.OPEN)]
        return self.write(
            samples.correct_sample,
            sample=sample,
            material=self.arguments.get("material_name", str(sample.material or "")),
            methods=self.arguments.get("methods", ordered),
            by=self.user,
            reason=self.arguments.get("reason", ""),
        )

    @allow(Role.ANALYST, Role.MANAGER)
    @action(detail=True, methods=["post"])
    def duplicate(self, request: Request, pk: int) -> Response:
        """Register a duplicate sample of this round, which is the answer."""
        return self.write(register_duplicate, sample=self.get_object(), by=self.user)
