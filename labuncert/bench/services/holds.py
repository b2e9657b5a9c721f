"""Placing and lifting holds. What a hold catches is `standing.holds`'s business."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import MAX_REASON, Refused
from labuncert.core.models import Role, User
from labuncert.core.moments import this_minute
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number

from ..held import stopped_by, titres_stopped_by
from ..intermediate import Timeline, Window
from ..models import CheckSchedule, Hold, IntermediateCheck, Result, Titre
from ..models.holds import CHECK_NOT_REGAINED
from ..models.measurements import Place
from ..standing import Examiner, examine
from ..standing.controls import ControlHistory
from ..standing.findings import stops_among
from ..standing.holds import hold_due, holds_of_failure
from ..standing.verdicts import Verdict

_NOT_REGAINED = gettext_noop("Control has not been regained since the last hold was lifted.")
_CHECK_FAILED = gettext_noop("An instrument failed its intermediate check.")
_NOTHING_HELD = gettext_noop("No sample was measured meanwhile.")
# A control can complete "two of three" for the next two on its chart, among other CRMs' controls.
_FOLLOWING = 30


def place_hold(hold: Hold, *, by: User | None, results: Iterable[int] = ()) -> Hold:
    """Number and save a new hold, listing the results with those keys.

    The caller checks the role.
    """
    hold.number, hold.placed_at = next_number("H"), timezone.now()
    hold.save()
    hold.results.add(*results)
    return audit.save(hold, gettext_noop("placed"), by=by, reason=hold.reason)


def review_controls(method: int, variant: str, since: datetime, *, every: bool = False) -> None:
    """Give each failed control from that time on a hold, and bring the open holds up to date.

    Call it after a control or its limits have changed. `every` looks beyond the next few.
    """
    history = Examiner().controls(method, variant)
    for control in history.following(since, None if every else _FOLLOWING):
        if hold := hold_due(control, history):
            place_hold(hold, by=None)

    history = Examiner().controls(method, variant)
    holds = Hold.objects.filter(method=method, variant=variant).select_related("control")
    for hold in holds.filter(status=Hold.Status.OPEN).order_by("pk"):
        _record_end(hold, history)
    latest = holds.order_by("pk").last()
    if latest and latest.status == Hold.Status.LIFTED and _is_unresolved(latest, history):
        _hold_again(latest, by=None)


def settled_since(method: int, variant: str) -> datetime | None:
    """The time from which a control that cannot have failed leaves `review_controls` no work.

    That is the latest control's, unless an open hold still waits for control to be regained.
    """
    if Hold.objects.filter(
        method=method, variant=variant, status=Hold.Status.OPEN, until=None
    ).exists():
        return None
    controls = Result.objects.filter(method=method, variant=variant, control__isnull=False)
    return controls.order_by("-measured_at").values_list("measured_at", flat=True).first()


def keep_held(result: Result, *, by: User | None) -> None:
    """Before a result is corrected, list it on its holds, so that it cannot walk out of them."""
    if not Hold.objects.exists():
        return
    for hold in examine(Result.objects.get(pk=result.pk)).holds:
        hold = audit.lock(hold) if hold.status == Hold.Status.OPEN else _hold_again(hold, by=by)
        if not hold.results.filter(pk=result.pk).exists():
            hold.results.add(result)
            audit.save(hold, gettext_noop("extended"), by=by, reason=result.number)


def keep_titre_held(titre: Titre, *, by: User) -> None:
    """As `keep_held`, for a titre and the holds of checks."""
    if not Hold.objects.filter(failed_check__isnull=False, status=Hold.Status.OPEN).exists():
        return
    for stop in stops_among(Examiner().examine_titre(titre)):
        if isinstance(stop.cause, Hold) and stop.cause.failed_check_id:
            hold = audit.lock(stop.cause)
            hold.titres.add(titre)
            audit.save(hold, gettext_noop("extended"), by=by, reason=titre.number)


def keep_held_around(check: IntermediateCheck, *, by: User) -> None:
    """Before a good check's time is corrected, list what its schedule's open holds stop."""
    holds = Hold.objects.filter(failed_check__schedule=check.schedule_id, status=Hold.Status.OPEN)
    for hold in map(audit.lock, holds):
        results, titres = stopped_by(hold), titres_stopped_by(hold)
        if results or titres:
            hold.results.add(*results)
            hold.titres.add(*titres)
            audit.save(hold, gettext_noop("extended"), by=by, reason=str(check))


@audit.writing()
def lift_hold(*, hold: Hold, by: User, cause: str, action: str, seen: int | None = None) -> Hold:
    """Release what a failed control or check holds. New results are held until one is good.

    `seen` is the key of the newest result on record when the manager looked.
    """
    require_role(by, Role.MANAGER)
    hold = audit.lock(hold)
    if hold.failed_check:
        schedule = hold.failed_check.schedule
        _lift_for_check(hold, Timeline(schedule), by=by, cause=cause, action=action, seen=seen)
        review_checks(schedule)
        return hold
    if hold.failure is None:
        raise Refused(_("This hold is lifted by closing its record of nonconforming work."))
    if hold.status == Hold.Status.LIFTED and stopped_by(hold):
        hold = _hold_again(hold, by=by)
    failure = _failure_of(hold)
    history = Examiner().controls(hold.method_id or 0, hold.variant)
    control, end = history.at(failure), history.stretch(failure).end
    hold.cleared = control is None or control.verdict != Verdict.FAILED
    lift(
        hold, by=by, cause=cause, action=action, until=end.result.place if end else None, seen=seen
    )
    if _is_unresolved(hold, history):
        _hold_again(hold, by=by)
    return hold


def lift(
    hold: Hold,
    *,
    by: User | None,
    cause: str,
    action: str,
    until: Place | None = None,
    seen: int | None = None,
) -> Hold:
    """End the hold's window, and list what it releases. The caller checks the role."""
    if audit.lock(hold).status != Hold.Status.OPEN:
        raise Refused(_("%(hold)s is already lifted."), hold=hold)
    for field, text in (("cause", cause), ("action", action)):
        if not 0 < len(text.strip()) <= MAX_REASON:
            raise Refused(_("Record this, in up to %(limit)s characters."), field, limit=MAX_REASON)
    hold.results.add(*(key for key in stopped_by(hold) if seen is None or key <= seen))
    hold.until, hold.until_key = until or (this_minute(), newest_result_key())
    hold.status, hold.cause, hold.action = Hold.Status.LIFTED, cause, action
    return audit.save(hold, gettext_noop("lifted"), by=by, reason=cause)


def newest_result_key() -> int:
    """The key of the newest result on record, or 0."""
    return int(Result.objects.aggregate(last=Max("pk", default=0))["last"])


def _failure_of(hold: Hold) -> Place:
    if hold.failure is None:
        raise ValueError(f"{hold} is not a control's hold.")
    return hold.failure


def _is_unresolved(hold: Hold, history: ControlHistory) -> bool:
    """Whether its control still shows a failure, with no good control since."""
    failure = _failure_of(hold)
    control = history.at(failure)
    failed = control is not None and control.verdict == Verdict.FAILED
    return failed and history.stretch(failure).end is None


def _hold_again(lifted: Hold, *, by: User | None) -> Hold:
    """A further hold for the same failure, for what the lifted one did not release."""
    failure = _failure_of(lifted)
    for hold in holds_of_failure(failure):
        if hold.status == Hold.Status.OPEN:
            return audit.lock(hold)
    hold = Hold(method=lifted.method, variant=lifted.variant, control=lifted.control)
    hold.reason, hold.failed_at = _NOT_REGAINED, failure[0]
    hold.since, hold.since_key = failure
    return place_hold(hold, by=by)


def _record_end(hold: Hold, history: ControlHistory) -> None:
    """Only for people to read: an open hold's end is derived whenever it is tested."""
    end = history.stretch(_failure_of(hold)).end
    until = end.result.place if end else (None, 0)
    if until == (hold.until, hold.until_key):
        return
    hold.until, hold.until_key = until
    if end is None:
        audit.save(hold, gettext_noop("extended"), by=None)
        return
    audit.save(hold, gettext_noop("control regained"), by=None, reason=end.result.number)
    if hold.reason == _NOT_REGAINED and not stopped_by(hold):
        lift(hold, by=None, cause=_NOT_REGAINED, action=_NOTHING_HELD, until=end.result.place)


def review_checks(
    schedule: CheckSchedule,
    *,
    entered: IntermediateCheck | None = None,
    new_failure: IntermediateCheck | None = None,
) -> None:
    """Make a schedule's holds cover each failure, from the last good check to the next.

    Call it after any change to its checks, which are all that those times depend on. `entered` is
    a new check, and `new_failure` one that was good until it was corrected.
    """
    holds = Hold.objects.filter(failed_check__schedule=schedule, status=Hold.Status.OPEN)
    if entered and entered.is_good and not holds.exists():
        return
    timeline = Timeline(schedule)
    for hold in [hold for hold in timeline.holds if hold.status == Hold.Status.OPEN]:
        _move_window(hold, timeline)
    for check in timeline.failed:
        window, around = timeline.window(check.place), timeline.holds_around(check.place)
        reasons = {hold.reason for hold in around if hold.status == Hold.Status.OPEN}
        decided = _decided_period(around)
        # A manager who lifted a hold over its time did not know of it.
        is_news = check in (entered, new_failure) and decided and check.moment <= decided[1]
        if not (reasons or decided) or (is_news and _CHECK_FAILED not in reasons):
            hold = Hold(reason=_CHECK_FAILED, since=window.since)
        elif decided and not reasons and (since := _undecided_since(window, decided, schedule)):
            hold = Hold(reason=CHECK_NOT_REGAINED, since=since)
        else:
            continue
        hold.failed_check, hold.failed_at, hold.until = check, check.checked_at, window.until
        timeline.holds.append(place_hold(hold, by=None))


def _decided_period(holds: list[Hold]) -> tuple[datetime, datetime] | None:
    """The time that the lifted ones cover, apart from those of mistyped checks."""
    lifted = [hold for hold in holds if hold.status == Hold.Status.LIFTED and not hold.cleared]
    times = [time for hold in lifted for time in (hold.since, hold.until) if time]
    return (min(times), max(times)) if times else None


def _undecided_since(
    window: Window, decided: tuple[datetime, datetime], schedule: CheckSchedule
) -> datetime | None:
    """Where a further hold must start, if one is needed. A retired schedule awaits no check."""
    if window.since < decided[0]:
        return window.since
    runs_on = decided[1] < window.until if window.until else schedule.in_use
    return decided[1] if runs_on else None


def _move_window(hold: Hold, timeline: Timeline) -> None:
    """A start stays put when a good check is typed in late, and recedes when one falls."""
    window, was = timeline.window(hold.check_failure), (hold.since, hold.until)
    is_further = hold.reason == CHECK_NOT_REGAINED
    decided = _decided_period(timeline.holds_around(hold.check_failure)) if is_further else None
    since = hold.since or window.since
    if not (decided and decided[0] <= window.since):
        since = min(since, window.since)
    until = window.until and max(since, window.until)
    if (since, until) == was:
        return
    audit.require_unaltered([hold])
    hold.since, hold.until = since, until
    has_ended = until is not None and (was[1] is None or until < was[1])
    action = gettext_noop("ended by a good check") if has_ended else gettext_noop("extended")
    audit.save(hold, action, by=None, reason=str(window.end) if has_ended else "")
    if is_further and has_ended and not (stopped_by(hold) or titres_stopped_by(hold)):
        _lift_for_check(hold, timeline, by=None, cause=CHECK_NOT_REGAINED, action=_NOTHING_HELD)


def _lift_for_check(
    hold: Hold,
    timeline: Timeline,
    *,
    by: User | None,
    cause: str,
    action: str,
    seen: int | None = None,
) -> None:
    hold.cleared = not timeline.has_failure_at(hold.check_failure)
    hold.titres.add(*titres_stopped_by(hold))
    end = hold.until or timezone.now()
    lift(hold, by=by, cause=cause, action=action, until=(end, 0), seen=seen)
