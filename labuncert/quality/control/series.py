"""The points of each chart, with the limits in force when they were measured."""

import statistics
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db.models import QuerySet

from labuncert.bench.models import Measurement, Result, Titre
from labuncert.core.templatetags.records import after_comma, translated
from labuncert.methods.levels import level_at
from labuncert.methods.models import Method
from labuncert.metrology import control
from labuncert.metrology.acceptance import LIMIT_FACTOR
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.errors import InputError
from labuncert.registry.models import Crm, Titrant

from ..models import ControlLimits

MOST_POINTS = 100
# Earlier points that rules and the EWMA need, but that are not shown.
_RUN_IN = 30
# A batch's first titres set the limits of its chart.
BASELINE_TITRES, FEWEST_TITRES = 10, 4


@dataclass
class Point:
    """A value on a control chart, with the limits that judged it and the rules that it broke.

    Limits are (lower, upper), or empty if none were in force. `smoothed` is the EWMA.
    """

    record: Measurement
    value: Decimal
    centre: Decimal | None = None
    warning: tuple[Decimal, ...] = ()
    action: tuple[Decimal, ...] = ()
    signals: list[str] = field(default_factory=list)
    smoothed: float | None = None
    smoothed_limits: tuple[float, ...] = ()
    limits_from: datetime | None = None

    @property
    def out_of_control(self) -> bool:
        """Whether any of its signals is more than a warning."""
        return any(rule in control.OUT_OF_CONTROL for rule in self.signals)

    @property
    def place(self) -> tuple[datetime, int]:
        """Its order on the chart: the time of measurement, then the key."""
        return self.record.measured_at, self.record.pk


@dataclass(frozen=True)
class XChart:
    """The chart of one CRM's control results, for one method and quantity (Nordtest TR 569)."""

    method: Method
    crm: Crm
    variant: str = ""

    def __str__(self) -> str:
        return f"{self.crm} · {self.method}{after_comma(translated(self.variant))}"

    @property
    def url(self) -> str:
        return ControlLimits(**vars(self)).get_absolute_url()

    @property
    def wants_limits(self) -> bool:
        """Whether to ask for limits. Not for an element that was typed but is not certified."""
        return self.crm.in_use and bool(not self.variant or self.crm.value_of(self.variant))

    @property
    def versions(self) -> QuerySet[ControlLimits]:
        """Every set of limits that the chart has had."""
        return ControlLimits.objects.filter(method=self.method, crm=self.crm, variant=self.variant)

    @property
    def results(self) -> QuerySet[Result]:
        """The current control results. Drafts count, so a bad one cannot be kept off the chart."""
        return Result.objects.filter(
            method=self.method, variant=self.variant, control=self.crm, status__in=Result.CURRENT
        )

    def points(self, results: QuerySet[Result] | None = None) -> list[Point]:
        """The judged points of the latest `results`, or of the chart's own, oldest first."""
        latest = _latest(self.results if results is None else results, MOST_POINTS + _RUN_IN)
        # An approved result with an open correction is one point: the correction.
        replaced = {result.replaces_id for result in latest}
        points = _points_with_value([result for result in latest if result.pk not in replaced])
        versions = list(self.versions)

        def in_force(point: Point) -> ControlLimits | None:
            return next(
                (version for version in reversed(versions) if version.valid_from <= point.place[0]),
                None,
            )

        for limits, run in groupby(points, in_force):
            if limits:
                _judge(list(run), *limits.figures, Decimal(limits.weight), limits.valid_from)
        return points[-MOST_POINTS:]


def x_charts() -> list[tuple[XChart, bool]]:
    """Every chart that has controls or limits, and whether it has limits."""
    controls = Result.objects.filter(control__isnull=False).order_by()
    measured = controls.values_list("method", "control", "variant").distinct()
    limited = set(ControlLimits.objects.values_list("method", "crm", "variant"))
    methods, crms = Method.objects.in_bulk(), Crm.objects.in_bulk()
    return [
        (XChart(methods[method], crms[crm], variant), (method, crm, variant) in limited)
        for method, crm, variant in sorted({*measured, *limited})
    ]


def range_points(results: QuerySet[Result]) -> list[Point]:
    """The difference of each result's first two portions, against its own version's r."""
    points = []
    for result in _latest(results.prefetch_related("version"), MOST_POINTS):
        pair = [row.value for row in result.calculation.rows if row.value is not None][:2]
        if len(pair) < 2 or result.status == Result.Status.SUPERSEDED:
            continue
        point = Point(result, abs(to_decimal(pair[0]) - to_decimal(pair[1])))
        mean = statistics.fmean(pair)
        if level := level_at(result.stage.limits, mean):
            sigma = level.at(mean) * LIMIT_FACTOR.denominator / LIMIT_FACTOR.numerator
            point.centre, warning, action = (factor * sigma for factor in control.RANGE_LIMITS)
            point.warning, point.action = (Decimal(0), warning), (Decimal(0), action)
            point.signals = (
                ["action"] if point.value > action else ["warning"] * (point.value > warning)
            )
        points.append(point)
    return points


def titre_points(titrant: Titrant, titres: QuerySet[Titre]) -> list[Point]:
    """A titrant's latest passed titres, against limits from the moving range of its first ones."""
    passed = {"titrant": titrant, "status": Titre.Status.PASSED, "kind": Titre.Kind.TITRE}
    points = _points_with_value(_latest(titres.filter(**passed), MOST_POINTS + _RUN_IN))
    if not points:
        return []
    # Titres by different methods or stages are different quantities.
    method, stage = points[-1].record.method_id, points[-1].record.stage_name
    points = [p for p in points if (p.record.method_id, p.record.stage_name) == (method, stage)]
    first = Titre.objects.filter(method=method, stage_key=stage, **passed)
    first = first.order_by("measured_at", "pk")
    baseline = [point.value for point in _points_with_value(list(first[:BASELINE_TITRES]))]
    if len(baseline) >= FEWEST_TITRES:
        with suppress(InputError):
            sigma = control.estimate_sigma(baseline, "moving-range")
            _judge(points, statistics.mean(baseline), sigma, None, None)
    return points[-MOST_POINTS:]


def _latest(queryset: QuerySet[Any], count: int) -> list[Any]:
    return list(queryset.order_by("-measured_at", "-pk")[:count])[::-1]


def _points_with_value(records: list[Any]) -> list[Point]:
    values = ((record, record.snapshot.get("value")) for record in records)
    return [Point(record, to_decimal(value)) for record, value in values if value is not None]


def _judge(
    points: list[Point],
    centre: Decimal,
    sigma: Decimal,
    weight: Decimal | None,
    start: datetime | None,
) -> None:
    """Set the points' limits and signals, and with a `weight` also their EWMA."""
    values = [point.value for point in points]
    for point, met in zip(points, control.signals(values, centre, sigma), strict=True):
        point.centre, point.signals, point.limits_from = centre, met, start
        point.warning, point.action = ((centre - n * sigma, centre + n * sigma) for n in (2, 3))
    if weight:
        smoothed, (low, high) = control.ewma(values, centre, sigma, weight)
        for point, z in zip(points, smoothed, strict=True):
            point.smoothed, point.smoothed_limits = z, (low, high)
            point.signals += [] if low <= z <= high else ["ewma"]
