"""Working a long write out with no lock, and taking the lock only to store it."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from django.db import connection

from . import audit, rehearsal
from .database import consistent_snapshot
from .rehearsal import Rehearsal

T = TypeVar("T")

# After so many plans that others have outdated, the next is made under the lock.
ATTEMPTS = 3


@contextmanager
def rehearsing() -> Iterator[Rehearsal]:
    """Within the block, services read the database as it was at the start, and save nothing."""
    state = Rehearsal()

    def note(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            raise RuntimeError(f"A rehearsal must not write: {sql[:80]}")
        if sql.startswith(("SELECT", "(")):
            state.queries[f"{sql} {params}"] = sql, params
        return execute(sql, params, many, context)

    token = rehearsal.current.set(state)
    try:
        with consistent_snapshot(), connection.execute_wrapper(note):
            yield state
    finally:
        rehearsal.current.reset(token)


@contextmanager
def planned(plan: Callable[[], T], needs_lock: Callable[[T], bool]) -> Iterator[T]:
    """Rehearse `plan`, and give its outcome under the lock, unless it `needs_lock` not.

    If anyone has written meanwhile, every query of the plan is asked again under the lock. It is
    planned anew if any answer differs, so no list of the records that matter has to be kept.
    """
    for _attempt in range(ATTEMPTS):
        with consistent_snapshot():
            head = str(audit.head())
            with rehearsing() as state:
                outcome = plan()
            if locks := needs_lock(outcome):
                asks = [partial(_digest, *query) for query in state.queries.values()]
                state.answers += [(ask, ask()) for ask in asks]
        if not locks:
            yield outcome
            return
        with audit.writing():
            is_untouched = str(audit.head()) == head
            if is_untouched or all(ask() == answer for ask, answer in state.answers):
                yield outcome
                return
    with audit.writing():
        with rehearsing():
            outcome = plan()
        yield outcome


def _digest(sql: str, params: Any) -> list[bytes]:
    """A query's rows, in a form to compare. Their order is the planner's whim, and is ignored."""
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return sorted(hashlib.sha256(repr(row).encode()).digest() for row in cursor.fetchall())
