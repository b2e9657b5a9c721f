from itertools import islice
from typing import Any

from rest_framework import serializers

from labuncert.bench import selectors as bench
from labuncert.bench.models import Hold, Result, Sample, Titre
from labuncert.bench.services.holds import lift_hold
from labuncert.bench.views.holds import HoldFilters
from labuncert.core.access import EVERYONE
from labuncert.core.errors import MAX_REASON
from labuncert.core.lists import between_days
from labuncert.core.models import Record, Role
from labuncert.core.reading import record_of
from labuncert.documents.models import Document
from labuncert.methods.models import Method, MethodVersion
from labuncert.quality.control import series
from labuncert.quality.control import services as control
from labuncert.quality.impact import report
from labuncert.quality.impact import services as impact
from labuncert.quality.impact.preview import Preview
from labuncert.quality.impact.tracing import trace
from labuncert.quality.kinds import SELF_CHECK
from labuncert.quality.models import ControlLimits, Nonconformity
from labuncert.quality.month import report as month_report
from labuncert.quality.month.views import READERS
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.quality.proof.self_check import validate_software
from labuncert.quality.proof.views import ASSESSORS, MOST_FAULTS_SHOWN
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Crm, Titrant

from ..fields import (
    Body,
    Content,
    Day,
    Issuing,
    Moment,
    Number,
    Signed,
    Strict,
    answer,
    key_of,
    text,
)
from ..resources import OBJECT, Endpoints, Records, act, look
from .bench import Samples, method_code
from .documents import Documents

MANAGER, METROLOGIST = Role.MANAGER, Role.METROLOGIST
MOST_CHANGES = 500


class Lifting(Body):
    cause = serializers.CharField(max_length=MAX_REASON)
    action = serializers.CharField(max_length=MAX_REASON)


class Closing(Lifting, Issuing):
    pass


class Holds(Records):
    queryset = Hold.objects.all()
    serializer_class = answer(
        Hold, "number reason placed_at method variant control since until status cause action"
    )
    filters = HoldFilters

    @act(MANAGER, body=Lifting)
    def lift(self, hold: Hold, **data: Any) -> Hold:
        return lift_hold(hold=hold, by=self.by, **data)


class Period(Strict):
    since = Day(default=None)
    until = Day(default=None)


class RangeQuery(Period):
    method = method_code()


class ChartQuery(RangeQuery):
    crm = key_of(Crm)
    variant = text(300)


class TitreQuery(Period):
    titrant = key_of(Titrant)


class NewLimits(ChartQuery):
    centre = Number(default="")
    sigma = Number(default="")
    weight = Number(default="0.2")
    estimate = serializers.ChoiceField(["sd", "moving-range"], default=None)
    valid_from = Moment(default=None)
    basis = serializers.CharField(max_length=MAX_REASON)


class Limits(Records):
    queryset = ControlLimits.objects.all()
    serializer_class = answer(
        ControlLimits, "method variant crm valid_from centre sigma weight basis"
    )

    @act(METROLOGIST, body=NewLimits)
    def create(self, estimate: Any, since: Any, until: Any, **data: Any) -> ControlLimits:
        return control.set_limits(
            limits=ControlLimits(**data), by=self.by, estimate=estimate, since=since, until=until
        )


class NewControl(Strict):
    method = method_code()
    crm = key_of(Crm)


def _points(points: list[series.Point]) -> dict[str, Any]:
    return {
        "points": [
            vars(p) | {"record": p.record.pk, "measured_at": p.record.measured_at} for p in points
        ]
    }


class Charts(Endpoints):
    @act(Role.ANALYST, body=NewControl, detail=False, answers=Samples.serializer_class)
    def control_sample(self, **data: Any) -> Sample:
        """Register a portion of a CRM. Then enter its result as any sample's."""
        return control.register_control(by=self.by, **data)

    @look(detail=False, query=ChartQuery)
    def x(self, since: Any, until: Any, **data: Any) -> dict[str, Any]:
        chart = series.XChart(**data)
        return _points(chart.points(between_days(chart.results, "measured_at", since, until)))

    @look(detail=False, query=RangeQuery)
    def range(self, method: Method, since: Any, until: Any) -> dict[str, Any]:
        return _points(
            series.range_points(
                between_days(Result.objects.filter(method=method), "measured_at", since, until)
            )
        )

    @look(detail=False, query=TitreQuery)
    def titre(self, titrant: Titrant, since: Any, until: Any) -> dict[str, Any]:
        return _points(
            series.titre_points(
                titrant, between_days(Titre.objects.all(), "measured_at", since, until)
            )
        )


class Reference(serializers.CharField):
    """A kind and a key, such as registry.calibration:3."""

    def to_internal_value(self, data: Any) -> Any:
        found = record_of(super().to_internal_value(data))
        if found is None:
            raise serializers.ValidationError("There is no such record.")
        return found

    def run_validators(self, value: Any) -> None:
        pass


class Finding(Strict):
    source: Any = Reference(help_text=Reference.__doc__)
    erratum = Content(Erratum, default=Erratum)
    version = key_of(MethodVersion, default=None)


class Tracing(Finding):
    before = serializers.IntegerField(
        default=2**63 - 1,
        min_value=1,
        max_value=2**63 - 1,
        help_text="For the next page: the last result's key.",
    )


class Confirmation(Finding, Signed):
    description = serializers.CharField(max_length=MAX_REASON)


class Nonconformities(Records):
    queryset = Nonconformity.objects.all()
    serializer_class = answer(
        Nonconformity, "number source description figures version hold status"
    )

    @act(*EVERYONE, body=Tracing, detail=False, answers=OBJECT, writes=False)
    def impact(self, source: Record, erratum: Erratum, version: Any, before: int) -> dict[str, Any]:
        """What rests on a record, and how corrected figures would change it. It saves nothing."""
        impact.check_figures(source, erratum, version)
        reach, preview = trace(source, erratum), Preview(source, erratum, version)
        changes = map(
            preview.change, bench.results(reach.results.filter(pk__lt=before))[:MOST_CHANGES]
        )
        others = ("titres", "verifications", "lots", "documents")
        return {
            name: list(getattr(reach, name).values_list("pk", flat=True)) for name in others
        } | {
            "count": reach.results.count(),
            "results": [
                {
                    "id": c.result.pk,
                    "old": c.result.statement,
                    "new": c.statement,
                    "decision_changes": c.turns,
                }
                for c in changes
            ],
        }

    @act(METROLOGIST, MANAGER, body=Confirmation)
    def create(self, **data: Any) -> Nonconformity:
        return impact.confirm_impact(**data)

    @act(METROLOGIST)
    def recalculate(self, record: Nonconformity) -> Nonconformity:
        return impact.recalculate(record=record, by=self.by)

    @act(MANAGER, body=Closing)
    def close(self, record: Nonconformity, **data: Any) -> Nonconformity:
        return impact.close(record=record, by=self.by, **data)

    @look()
    def report(self, record: Nonconformity) -> dict[str, Any]:
        return report.content(record)


class Head(Strict):
    head = text(200)


class Proof(Endpoints):
    @act(*ASSESSORS, body=Head, detail=False, answers=OBJECT, writes=False)
    def verify(self, head: str) -> dict[str, Any]:
        faults = list(
            islice(
                (step.text for step in verify(head) if isinstance(step, Fault)), MOST_FAULTS_SHOWN
            )
        )
        return {"unaltered": not faults, "faults": faults}

    @act(*SELF_CHECK.issuers, body=Issuing, detail=False, answers=Documents.serializer_class)
    def validate_software(self) -> Document:
        return validate_software(by=self.by)


class Month(Strict):
    day = Day(help_text="Any day of the month.")


class MonthToIssue(Month, Issuing):
    pass


class Months(Endpoints):
    @look(*READERS, detail=False, query=Month)
    def summary(self, day: Any) -> Any:
        return month_report.summary(day)

    @act(MANAGER, body=MonthToIssue, detail=False, answers=Documents.serializer_class)
    def issue(self, day: Any) -> Document:
        return month_report.issue_report(body=month_report.summary(day), by=self.by)
