"""Buyers' results."""

from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.quality.buyers.services import save_buyer_result
from labuncert.quality.models import BuyerResult

from ...viewsets import RecordViewSet
from ..serializers import buyers as serializers


class BuyerResultViewSet(RecordViewSet):
    """Other laboratories' figures, each beside ours."""

    queryset = BuyerResult.objects.all()
    serializer_class = serializers.BuyerResultSerializer
    create_serializer_class = serializers.NewBuyerResultSerializer
    update_serializer_class = serializers.BuyerResultChangeSerializer

    @allow(Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Record a buyer's result."""
        result = self.request_serializer.apply_to(BuyerResult(**self.arguments))
        return self.write(save_buyer_result, result=result, by=self.user)

    @allow(Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Correct a buyer's result, or take it out of use."""
        result = self.request_serializer.apply_to(self.get_object())
        return self.write(save_buyer_result, result=result, by=self.user, **self.arguments)
