"""Holds, control charts, nonconformities, proof and the month."""

from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.utils import translation
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench import selectors as bench
from labuncert.bench.filters import HoldFilters
from labuncert.bench.models import Hold, Result, Titre
from labuncert.bench.services.holds import lift_hold
from labuncert.core.accounts.access import EVERYONE, allow
from labuncert.core.jobs import progress
from labuncert.core.models import Role
from labuncert.core.pages.lists import between_days
from labuncert.quality.control import series
from labuncert.quality.control import services as control
from labuncert.quality.impact import report as impact_report
from labuncert.quality.impact import services as impact
from labuncert.quality.impact.preview import Preview
from labuncert.quality.impact.tracing import trace
from labuncert.quality.kinds import SELF_CHECK
from labuncert.quality.models import ControlLimits, Nonconformity
from labuncert.quality.month import report as month_report
from labuncert.quality.proof import integrity, self_check

from ...fields import with_decimal_strings
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE, PREFER
from ...serializers import IssuingSerializer
from ...viewsets import RecordViewSet, ServiceViewSet
from ..serializers import quality as serializers
from ..serializers.documents import DocumentSerializer
from ..serializers.jobs import JobSerializer
from ..serializers.samples import SampleSerializer
from .jobs import may_be_job

_OBJECT_OR_JOB = {200: OBJECT_RESPONSE, 202: JobSerializer}
MOST_CHANGES = 500


class HoldViewSet(RecordViewSet):
    """Stops on the results of a period."""

    queryset = Hold.objects.all()
    serializer_class = serializers.HoldSerializer
    filterset_class = HoldFilters

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.LiftingSerializer)
    def lift(self, request: Request, pk: int) -> Response:
        """Lift the hold."""
        return self.write(lift_hold, hold=self.get_object(), by=self.user, **self.arguments)


class ControlLimitsViewSet(RecordViewSet):
    """The limits of X charts."""

    queryset = ControlLimits.objects.all()
    serializer_class = serializers.ControlLimitsSerializer
    create_serializer_class = serializers.NewLimitsSerializer

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Set a chart's limits."""
        fields = dict(self.arguments)
        estimation = {name: fields.pop(name) for name in ("estimate", "since", "until")}
        limits = ControlLimits(**fields)
        return self.write(control.set_limits, limits=limits, by=self.user, **estimation)


class ChartViewSet(ServiceViewSet):
    """Control samples, and the points of control charts."""

    @allow(Role.ANALYST)
    @action(
        detail=False,
        methods=["post"],
        url_path="control-sample",
        request_serializer_class=serializers.NewControlSerializer,
        serializer_class=SampleSerializer,
    )
    def control_sample(self, request: Request) -> Response:
        """Register a portion of a CRM. Then enter its result as any sample's."""
        return self.write(control.register_control, by=self.user, **self.arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=False, request_serializer_class=serializers.XChartQuerySerializer)
    def x(self, request: Request) -> Response:
        """List the points of a CRM's X chart."""
        query = self.arguments
        chart = series.XChart(method=query["method"], crm=query["crm"], variant=query["variant"])
        return _points_response(chart.points(self._in_period(chart.results)))

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=False, request_serializer_class=serializers.RangeChartQuerySerializer)
    def range(self, request: Request) -> Response:
        """List the points of a method's range chart."""
        results = Result.objects.filter(method=self.arguments["method"])
        return _points_response(series.range_points(self._in_period(results)))

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=False, request_serializer_class=serializers.TitreChartQuerySerializer)
    def titre(self, request: Request) -> Response:
        """List the points of a titrant batch's chart."""
        titres = self._in_period(Titre.objects.all())
        return _points_response(series.titre_points(self.arguments["titrant"], titres))

    def _in_period(self, measurements: QuerySet[Any]) -> QuerySet[Any]:
        query = self.arguments
        return between_days(measurements, "measured_at", query["since"], query["until"])


def _points_response(points: list[series.Point]) -> Response:
    shown = [vars(p) | {"record": p.record.pk, "measured_at": p.record.measured_at} for p in points]
    return Response(with_decimal_strings({"points": shown}))


class NonconformityViewSet(RecordViewSet):
    """Records that proved wrong, and the work that rests on them."""

    queryset = Nonconformity.objects.all()
    serializer_class = serializers.NonconformitySerializer
    create_serializer_class = serializers.ConfirmationSerializer

    @allow(*EVERYONE)
    @extend_schema(responses=_OBJECT_OR_JOB, parameters=[NO_IDEMPOTENCY_KEY, PREFER])
    @action(detail=False, methods=["post"], request_serializer_class=serializers.TracingSerializer)
    @may_be_job("Impact analysis")
    def impact(self, request: Request) -> Response:
        """Show what rests on a record, and how corrected figures would change it. Saves nothing."""
        source, erratum, version, before = (
            self.arguments[name] for name in ("source", "erratum", "version", "before")
        )
        impact.check_figures(source, erratum, version)
        reach, preview = trace(source, erratum), Preview(source, erratum, version)
        results = bench.results(reach.results.filter(pk__lt=before))[:MOST_CHANGES]
        shown: dict[str, Any] = {
            name: list(getattr(reach, name).values_list("pk", flat=True))
            for name in ("titres", "verifications", "lots", "documents")
        }
        shown["count"] = reach.results.count()
        shown["results"] = [
            {
                "id": change.result.pk,
                "old": change.result.statement,
                "new": change.statement,
                "decision_changes": change.changes_decision,
            }
            for change in map(preview.change, progress.track("Recalculating", list(results)))
        ]
        return Response(with_decimal_strings(shown))

    @allow(Role.METROLOGIST, Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Confirm that a record is wrong, which holds the results that rest on it."""
        return self.write(impact.confirm_impact, **self.arguments)

    @allow(Role.METROLOGIST)
    @extend_schema(
        responses={200: serializers.NonconformitySerializer, 202: JobSerializer},
        parameters=[PREFER],
    )
    @action(detail=True, methods=["post"])
    @may_be_job("Recalculation")
    def recalculate(self, request: Request, pk: int) -> Response:
        """Recalculate the affected results with the corrected figures: 500, or as a job all."""
        record = self.get_object()
        if not progress.is_job():
            return self.write(impact.recalculate, record=record, by=self.user)
        impact.recalculate(record=record, by=self.user, most=0)
        return Response(self.get_serializer(impact.supersede_in_turns(record, by=self.user)).data)

    @allow(Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.ClosingSerializer)
    def close(self, request: Request, pk: int) -> Response:
        """Close the nonconformity, and issue its report."""
        return self.write(impact.close, record=self.get_object(), by=self.user, **self.arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def report(self, request: Request, pk: int) -> Response:
        """Show the report as it stands."""
        return Response(with_decimal_strings(impact_report.content(self.get_object())))


class ProofViewSet(ServiceViewSet):
    """Evidence for an assessor that records are unaltered and figures are right."""

    @allow(*integrity.ASSESSORS)
    @extend_schema(responses=_OBJECT_OR_JOB, parameters=[NO_IDEMPOTENCY_KEY, PREFER])
    @action(detail=False, methods=["post"], request_serializer_class=serializers.HeadSerializer)
    @may_be_job("Verify")
    def verify(self, request: Request) -> Response:
        """Check every record against the audit trail, and list the faults."""
        steps = integrity.verify(self.arguments["head"])
        texts = (step.text for step in steps if isinstance(step, integrity.Fault))
        faults = list(islice(texts, integrity.MOST_FAULTS_SHOWN))
        return Response({"unaltered": not faults, "faults": faults})

    @allow(*SELF_CHECK.issuers)
    @action(
        detail=False,
        methods=["post"],
        url_path="validate-software",
        request_serializer_class=IssuingSerializer,
        serializer_class=DocumentSerializer,
    )
    def validate_software(self, request: Request) -> Response:
        """Run the software's self-check, and issue its report."""
        return self.write(self_check.validate_software, by=self.user)


class MonthViewSet(ServiceViewSet):
    """The monthly report."""

    @allow(*month_report.READERS)
    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=False, request_serializer_class=serializers.MonthSerializer)
    def summary(self, request: Request) -> Response:
        """Show a month's or a year's figures."""
        return Response(with_decimal_strings(month_report.summary(**self.arguments)))

    @allow(Role.MANAGER)
    @action(
        detail=False,
        methods=["post"],
        request_serializer_class=serializers.MonthToIssueSerializer,
        serializer_class=DocumentSerializer,
    )
    def issue(self, request: Request) -> Response:
        """Issue a month's or a year's figures as a document."""
        with translation.override(self.request_serializer.validated_data.get("language") or "en"):
            body = month_report.summary(**self.arguments)
        return self.write(month_report.issue_report, body=body, by=self.user)
