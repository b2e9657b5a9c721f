"""Keeping sampling points, and opening their rounds.

No worker is needed. Whoever comes to work opens the rounds, as the software's act.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import takewhile

from django.db.models import OuterRef, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import ChainHead, Laboratory, Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import audit
from labuncert.core.records.database import unless_busy
from labuncert.core.records.numbering import next_number
from labuncert.core.records.rehearsal import is_rehearsing
from labuncert.core.records.saving import save_record
from labuncert.core.shifts import shift_at
from labuncert.methods.models import Method

from .. import rounds, selectors
from ..models import Order, Point, Sample, WorksheetRow
from ..models.samples import EARLY
from . import orders

# Rounds older than this, which nobody came to open, are not recorded.
CATCH_UP = timedelta(hours=72)
_TICK = timedelta(seconds=1)


def open_rounds(*, wait: bool = False) -> None:
    """Make the samples and orders that are due by the end of this shift, and mark missed ones.

    It only reads if there are none. If someone else is writing, it leaves them for the next
    call, unless told to `wait`.
    """
    now = timezone.now()
    if is_rehearsing() or not (_unopened(now) or _lapsed(now)):
        return

    def write() -> None:
        if not wait:
            # PostgreSQL's way of not waiting. On SQLite, `unless_busy` sees to that.
            ChainHead.objects.select_for_update(nowait=True).first()
        with audit.writing():
            # Read again under the lock, since another request may have done it meanwhile.
            _open(_unopened(now), now)
            for order in _lapsed(now):
                # One that was altered from outside is for `verify`, and must not stop the rest.
                with suppress(Refused):
                    orders.set_status(order, Order.Status.MISSED, by=None)

    if wait:
        write()
    else:
        unless_busy(write)


def find_sample(code: str, measured_at: datetime | None, field: str = "code") -> Sample | None:
    """The sample that a typed or scanned code names. A point's code names its round of that time.

    With `DUPLICATE_MARK` after it, either names the duplicate. None means that the code is new.
    """
    if first := round_to_duplicate(code, measured_at, field):
        return Sample.objects.filter(duplicate_of=first).first() or selectors.sample_named(code)
    if point := rounds.point_named(code):
        open_rounds()
        return rounds.round_for(point, past_moment(measured_at, "measured_at"), field)
    if rounds.looks_like_round(code):
        open_rounds()
    return selectors.sample_named(code)


def round_to_duplicate(
    code: str, measured_at: datetime | None, field: str = "code"
) -> Sample | None:
    """The round whose duplicate a code names, whether or not that is registered yet."""
    unmarked = code.strip().removesuffix(rounds.DUPLICATE_MARK)
    if unmarked == code.strip() or rounds.point_named(code):
        return None
    is_round = rounds.point_named(unmarked) or rounds.looks_like_round(unmarked)
    sample = find_sample(unmarked, measured_at, field) if is_round else None
    return sample if sample and sample.round_at else None


@audit.writing()
def save_point(
    *,
    point: Point,
    panel: Iterable[Method],
    by: User,
    reason: str = "",
    since: datetime | None = None,
) -> Point:
    """Add a point, or change or retire one with a reason. An empty panel takes the material's.

    A new point's rounds start at `since`, or else with the one in progress. A change applies to
    the rounds that are still to come.
    """
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    point.code, point.material = " ".join(point.code.split()), point.material.successor
    point.clean_fields(exclude=["scheduled_since"])
    point.first_at = point.first_at.replace(second=0, microsecond=0)
    methods = list(panel) or list(point.material.panel.all())
    if point.in_use and not any(method.in_use for method in methods):
        raise Refused(_("Choose at least one test, or give the material a panel."), "panel")
    now = timezone.now()
    if not point.revision:
        _require_free_code(point)
        point.scheduled_since = since or _round_in_progress(point, now)
        save_record(point, by=by, links={"panel": methods})
    else:
        stored = audit.lock(point)
        if point.code != stored.code:
            raise Refused(_("A point keeps its code. Retire it, and add another."), "code")
        # What fell due until now is recorded as the old schedule had it.
        open_rounds(wait=True)
        if _timing(point) != _timing(stored):
            point.scheduled_since = now
        save_record(point, by=by, reason=reason, links={"panel": methods})
        _replan(point, now, reason)
    open_rounds(wait=True)
    return point


def _timing(point: Point) -> tuple[object, ...]:
    return point.every_hours, point.first_at, point.in_use


def _require_free_code(point: Point) -> None:
    if other := rounds.point_named(point.code):
        raise Refused(_("Sampling point %(point)s has this code."), "code", point=other)
    if sample := selectors.sample_named(point.code) or next(
        iter(selectors.samples_like(point.code)), None
    ):
        raise Refused(
            _("Sample %(sample)s has this code. Choose another."), "code", sample=sample.number
        )


def _round_in_progress(point: Point, now: datetime) -> datetime:
    times = point.times_from(now - timedelta(days=2), Laboratory.load().zone)
    return max(takewhile(lambda moment: moment <= now, times))


def _horizon(now: datetime, laboratory: Laboratory) -> datetime:
    """The time before which rounds are opened. The next shift's first may be taken early."""
    return max(shift_at(now, laboratory).end, now + EARLY + _TICK)


def _times(point: Point, start: datetime, end: datetime, laboratory: Laboratory) -> list[datetime]:
    return list(takewhile(lambda moment: moment < end, point.times_from(start, laboratory.zone)))


def _unopened(now: datetime) -> list[tuple[datetime, Point]]:
    """The rounds that should exist by now and do not."""
    latest = Sample.objects.filter(point=OuterRef("pk")).order_by("-round_at").values("round_at")
    points = Point.objects.filter(in_use=True).annotate(last=Subquery(latest[:1]))
    if not points:
        return []
    laboratory, due = Laboratory.load(), list[tuple[datetime, Point]]()
    end = _horizon(now, laboratory)
    for point in points:
        start = max(point.scheduled_since, now - CATCH_UP)
        if point.last:
            start = max(start, point.last + _TICK)
        due += [(moment, point) for moment in _times(point, start, end, laboratory)]
    return due


def _lapsed(now: datetime) -> list[Order]:
    """The scheduled tests of rounds that nobody has begun, and whose time has run out."""
    # Looked up for each order: in a join, PostgreSQL may walk the whole table of samples.
    unbegun = Sample.objects.filter(pk=OuterRef("sample"), results=None).order_by()
    waiting = (
        Order.objects.filter(status=Order.Status.ORDERED, ordered_by=None)
        .alias(next_round_at=Subquery(unbegun.values("next_round_at")[:1]))
        .filter(next_round_at__lte=now)
        .exclude(sample__worksheet_rows__status=WorksheetRow.Status.OPEN)
    )
    candidates = waiting.prefetch_related("sample").order_by("due_at", "id")
    return [order for order in candidates if rounds.has_lapsed(order.sample, now)]


def _open(due: list[tuple[datetime, Point]], now: datetime) -> None:
    laboratory = Laboratory.load()
    panels = {point: _panel(point) for point in {point for _moment, point in due}}
    for moment, point in sorted(due, key=lambda item: (item[0], item[1].code)):
        code = point.code_at(moment, laboratory.zone)
        # Taken by a sample that is older than the point, or before a change of time zone.
        while Sample.objects.filter(code=code).exists():
            code += "B"
        sample = Sample(number=next_number("S"), code=code, point=point, round_at=moment)
        sample.received_at = moment
        _follow_point(sample, point, moment, laboratory)
        audit.save(sample, gettext_noop("scheduled"), by=None)
        status = Order.Status.MISSED if rounds.has_lapsed(sample, now) else Order.Status.ORDERED
        for method in panels[point]:
            orders.add_order(sample, method, by=None, due_at=moment, status=status)


def _panel(point: Point) -> list[Method]:
    return list(point.panel.filter(in_use=True))


def _follow_point(sample: Sample, point: Point, moment: datetime, laboratory: Laboratory) -> None:
    sample.material, sample.sampling = point.material.successor, point.name
    sample.overdue_at = moment + timedelta(minutes=point.allowed_minutes)
    sample.next_round_at = next(point.times_from(moment + _TICK, laboratory.zone))


def _replan(point: Point, now: datetime, reason: str) -> None:
    """Bring a changed point's future rounds into line, apart from those that someone has begun."""
    laboratory = Laboratory.load()
    future = {s.round_at: s for s in point.rounds.filter(round_at__gt=now) if s.round_at}
    end = max([_horizon(now, laboratory), *(moment + _TICK for moment in future)])
    planned = _times(point, now + _TICK, end, laboratory) if point.in_use else []
    for moment, sample in future.items():
        if sample.sampled_at or sample.receipt_typed or sample.results.exists():
            continue
        if moment not in planned:
            for order in sample.orders.filter(status__in=Order.OPEN):
                orders.set_status(order, Order.Status.CANCELLED, by=None, reason=reason)
            continue
        before = audit.content_of(sample)
        _follow_point(sample, point, moment, laboratory)
        if audit.content_of(sample) != before:
            audit.save(sample, gettext_noop("scheduled"), by=None, reason=reason)
        _follow_panel(sample, _panel(point), reason)
    _open([(moment, point) for moment in planned if moment not in future], now)


def _follow_panel(sample: Sample, panel: list[Method], reason: str) -> None:
    """Give a round the panel's tests. What a person ordered or cancelled stays as they left it."""
    known, settled = list(sample.orders.select_related("method")), set()
    if known and not any(order.is_open for order in known):
        last = max(known, key=lambda order: order.closed_at or order.ordered_at)
        if last.closed_by_id:
            return  # A person called the whole round off.
    for order in known:
        if order.is_open and not order.ordered_by_id and order.method not in panel:
            orders.set_status(order, Order.Status.CANCELLED, by=None, reason=reason)
        elif order.is_open or order.closed_by_id:
            settled.add(order.method)
    for method in panel:
        if method not in settled:
            orders.add_order(sample, method, by=None, due_at=sample.round_at)
