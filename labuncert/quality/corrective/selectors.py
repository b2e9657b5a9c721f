"""The corrective actions that someone must attend to, and those that a report lists."""

from datetime import date, timedelta

from django.db.models import Q, QuerySet

from labuncert.core.models import Laboratory, User
from labuncert.core.pages.lists import between_days, within_days
from labuncert.registry.models import WARNING_DAYS

from ..models import CorrectiveAction
from .bodies import ActionSummary
from .services import SUPERVISORS


def actions() -> QuerySet[CorrectiveAction]:
    """All corrective actions, with what a list shows of them."""
    return CorrectiveAction.objects.select_related("owner", "hold__nonconformity")


def to_attend_to(user: User | None, laboratory: Laboratory) -> list[CorrectiveAction]:
    """A user's own actions that are still to be done, the earliest first.

    A supervisor, or None, also gets everyone's that fall due soon, and the checks that are due.
    """
    today = laboratory.today()
    wanted = Q(status=CorrectiveAction.Status.OPEN, owner=user)
    if user is None or user.has_role(*SUPERVISORS):
        soon = today + timedelta(days=WARNING_DAYS)
        wanted |= Q(status=CorrectiveAction.Status.OPEN, due_on__lte=soon)
        wanted |= Q(status=CorrectiveAction.Status.DONE, check_on__lte=today)
    return sorted(actions().filter(wanted), key=lambda item: (item.next_day or today, item.pk))


def open_between(first: date, last: date) -> QuerySet[CorrectiveAction]:
    """Those that were unfinished at any time on these days, the oldest first."""
    opened = between_days(actions().order_by("pk"), "opened_at", None, last)
    return opened.filter(Q(closed_at=None) | within_days("closed_at", first, None))


def summary_of(action: CorrectiveAction) -> ActionSummary:
    """An action as it stands today."""
    return {
        "number": action.number,
        "origin": str(action.origin or ""),
        "plan": action.plan,
        "owner": str(action.owner),
        "due_on": str(action.due_on),
        "status": action.state[1],
        "work_done": action.work_done,
        "evidence": action.evidence or action.status_reason,
    }
