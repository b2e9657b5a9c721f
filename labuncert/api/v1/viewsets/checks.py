"""Intermediate checks and their schedules."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import CheckScheduleFilters, ScheduledCheckFilters
from labuncert.bench.models import CheckSchedule, IntermediateCheck
from labuncert.bench.services import checks
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import checks as serializers


class CheckScheduleViewSet(RecordViewSet):
    """How instruments are checked between calibrations, and when each check is next due."""

    queryset = CheckSchedule.objects.all()
    serializer_class = serializers.CheckScheduleSerializer
    create_serializer_class = serializers.NewCheckScheduleSerializer
    update_serializer_class = serializers.CheckScheduleChangeSerializer
    filterset_class = CheckScheduleFilters

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add a schedule."""
        schedule = self.request_serializer.apply_to(CheckSchedule())
        return self.write(checks.save_schedule, schedule=schedule, by=self.user)

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change or retire a schedule. Earlier checks keep their nominal value and tolerance."""
        schedule = self.request_serializer.apply_to(self.get_object())
        return self.write(checks.save_schedule, schedule=schedule, by=self.user, **self.arguments)


class CheckViewSet(RecordViewSet):
    """Intermediate checks of instruments."""

    queryset = IntermediateCheck.objects.all()
    serializer_class = serializers.IntermediateCheckSerializer
    create_serializer_class = serializers.NewCheckSerializer
    filterset_class = ScheduledCheckFilters

    @allow(*checks.CHECKERS)
    def create(self, request: Request) -> Response:
        """Enter a check. One beyond its tolerance places a hold."""
        return self.write(checks.enter_check, by=self.user, **self.arguments)

    @allow(*checks.CHECKERS)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.CheckCorrectionSerializer,
    )
    def correct(self, request: Request, pk: int) -> Response:
        """Correct a mistyped check. A hold that it caused still waits for a manager."""
        check = self.request_serializer.apply_to(self.get_object())
        return self.write(checks.correct_check, check=check, by=self.user, **self.arguments)

    @allow(*checks.CHECKERS, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw a check. A failed one still holds results."""
        check = self.get_object()
        return self.write(checks.withdraw_check, check=check, by=self.user, **self.arguments)
