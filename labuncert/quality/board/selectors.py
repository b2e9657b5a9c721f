"""Reading the board. Its queries are as many for one cell as for a thousand."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.bench.kept import kept, kept_whole
from labuncert.bench.models import Order, Point, Result, Sample
from labuncert.bench.rounds import RoundStatus, rounds_between, status_of
from labuncert.bench.standing import examine_all
from labuncert.core.models import Laboratory
from labuncert.core.shifts import Shift
from labuncert.documents.services import local_time
from labuncert.methods.models import Method

from .bodies import BoardCell, BoardPoint, BoardQuantity, BoardRound, BoardValue, ShiftBody
from .values import board_value, gap_in

TREND_ROUNDS = 36
# How far back the latest value is sought. The slowest schedule is daily.
LOOK_BACK = timedelta(days=3)
_FOR_LIMITS = ("material__specifications", "customer_record")

# A method's key and a variant. None stands for the variants of a method that has no result yet.
_Quantity = tuple[int, str | None]


class _Measured(NamedTuple):
    """A round's value of one quantity, and the name that its result gives to that."""

    value: BoardValue
    name: str


class _Round(NamedTuple):
    """A round with its orders and results read. None of it changes with the time of day."""

    sample: Sample
    measured: dict[_Quantity, _Measured]


def shift_board(shift: Shift, *, afresh: bool = False) -> ShiftBody:
    """Every point's rounds in a shift. Call `open_rounds` first, to have those that are due.

    A document must have them examined `afresh`.
    """
    laboratory, now = shift.laboratory, timezone.now()
    return {
        "start": local_time(shift.start, laboratory),
        "end": local_time(shift.end, laboratory),
        "name": shift.name,
        "as_of": local_time(now, laboratory),
        "points": points_between(shift.start, shift.end, laboratory, afresh=afresh),
        "still_overdue": _overdue_before(shift.start, now) if now in shift else [],
    }


def points_between(
    start: datetime, end: datetime, laboratory: Laboratory, *, afresh: bool = False
) -> list[BoardPoint]:
    """The points that have rounds in a period, or were in use then, with those rounds."""
    keys = list(rounds_between(start, end).values_list("pk", flat=True))
    reader = _Reader(keys, _latest_before(start), laboratory, afresh=afresh)
    described = [
        (point, reader.describe(point))
        for point in reader.points
        if reader.rounds[point.pk] or (point.in_use and point.scheduled_since < end)
    ]
    return [
        item
        for point, item in described
        if point.in_use or any(each["status"] != RoundStatus.CANCELLED for each in item["rounds"])
    ]


def trend(point: Point, shift: Shift) -> BoardPoint:
    """A point with its last `TREND_ROUNDS` rounds that are due or begun, up to a shift's end."""
    begun = Exists(Result.objects.filter(sample=OuterRef("pk")))
    rounds = point.rounds.filter(begun | Q(round_at__lte=timezone.now()), round_at__lt=shift.end)
    keys = rounds.order_by("-round_at").values_list("pk", flat=True)[:TREND_ROUNDS]
    return _Reader(list(keys)[::-1], set(), shift.laboratory).describe(point)


def _overdue_before(start: datetime, now: datetime) -> list[str]:
    """The codes of the day's rounds before `start` that still wait for a test, or for portions."""
    ordered = Order.objects.filter(sample=OuterRef("pk"), status=Order.Status.ORDERED)
    unfinished = Result.objects.filter(sample=OuterRef("pk"), status__in=Result.DRAFTS)
    late = Sample.objects.filter(
        Exists(ordered) | Exists(unfinished.exclude(snapshot__has_key="reported")),
        round_at__gte=start - timedelta(days=1),
        round_at__lt=start,
        overdue_at__lte=now,
    )
    return list(late.order_by("round_at", "code").values_list("code", flat=True))


def _latest_before(start: datetime) -> set[int]:
    """For each point and quantity, the key of its last round with a value before `start`."""
    recent = Sample.objects.filter(round_at__gte=start - LOOK_BACK, round_at__lt=start)
    # Status is tested here: asked for it, a database may walk every approved result.
    rows = (
        Result.objects.filter(sample__in=recent.values("pk"), snapshot__has_key="reported")
        .order_by("sample__round_at", "pk")
        .values_list("sample__point", "method", "variant", "status", "sample")
    )
    return set({row[:3]: row[4] for row in rows if row[3] in Result.CURRENT}.values())


def _read_rounds(keys: list[int]) -> list[_Round]:
    """Examine the results of these rounds together."""
    laboratory = Laboratory.load()
    samples = Sample.objects.prefetch_related("orders", "results", *_FOR_LIMITS).in_bulk(keys)
    rounds = {key: _Round(sample, {}) for key, sample in samples.items()}
    own = (item for sample in samples.values() for item in sample.results.all() if item.is_current)
    # In this order a correction takes the place of the result that it corrects.
    for examination in examine_all(sorted(own, key=lambda result: result.pk), laboratory):
        result = examination.result
        measured, quantity = rounds[result.sample_id].measured, (result.method_id, result.variant)
        # The first result stays until a manager chooses, so a retest cannot hide a failure.
        is_retest = any(item.code == "retest-undecided" for item in examination.findings)
        if is_retest and quantity in measured:
            continue
        if value := board_value(examination, laboratory):
            name = _(result.variant or result.calculation.measurand.name)
            measured[quantity] = _Measured(value, name)
    return [rounds[key] for key in keys]


def _read_plant() -> tuple[list[Point], dict[int, Method]]:
    points = Point.objects.prefetch_related("panel", "material__specifications")
    return list(points), Method.objects.select_related("current").in_bulk()


class _Reader:
    """Reads some rounds, and the `earlier` ones that give latest values, to describe points."""

    def __init__(
        self, keys: list[int], earlier: set[int], laboratory: Laboratory, *, afresh: bool = False
    ) -> None:
        self.laboratory, self.now = laboratory, timezone.now()
        kind = None if afresh else "board"
        rounds = kept(kind, {key: key for key in (*earlier, *keys)}, _read_rounds)
        self.points, self.methods = kept_whole(kind, _read_plant)
        self.measured = {sample.pk: measured for sample, measured in rounds}
        self.rounds: dict[int | None, list[Sample]] = defaultdict(list)
        self.latest: dict[int | None, dict[_Quantity, _Measured]] = defaultdict(dict)
        for sample, measured in sorted(rounds, key=lambda item: item.sample.round_at or self.now):
            self.rounds[sample.point_id] += [] if sample.pk in earlier else [sample]
            self.latest[sample.point_id] |= measured

    def describe(self, point: Point) -> BoardPoint:
        quantities = self._quantities(point)
        headings = [self._heading(point, quantity) for quantity in quantities]
        names = [heading["name"] for heading in headings]
        for heading, (key, _variant) in zip(headings, quantities, strict=True):
            if names.count(heading["name"]) > 1:
                heading["name"] += f" ({self.methods[key]})"
        return {
            "id": point.pk,
            "code": point.code,
            "name": point.name,
            "quantities": headings,
            "rounds": [self._round(sample, quantities) for sample in self.rounds[point.pk]],
        }

    def _quantities(self, point: Point) -> list[_Quantity]:
        """Those with a value, and one for each other method that is ordered or in the panel."""
        measured, samples = list(self.latest[point.pk]), self.rounds[point.pk]
        asked = {order.method_id for sample in samples for order in sample.orders.all()}
        if not samples:
            asked = {method.pk for method in point.panel.all() if method.in_use}
        waiting = [(key, None) for key in asked - {key for key, _variant in measured}]
        return sorted([*measured, *waiting], key=self._place)

    def _place(self, quantity: _Quantity) -> tuple[int, int, str]:
        key, variant = quantity
        version = self.methods[key].current
        order = version.definition.determination.variants if variant and version else ()
        return key, order.index(variant) if variant in order else len(order), variant or ""

    def _heading(self, point: Point, quantity: _Quantity) -> BoardQuantity:
        method, variant = self.methods[quantity[0]], quantity[1] or ""
        latest, name = self.latest[point.pk].get(quantity, (None, str(method)))
        unit = ""
        if latest:
            unit = latest["unit"]
        elif method.current and not (stage := method.current.definition.determination).has_variants:
            name, unit = _(stage.name), stage.unit
        limits = point.material.limits_for(method.pk, variant)
        ends = (limits.lower, limits.upper) if limits and limits.unit == unit else ()
        return {
            "method": method.code,
            "variant": variant,
            "name": name,
            "unit": unit,
            "specification": limits.text if limits else "",
            "limits": [float(end) for end in ends if end is not None],
            "latest": latest,
        }

    def _round(self, sample: Sample, quantities: list[_Quantity]) -> BoardRound:
        return {
            "at": local_time(sample.round_at, self.laboratory) or "",
            "sample": sample.code,
            "status": str(status_of(sample, self.now)),
            "cells": [self._cell(sample, quantity) for quantity in quantities],
        }

    def _cell(self, sample: Sample, quantity: _Quantity) -> BoardCell:
        value, _name = self.measured[sample.pk].get(quantity, (None, ""))
        return {"value": value, "gap": "" if value else gap_in(sample, *quantity, self.now)}
