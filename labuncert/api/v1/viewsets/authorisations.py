"""Analysts' authorisations."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import AuthorisationFilters
from labuncert.bench.models import Authorisation
from labuncert.bench.services.authorisations import authorise, revoke_authorisation
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role

from ...viewsets import MAX_UPLOAD_BYTES, RecordViewSet
from ..serializers import authorisations as serializers


class AuthorisationViewSet(RecordViewSet):
    """Who may work by which method, and when."""

    queryset = Authorisation.objects.all()
    serializer_class = serializers.AuthorisationSerializer
    create_serializer_class = serializers.NewAuthorisationSerializer
    filterset_class = AuthorisationFilters
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Authorise an analyst for a method, or record a trainee."""
        like = self.request_serializer.apply_to(Authorisation())
        return self.write(
            lambda: authorise(like=like, methods=[like.method], by=self.user, **self.arguments)[0]
        )

    @allow(Role.MANAGER)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.RevocationSerializer
    )
    def revoke(self, request: Request, pk: int) -> Response:
        """End an authorisation."""
        record = self.get_object()
        return self.write(
            revoke_authorisation, authorisation=record, by=self.user, **self.arguments
        )
