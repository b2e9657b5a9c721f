"""What an analyst's dashboard opens on: the rounds that are due, method by method."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.utils import timezone

from labuncert.bench import selectors as bench
from labuncert.bench.models import Order
from labuncert.bench.models.samples import EARLY
from labuncert.core.models import Laboratory
from labuncert.core.shifts import Shift, shift_at
from labuncert.methods.models import Method

_MOST_ORDERS = 300


@dataclass(frozen=True)
class ShiftWork:
    """The rounds' tests that can be done now, oldest first, and when the next ones fall due."""

    shift: Shift
    due: list[tuple[Method, list[Order]]]
    next_at: datetime | None


def shift_work(laboratory: Laboratory) -> ShiftWork | None:
    """The work on rounds, or None if none is due or planned."""
    now, next_at = timezone.now(), None
    due: dict[Method, list[Order]] = defaultdict(list)
    for order in bench.worklist().filter(bench.from_point(True))[:_MOST_ORDERS]:
        if order.due_at > now + EARLY:
            next_at = order.due_at
            break
        due[order.method].append(order)
    if not (due or next_at):
        return None
    by_hand = [(method, orders) for method, orders in due.items() if not _is_derived(method)]
    return ShiftWork(shift_at(now, laboratory), by_hand, next_at)


def _is_derived(method: Method) -> bool:
    return bool(method.current and method.current.definition.determination.is_derived)
