"""Sampling points, and the tests that are ordered of samples."""

from typing import Any

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import OrderFilters, PointFilters
from labuncert.bench.models import Order, Point
from labuncert.bench.services import orders, rounds
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import points as serializers


class RoundsViewSet(RecordViewSet):
    """Records whose list must hold the rounds that are due."""

    def filter_queryset(self, queryset: Any) -> Any:
        if self.action == "list":
            rounds.open_rounds()
        return super().filter_queryset(queryset)


class PointViewSet(RecordViewSet):
    """The places that are sampled on a schedule."""

    queryset = Point.objects.prefetch_related("panel")
    serializer_class = serializers.PointSerializer
    create_serializer_class = serializers.NewPointSerializer
    update_serializer_class = serializers.PointChangeSerializer
    filterset_class = PointFilters

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a sampling point. Its rounds start with the one in progress."""
        point = self.request_serializer.apply_to(Point())
        panel = self.arguments.get("panel", [])
        return self.write(rounds.save_point, point=point, panel=panel, by=self.user)

    @allow(Role.METROLOGIST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change or retire a sampling point. This applies to the rounds that are still to come."""
        point = self.get_object()
        self.request_serializer.apply_to(point)
        return self.write(
            rounds.save_point,
            point=point,
            panel=self.arguments.get("panel", point.panel.all()),
            by=self.user,
            reason=self.arguments.get("reason", ""),
        )


class OrderViewSet(RoundsViewSet):
    """The tests that were ordered of samples."""

    queryset = Order.objects.all()
    serializer_class = serializers.OrderSerializer
    create_serializer_class = serializers.NewOrderSerializer
    filterset_class = OrderFilters

    @allow(Role.ANALYST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Order a test of a sample."""
        return self.write(orders.order_test, by=self.user, **self.arguments)

    @allow(Role.ANALYST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Cancel a test that is waiting or was missed."""
        order = self.get_object()
        return self.write(orders.cancel_order, order=order, by=self.user, **self.arguments)
