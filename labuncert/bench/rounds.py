"""Reading sampling points and their rounds. A round is a sample that has a `point`."""

import re
from datetime import datetime, timedelta

from django.db import models
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory
from labuncert.core.pages.labels import record_key
from labuncert.core.records.lookalikes import fold
from labuncert.core.records.rehearsal import remembered, whole_table

from .models import Order, Point, Result, Sample, WorksheetRow
from .models.samples import EARLY

# After a point's or round's code, it names that round's duplicate.
DUPLICATE_MARK = "+"
# What `Point.code_at` adds, as `fold` spells it.
_ROUND_SUFFIX = re.compile(r"-\d{8}-\d{4}b*$")


class RoundStatus(models.TextChoices):
    """How far a round has got."""

    PLANNED = "planned", gettext_lazy("Not due yet")
    WAITING = "waiting", gettext_lazy("Waiting for readings")
    OVERDUE = "overdue", gettext_lazy("Overdue")
    MISSED = "missed", gettext_lazy("Missed")
    DONE = "done", gettext_lazy("Done")
    CANCELLED = "cancelled", gettext_lazy("Cancelled")

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        return {"overdue": "warn", "missed": "bad"}.get(self.value, "off"), str(self.label)


def status_of(sample: Sample, now: datetime | None = None) -> RoundStatus | None:
    """A round's status, or None for any other sample. Prefetch `orders` and `results` for many.

    A round is done when each of its tests has readings or is cancelled.
    """
    if not (sample.round_at and sample.overdue_at):
        return None
    now, begun = now or timezone.now(), bool(sample.results.all())
    statuses = {order.status for order in sample.orders.all()}
    if not statuses.intersection(Order.OPEN):
        return RoundStatus.DONE if begun else RoundStatus.CANCELLED
    is_abandoned = not begun and has_lapsed(sample, now)
    if Order.Status.ORDERED not in statuses or (is_abandoned and not _is_weighed(sample)):
        return RoundStatus.MISSED
    if now >= sample.overdue_at:
        return RoundStatus.OVERDUE
    return RoundStatus.WAITING if begun or now >= sample.round_at else RoundStatus.PLANNED


def _is_weighed(sample: Sample) -> bool:
    return sample.worksheet_rows.filter(status=WorksheetRow.Status.OPEN).exists()


def has_lapsed(sample: Sample, now: datetime) -> bool:
    """Whether a round with no readings is missed by now.

    It is once the next round is due and twice the allowed time has gone, so that a slow test
    does not leave the worklist while it is still in the oven.
    """
    if not (sample.round_at and sample.overdue_at and sample.next_round_at):
        return False
    allowed = sample.overdue_at - sample.round_at
    return now >= max(sample.next_round_at, sample.overdue_at + allowed)


def uncancelled(samples: QuerySet[Sample]) -> QuerySet[Sample]:
    """Those of the samples that have readings, or a test that is not cancelled."""
    orders = Order.objects.filter(sample=OuterRef("pk")).exclude(status=Order.Status.CANCELLED)
    return samples.filter(Exists(orders) | Exists(Result.objects.filter(sample=OuterRef("pk"))))


def rounds_between(start: datetime, end: datetime) -> QuerySet[Sample]:
    """The rounds planned from `start` to before `end`, in order."""
    planned = Sample.objects.filter(round_at__gte=start, round_at__lt=end)
    return planned.order_by("round_at", "code")


def point_named(text: str) -> Point | None:
    """The point with that label's address or code, however it is spelt, if any."""
    if key := record_key(text.strip(), "bench:point"):
        if labelled := Point.objects.filter(pk=key).first():
            return labelled
        raise Refused(_("This label is not of a sampling point on record."), "code")
    folded = fold(text)
    return next((point for point in whole_table(Point) if fold(point.code) == folded), None)


@remembered
def round_for(point: Point, moment: datetime, field: str = "code") -> Sample:
    """The round to which a measurement at that time belongs. Any doubt is refused at `field`."""
    rounds, zone = uncancelled(point.rounds.all()), Laboratory.load().zone
    last = rounds.filter(round_at__lte=moment).order_by("-round_at").first()
    if last and last.next_round_at and last.next_round_at <= moment:
        last = None
    imminent = rounds.filter(round_at__gt=moment, round_at__lte=moment + EARLY).first()
    if last and imminent:
        raise Refused(
            _("This could be %(last)s or %(next)s. Give the round's whole code."),
            field,
            last=last,
            next=imminent,
        )
    if sample := last or imminent:
        return sample
    raise Refused(
        _(
            "%(point)s has no round for %(time)s. Check the time, give a round's whole code, or "
            "register the sample under a code of its own."
        ),
        field,
        point=point,
        time=localize(moment.astimezone(zone)),
    )


def require_no_round_behind(sample: Sample, method_id: int, moment: datetime) -> None:
    """Refuse to take a point's code for this round while an earlier one could be meant.

    That is one of the last day whose test is begun, or waits and is not yet overdue. In a round's
    first minutes, it is also the one just before, however late.
    """
    if sample.round_at is None:
        return
    own = {"sample": OuterRef("pk"), "method": method_id}
    weighed = WorksheetRow.objects.filter(**own, status=WorksheetRow.Status.OPEN)
    drafts = Result.objects.filter(**own, status=Result.Status.DRAFT)
    waits = Order.objects.filter(**own, status__in=Order.OPEN)
    in_time = Q(overdue_at__gt=moment)
    if moment < sample.round_at + EARLY:
        in_time |= Q(next_round_at=sample.round_at)
    earlier = rounds_between(sample.round_at - timedelta(days=1), sample.round_at).filter(
        Exists(weighed) | Exists(drafts) | (Exists(waits) & in_time), point=sample.point_id
    )
    if last := earlier.last():
        text = _("This could be %(last)s or %(next)s. Give the round's whole code.")
        raise Refused(text, "code", last=last, next=sample)


def looks_like_round(code: str) -> bool:
    """Whether a code ends in a date and time, as a round's does."""
    return bool(_ROUND_SUFFIX.search(fold(code)))


def require_unreserved(codes: list[str], field: str) -> None:
    """Refuse a new sample's code that is a point's, or has the form of one of its rounds'."""
    points = {fold(point.code): point for point in whole_table(Point)}
    for code in codes:
        unmarked = fold(code.removesuffix(DUPLICATE_MARK))
        if code.endswith(DUPLICATE_MARK) and _ROUND_SUFFIX.sub("", unmarked) in points:
            raise Refused(
                _(
                    "“%(code)s” is kept for a round's duplicate. Register that on the round's "
                    "page, or type it in the worksheet."
                ),
                field,
                code=code,
            )
        if point := points.get(fold(code)) or points.get(_ROUND_SUFFIX.sub("", fold(code))):
            raise Refused(
                _(
                    "“%(code)s” is kept for sampling point %(point)s, whose rounds appear by "
                    "themselves. Choose one of them, or give an extra sample another code."
                ),
                field,
                code=code,
                point=point,
            )


def too_early_text(sample: Sample) -> str:
    """What to tell someone whose result is dated well before its sample's round."""
    return _(
        "It is dated well before its round, %(sample)s. Check the round and the time. If the "
        "sample was taken early, edit it and say when."
    ) % {"sample": sample}
