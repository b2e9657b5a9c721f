"""Storing a batch's tests in as few statements as their consequences allow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from labuncert.core.records import audit

from ..models import Result
from . import derived, holds, storing


@dataclass
class NewTest:
    """A planned test that closes no retest or row, and so can be stored with others."""

    results: list[Result]
    changes: list[audit.Change]
    # The sample's other results.
    others: list[Result]
    followers: derived.Followers
    # The quantities in which it is a control that cannot have failed.
    harmless: set[str]


Step = NewTest | Callable[[], object]


def store_steps(steps: Iterable[Step]) -> None:
    """Store the tests in order. Any other step is called once all before it are stored."""
    waiting: list[NewTest] = []
    # By quantity: from when a harmless control changes no hold.
    settled: dict[str, datetime | None] = {}
    for step in steps:
        if not isinstance(step, NewTest):
            _flush(waiting)
            step()
            settled.clear()
            continue
        waiting.append(step)
        for control in (result for result in step.results if result.control_id):
            since = settled.get(control.variant)
            if since and since <= control.measured_at and control.variant in step.harmless:
                settled[control.variant] = control.measured_at
                continue
            _flush(waiting)
            storing.review_if_control(control)
            settled[control.variant] = holds.settled_since(control.method_id, control.variant)
        if step.followers == derived.Followers.ANY:
            _flush(waiting)
            derived.follow(step.results)
    _flush(waiting)


def _flush(waiting: list[NewTest]) -> None:
    storing.store_new_results([change for test in waiting for change in test.changes])
    first = [test for test in waiting if test.followers == derived.Followers.FIRST]
    derived.follow_first([(test.results, test.others) for test in first])
    waiting.clear()
