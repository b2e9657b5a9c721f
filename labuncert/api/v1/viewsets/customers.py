"""Customers, and their limits for a buyer's result."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import CustomerFilters
from labuncert.bench.models import Customer, DifferenceLimit
from labuncert.bench.services import customers
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...viewsets import RecordViewSet
from ..serializers import customers as serializers


class CustomerViewSet(RecordViewSet):
    """Who samples are tested for."""

    queryset = Customer.objects.all()
    serializer_class = serializers.CustomerSerializer
    create_serializer_class = serializers.NewCustomerSerializer
    update_serializer_class = serializers.CustomerChangeSerializer
    filterset_class = CustomerFilters

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a customer."""
        customer = self.request_serializer.apply_to(Customer())
        return self.write(
            customers.save_customer, customer=customer, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a customer. `contacts` replaces the whole list."""
        customer = self.request_serializer.apply_to(self.get_object())
        return self.write(
            customers.save_customer, customer=customer, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.CustomerMergerSerializer
    )
    def merge(self, request: Request, pk: int) -> Response:
        """Move its samples to another customer, which is the answer."""
        customer = self.get_object()
        return self.write(
            customers.merge_customer, customer=customer, by=self.user, **self.arguments
        )


class DifferenceLimitViewSet(RecordViewSet):
    """How far a buyer's result may lie from ours."""

    queryset = DifferenceLimit.objects.all()
    serializer_class = serializers.DifferenceLimitSerializer
    create_serializer_class = serializers.NewDifferenceLimitSerializer
    update_serializer_class = serializers.DifferenceLimitChangeSerializer

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a limit to a customer."""
        limit = DifferenceLimit(customer=self.arguments["customer"])
        self.request_serializer.apply_to(limit)
        return self.write(customers.save_difference_limit, limit=limit, by=self.user)

    @allow(Role.METROLOGIST, Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a limit."""
        limit = self.request_serializer.apply_to(self.get_object())
        return self.write(
            customers.save_difference_limit, limit=limit, by=self.user, **self.arguments
        )
