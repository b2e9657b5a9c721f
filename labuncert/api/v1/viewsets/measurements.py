"""Titres and results."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench import selectors
from labuncert.bench.assessment import assess_test, require_calculations
from labuncert.bench.filters import ResultFilters, TitreFilters
from labuncert.bench.handover import open_row, with_kept
from labuncert.bench.kept import kept
from labuncert.bench.models import Result, Titre
from labuncert.bench.services import results, titres
from labuncert.bench.sources import SourceRecords
from labuncert.core.accounts.access import allow
from labuncert.core.accounts.approval import Signature
from labuncert.core.models import Role
from labuncert.exchange.workbook.download import workbook_response
from labuncert.files.writing import XLSX
from labuncert.methods import wording
from labuncert.methods.selectors import version_in_force
from labuncert.methods.simulation import budget_of, simulated
from labuncert.quality.review import services as review

from ...fields import with_decimal_strings
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import measurements as serializers


class _MeasurementViewSet(RecordViewSet):
    @extend_schema(responses=OBJECT_RESPONSE)
    @action(
        detail=True,
        url_path="monte-carlo",
        request_serializer_class=serializers.MonteCarloQuerySerializer,
    )
    def monte_carlo(self, request: Request, pk: int) -> Response:
        """Check the uncertainty budget by a Monte Carlo simulation."""
        measurement, query = self.get_object(), self.arguments
        budget = budget_of(measurement.calculation)
        if budget is None:
            raise Http404
        step = SourceRecords().step_of(measurement)
        simulation = asdict(simulated(step, budget, query["trials"], query["seed"]))
        shown = {name: simulation[name] for name in ("u", "low", "high", "tolerance", "agrees")}
        return Response(with_decimal_strings(shown))

    @extend_schema(responses={(200, XLSX): OpenApiTypes.BINARY})
    @action(detail=True)
    def workbook(self, request: Request, pk: int) -> FileResponse:
        """Download the calculation as a workbook with live formulas."""
        return workbook_response(self.get_object())


class TitreViewSet(_MeasurementViewSet):
    """The titres of titrant batches, and blanks and curves, which are listed only by `kind`."""

    queryset = Titre.objects.prefetch_related("calibrations", "crms")
    serializer_class = serializers.TitreSerializer
    create_serializer_class = serializers.NewTitreSerializer
    filterset_class = TitreFilters

    def get_queryset(self) -> QuerySet[Titre]:
        queryset = super().get_queryset()
        # A client that knows no kinds would take a blank or a curve for a titre.
        if self.action == "list" and not self.request.query_params.get("kind"):
            return queryset.filter(kind=Titre.Kind.TITRE)
        return queryset

    @allow(Role.ANALYST)
    def create(self, request: Request) -> Response:
        """Determine a titre, a blank or a curve from its readings."""
        return self.write(titres.determine_titre, by=self.user, **self.arguments)

    @allow(Role.ANALYST)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.TitreCorrectionSerializer,
    )
    def correct(self, request: Request, pk: int) -> Response:
        """Correct the readings. The answer is the new titre that replaces it."""
        titre = self.get_object()
        return self.write(titres.correct_titre, titre=titre, by=self.user, **self.arguments)

    @allow(Role.ANALYST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the titre."""
        titre = self.get_object()
        return self.write(titres.withdraw_titre, titre=titre, by=self.user, **self.arguments)


class ResultViewSet(_MeasurementViewSet):
    """The results of samples."""

    queryset = selectors.results().prefetch_related("calibrations", "crms")
    serializer_class = serializers.ResultSerializer
    create_serializer_class = serializers.NewResultSerializer
    filterset_class = ResultFilters

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(selectors.listed(self.filter_queryset(self.get_queryset())))

        def serialize(keys: Sequence[int]) -> Any:
            by_key = self.get_queryset().in_bulk(keys)
            return self.get_serializer([by_key[key] for key in keys], many=True).data

        samples = {result.pk: result.sample_id for result in page or ()}
        return self.get_paginated_response(kept("api", samples, serialize))

    @allow(Role.ANALYST)
    def create(self, request: Request) -> Response:
        """Enter a sample's readings. With `submit`, a finished result goes for approval."""
        return self.write(results.enter_result, by=self.user, **self.arguments)

    @allow(Role.ANALYST)
    @extend_schema(responses=OBJECT_RESPONSE, parameters=[NO_IDEMPOTENCY_KEY])
    @action(detail=False, methods=["post"], request_serializer_class=serializers.TrialSerializer)
    def preview(self, request: Request) -> Response:
        """Calculate a result, and save nothing. `outputs` has each quantity, the first included."""
        version, entry = version_in_force(self.arguments["method"]), self.arguments["entry"]
        row = open_row(entry.sample, version.method_id)
        entry = with_kept(entry, row, version.definition.determination, self.user)
        control = entry.sample.crm if entry.sample else None
        assessments = assess_test(version, entry, control=control)
        require_calculations(assessments)
        outputs = [
            {
                "variant": item.variant,
                "statement": wording.result(item.require_calculation()),
                "calculation": item.require_calculation().dump(),
            }
            for item in assessments
        ]
        return Response(with_decimal_strings(outputs[0] | {"outputs": outputs}))

    @allow(Role.ANALYST)
    @action(
        detail=True,
        methods=["post"],
        url_path="add-portions",
        request_serializer_class=serializers.ResultReadingsSerializer,
    )
    def add_portions(self, request: Request, pk: int) -> Response:
        """Continue a draft: repeat its portions, and add the new ones after them."""
        result = self.get_object()
        return self.write(results.add_portions, result=result, by=self.user, **self.arguments)

    @allow(Role.ANALYST)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.ResultCorrectionSerializer,
    )
    def correct(self, request: Request, pk: int) -> Response:
        """Correct the readings. An approved result stays as it is, and the answer is a new one."""
        result = self.get_object()
        return self.write(results.correct_result, result=result, by=self.user, **self.arguments)

    @allow(Role.ANALYST)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: int) -> Response:
        """Send the result for approval."""
        return self.write(results.submit_result, result=self.get_object(), by=self.user)

    @allow(Role.ANALYST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the result."""
        result = self.get_object()
        return self.write(results.withdraw_result, result=result, by=self.user, **self.arguments)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.ApprovalSerializer)
    def approve(self, request: Request, pk: int) -> Response:
        """Approve the result. One with a query needs a `reason`."""
        result = self.get_object()

        def approve(signature: Signature, reason: str) -> Result:
            reasons = {str(result.pk): reason}
            return review.approve_results(results=[result], signature=signature, reasons=reasons)[0]

        return self.write(approve, **self.arguments)

    @allow(Role.MANAGER)
    @extend_schema(responses=OBJECT_RESPONSE)
    @action(
        detail=False,
        methods=["post"],
        url_path="approve-all",
        request_serializer_class=serializers.ApprovalsSerializer,
    )
    def approve_all(self, request: Request) -> Response:
        """Approve all of the results, or none. One with a query is approved by itself."""

        def approve(**arguments: Any) -> dict[str, list[int]]:
            return {"approved": [result.pk for result in review.approve_results(**arguments)]}

        return self.write(approve, **self.arguments)

    @allow(Role.MANAGER)
    @action(
        detail=True,
        methods=["post"],
        url_path="return",
        request_serializer_class=ReasonedSerializer,
    )
    def send_back(self, request: Request, pk: int) -> Response:
        """Return the result to its analyst."""
        result = self.get_object()

        def send_back(reason: str) -> Result:
            return review.return_results(results=[result], by=self.user, reason=reason)[0]

        return self.write(send_back, **self.arguments)
