"""Corrective actions."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.quality.corrective import services
from labuncert.quality.corrective.filters import ActionFilters
from labuncert.quality.corrective.services import OWNERS, SUPERVISORS
from labuncert.quality.models import CorrectiveAction

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import corrective as serializers


class CorrectiveActionViewSet(RecordViewSet):
    """What is done so that a fault does not recur."""

    queryset = CorrectiveAction.objects.select_related("follow_up")
    serializer_class = serializers.CorrectiveActionSerializer
    create_serializer_class = serializers.NewCorrectiveActionSerializer
    update_serializer_class = serializers.CorrectiveActionChangeSerializer
    filterset_class = ActionFilters

    @allow(*SUPERVISORS)
    def create(self, request: Request) -> Response:
        """Plan an action."""
        planned = self.request_serializer.apply_to(CorrectiveAction(**self.arguments))
        return self.write(services.save_action, action=planned, by=self.user)

    @allow(*SUPERVISORS)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change an action that is still to be done."""
        changed = self.request_serializer.apply_to(self.get_object())
        return self.write(services.save_action, action=changed, by=self.user, **self.arguments)

    @allow(*OWNERS)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.ActionCompletionSerializer,
    )
    def complete(self, request: Request, pk: int) -> Response:
        """Report it done, as its owner or a manager."""
        record = self.get_object()
        return self.write(services.complete_action, action=record, by=self.user, **self.arguments)

    @allow(*SUPERVISORS)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.ActionCheckSerializer
    )
    def check(self, request: Request, pk: int) -> Response:
        """Record whether it worked. One that did not gets a `follow_up`."""
        return self.write(services.check_action, action=self.get_object(), **self.arguments)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Give up an action that is still to be done."""
        record = self.get_object()
        return self.write(services.cancel_action, action=record, by=self.user, **self.arguments)
