"""The shift board, its trends and its report."""

from django.http import StreamingHttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.services.rounds import open_rounds
from labuncert.core.accounts.access import ANY_ROLE, allow
from labuncert.core.models import Laboratory
from labuncert.core.shifts import Shift, shift_at
from labuncert.files.writing import XLSX
from labuncert.quality.board import report, selectors
from labuncert.quality.kinds import SHIFT_REPORT

from ...viewsets import ServiceViewSet
from ..serializers import board as serializers
from ..serializers.documents import DocumentSerializer


class BoardViewSet(ServiceViewSet):
    """The shift board. Its `shift` and `trend` are open to a dispatcher."""

    @allow(*ANY_ROLE)
    @action(
        detail=False,
        request_serializer_class=serializers.ShiftSerializer,
        serializer_class=serializers.ShiftBoardSerializer,
    )
    def shift(self, request: Request) -> Response:
        """Show every point's rounds in a shift, and its latest values."""
        open_rounds()
        return Response(self.get_serializer({"shift": selectors.shift_board(self._shift())}).data)

    @allow(*ANY_ROLE)
    @action(
        detail=False,
        request_serializer_class=serializers.TrendOfPointSerializer,
        serializer_class=serializers.TrendSerializer,
    )
    def trend(self, request: Request) -> Response:
        """Show a point's last 36 rounds."""
        open_rounds()
        point = selectors.trend(self.arguments["point"], self._shift())
        return Response(self.get_serializer({"point": point}).data)

    @extend_schema(responses={(200, XLSX): OpenApiTypes.BINARY})
    @action(detail=False, request_serializer_class=serializers.ShiftSerializer)
    def workbook(self, request: Request) -> StreamingHttpResponse:
        """Download a shift as a workbook."""
        open_rounds()
        return report.shift_workbook(selectors.shift_board(self._shift()))

    @allow(*SHIFT_REPORT.issuers)
    @action(
        detail=False,
        methods=["post"],
        request_serializer_class=serializers.ShiftToIssueSerializer,
        serializer_class=DocumentSerializer,
    )
    def issue(self, request: Request) -> Response:
        """Issue a shift's report as a document."""
        return self.write(report.issue_shift_report, shift=self._shift(), by=self.user)

    def _shift(self) -> Shift:
        return shift_at(self.arguments.get("at") or timezone.now(), Laboratory.load())
