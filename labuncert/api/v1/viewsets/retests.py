"""Retests."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import RetestFilters
from labuncert.bench.models import Retest
from labuncert.bench.services import retests
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import retests as serializers


class RetestViewSet(RecordViewSet):
    """Tests that are repeated while their first results stay on record."""

    queryset = Retest.objects.all()
    serializer_class = serializers.RetestSerializer
    create_serializer_class = serializers.NewRetestSerializer
    filterset_class = RetestFilters

    @allow(Role.ANALYST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Ask for a retest. Its readings are then posted as any other result's."""
        return self.write(retests.request_retest, by=self.user, **self.arguments)

    @allow(Role.MANAGER)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.RetestChoiceSerializer
    )
    def decide(self, request: Request, pk: int) -> Response:
        """Choose the result that is reported. The other is superseded."""
        retest = self.get_object()
        return self.write(retests.decide_retest, retest=retest, by=self.user, **self.arguments)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Cancel a retest that has no result."""
        retest = self.get_object()
        return self.write(retests.cancel_retest, retest=retest, by=self.user, **self.arguments)
