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

from ..held import stopped_by
from ..models import Hold, Result
from ..models.measurements import Place
from ..standing import Examiner, examine
from ..standing.controls import ControlHistory
from ..standing.holds import hold_due, holds_of_failure
from ..standing.verdicts import Verdict

_NOT_REGAINED = gettext_noop("Control has not been regained since the last hold was lifted.")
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


@audit.writing()
def lift_hold(*, hold: Hold, by: User, cause: str, action: str, seen: int | None = None) -> Hold:
    """Release what a failed control holds. New results are still held until a control is good.

    `seen` is the key of the newest result on record when the manager looked.
    """
    require_role(by, Role.MANAGER)
    hold = audit.lock(hold)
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
