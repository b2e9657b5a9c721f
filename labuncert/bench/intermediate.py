"""Intermediate checks: the period that a failed one puts in doubt, and which are due."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.models import Laboratory
from labuncert.core.moments import latest_within
from labuncert.core.shifts import shift_at

from .models import CheckSchedule, Hold, IntermediateCheck
from .models.measurements import Place


@dataclass(frozen=True)
class Window:
    """From the last good check before a failure to the first after it, if there is one yet."""

    since: datetime
    end: IntermediateCheck | None

    @property
    def until(self) -> datetime | None:
        """The end of that check's minute, unless its seconds are known."""
        return latest_within(self.end.moment) if self.end else None


class Timeline:
    """One schedule's checks and their holds, as they are now."""

    def __init__(self, schedule: CheckSchedule) -> None:
        self.schedule = schedule
        self.holds = list(Hold.objects.filter(failed_check__schedule=schedule).order_by("pk"))
        checks = list(schedule.checks.reverse())
        # Withdrawn ones too: withdrawing a check does not undo what it showed.
        self.failed = [check for check in checks if not check.is_good]
        self._good = [check for check in checks if self._counts_as_good(check)]
        self._places = [check.place for check in self._good]

    def window(self, failure: Place) -> Window:
        """With no good check before it, it starts with the instrument's certificate."""
        before, after = bisect_left(self._places, failure), bisect_right(self._places, failure)
        end = self._good[after] if after < len(self._good) else None
        if before:
            return Window(self._good[before - 1].moment, end)
        laboratory = Laboratory.load()
        day, instrument = laboratory.day_of(failure[0]), self.schedule.instrument
        certificate = instrument.latest_certificate(day) or instrument.characterisation
        first = min(certificate.calibrated_on, day) if certificate else day
        return Window(datetime.combine(first, time(), laboratory.zone), end)

    def holds_around(self, failure: Place) -> list[Hold]:
        """The holds of the failures that no good check separates from this one, oldest first."""
        return [hold for hold in self.holds if self._together(hold.check_failure, failure)]

    def has_failure_at(self, place: Place) -> bool:
        """Whether a check has failed there, or with no good one between."""
        return any(self._together(check.place, place) for check in self.failed)

    def _together(self, one: Place, other: Place) -> bool:
        return bisect_left(self._places, one) == bisect_left(self._places, other)

    def _counts_as_good(self, check: IntermediateCheck) -> bool:
        """One that a correction made good waits until a manager lifts the hold over it."""
        waits = check.has_failed and any(
            hold.failed_check_id == check.pk or hold.surrounds(check.moment)
            for hold in self.holds
            if hold.status == Hold.Status.OPEN
        )
        return check.is_good and check.status == check.Status.VALID and not waits


@dataclass(frozen=True)
class NextCheck:
    """The shift or day in which a schedule's next check falls."""

    schedule: CheckSchedule
    due_at: datetime
    overdue_at: datetime
    # A check has failed, and none has been good since.
    has_failed: bool

    @property
    def is_wanted(self) -> bool:
        """Whether it should be made now."""
        return self.has_failed or self.due_at <= timezone.now()

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        if self.has_failed:
            return "bad", _("Check failed")
        if self.overdue_at <= timezone.now():
            return "bad", _("Overdue")
        return ("warn", _("Check due")) if self.is_wanted else ("good", _("Checked"))


def next_checks(schedules: QuerySet[CheckSchedule], laboratory: Laboratory) -> list[NextCheck]:
    """The next check of each of these that is in use, in one query."""
    good = IntermediateCheck.objects.filter(
        schedule=OuterRef("pk"), is_good=True, status=IntermediateCheck.Status.VALID
    )
    unresolved = Hold.objects.filter(
        failed_check__schedule=OuterRef("pk"), status=Hold.Status.OPEN, until=None
    )
    listed = schedules.filter(in_use=True).annotate(
        last_good=Subquery(good.values("checked_at")[:1]), has_failed=Exists(unresolved)
    )
    return [
        NextCheck(item, *_next_period(item, item.last_good, laboratory), item.has_failed)
        for item in listed.select_related("instrument")
    ]


def checks_due(laboratory: Laboratory, kinds: Collection[str] | None = None) -> list[NextCheck]:
    """The checks that are due or overdue, of instruments in service, of those kinds or of all."""
    schedules = CheckSchedule.objects.filter(instrument__in_service=True)
    if kinds is not None:
        schedules = schedules.filter(instrument__kind__in=kinds)
    return [item for item in next_checks(schedules, laboratory) if item.is_wanted]


def _next_period(
    schedule: CheckSchedule, last_good: datetime | None, laboratory: Laboratory
) -> tuple[datetime, datetime]:
    since, steps = (last_good, schedule.every) if last_good else (schedule.started_at, 0)
    if schedule.period == CheckSchedule.Period.SHIFT:
        shift = shift_at(since, laboratory)
        for _step in range(steps):
            shift = shift.next
        return shift.start, shift.end
    start = datetime.combine(laboratory.day_of(since) + timedelta(steps), time(), laboratory.zone)
    return start, start + timedelta(days=1)
