"""Sampling studies."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling import services
from labuncert.studies.sampling.filters import SamplingStudyFilters
from labuncert.studies.sampling.report import report

from ...fields import with_decimal_strings
from ...schema import OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ..serializers import sampling as serializers
from ..serializers.work import AnsweredApprovalSerializer
from .studies import ReturnableViewSet


class SamplingStudyViewSet(ReturnableViewSet):
    """Studies of the uncertainty of sampling, from duplicate samples at a point."""

    queryset = SamplingStudy.objects.all()
    serializer_class = serializers.SamplingStudySerializer
    create_serializer_class = serializers.NewSamplingStudySerializer
    update_serializer_class = serializers.SamplingStudyChangeSerializer
    filterset_class = SamplingStudyFilters

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Start a study. Its `report` shows the targets that its period has."""
        work = self.request_serializer.apply_to(SamplingStudy())
        return self.write(services.save_sampling_study, work=work, by=self.user)

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a study."""
        work = self.request_serializer.apply_to(self.get_object())
        return self.write(services.save_sampling_study, work=work, by=self.user)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: int) -> Response:
        """Freeze its targets, and send it for approval."""
        return self.write(services.submit_sampling_study, work=self.get_object(), by=self.user)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=AnsweredApprovalSerializer)
    def approve(self, request: Request, pk: int) -> Response:
        """Approve the study. A `reason` is needed only if the report lists `queries`."""
        return self.write(services.approve_sampling_study, work=self.get_object(), **self.arguments)

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the study. The lots' certificates that use it come under review."""
        work = self.get_object()
        return self.write(
            services.withdraw_sampling_study, work=work, by=self.user, **self.arguments
        )

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def report(self, request: Request, pk: int) -> Response:
        """Show the report as it stands. `concerns` say if its results have changed since."""
        work = self.get_object()
        return Response(with_decimal_strings({**report(work), "concerns": services.remarks(work)}))
