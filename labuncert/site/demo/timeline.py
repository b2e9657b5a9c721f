"""The demo's history, played in order, with the clock set to the time of each step.

So its work is entered when it was done, as a laboratory's is, and through the same services.
"""

import heapq
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from django.utils import timezone

# A generator that yields a time, and then does what happened at that time.
Story = Iterator[datetime]

_present: ContextVar[datetime | None] = ContextVar("present", default=None)


def present() -> datetime:
    """The time up to which the demo is being built, whatever the clock is set to."""
    return _present.get() or timezone.now()


@contextmanager
def building() -> Iterator[None]:
    """Hold `present` still, so that midnight cannot pass in the middle of a build."""
    token = _present.set(timezone.now())
    try:
        yield
    finally:
        _present.reset(token)


@contextmanager
def as_of(moment: datetime) -> Iterator[None]:
    """Set Django's clock, for the whole process. Only the demo does this, and before it serves."""
    real = timezone.now
    timezone.now = lambda: moment.astimezone(UTC)
    try:
        yield
    finally:
        timezone.now = real


def play(stories: Iterable[Story], start: datetime) -> None:
    """Run the stories' steps in order of time, from `start` up to the present, and no further."""
    steps = [(start, place, story) for place, story in enumerate(stories)]
    while steps and steps[0][0] <= present():
        moment, place, story = heapq.heappop(steps)
        with as_of(moment):
            following = next(story, None)
        if following:
            heapq.heappush(steps, (max(moment, following.astimezone(UTC)), place, story))
