"""The worksheet's unfinished rows."""

from typing import Any

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.filters import WorksheetRowFilters
from labuncert.bench.models import WorksheetRow
from labuncert.bench.services.handover import discard_row
from labuncert.bench.services.worksheet import keep_readings
from labuncert.core.accounts.access import allow
from labuncert.core.errors import Refused
from labuncert.core.models import Role
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import worksheet as serializers


class WorksheetRowViewSet(RecordViewSet):
    """Readings that are on record before their test has a result, such as weighed masses."""

    queryset = WorksheetRow.objects.select_related("sample")
    serializer_class = serializers.WorksheetRowSerializer
    create_serializer_class = serializers.KeepReadingsSerializer
    filterset_class = WorksheetRowFilters

    @allow(Role.ANALYST)
    def create(self, request: Request) -> Response:
        """Add readings to a sample's row. A result that repeats them finishes it."""

        def keep(method: Method, **arguments: Any) -> WorksheetRow:
            if row := keep_readings(version=version_in_force(method), by=self.user, **arguments):
                return row
            raise Refused("Give a reading that is not yet on record.", "portions")

        return self.write(keep, **self.arguments)

    @allow(Role.ANALYST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def discard(self, request: Request, pk: int) -> Response:
        """Set an unfinished row aside. Its readings stay on record."""
        return self.write(discard_row, row=self.get_object(), by=self.user, **self.arguments)
