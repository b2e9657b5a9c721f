"""How long work says where it has got to. Outside a job, these calls do nothing."""

from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")


class Cancelled(BaseException):
    """The job's user asked it to stop. As with Ctrl+C, no ordinary handler may swallow that."""


class Listener(Protocol):
    """Hears of a job's progress. Each call may raise Cancelled."""

    def start(self, stage: str, total: int | None) -> None: ...
    def advance(self, count: int) -> None: ...
    def note_saved(self, *, whole: bool) -> None: ...


listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def is_job() -> bool:
    """Whether this thread is running a job."""
    return listener.get() is not None


def start(stage: str, total: int | None = None) -> None:
    """Begin a stage of `total` steps, if their number is known."""
    if job := listener.get():
        job.start(stage, total)


def advance(count: int = 1) -> None:
    """Count steps of the stage. A job that was cancelled stops here."""
    if job := listener.get():
        job.advance(count)


def track(stage: str, items: Sequence[T]) -> Iterator[T]:
    """Go through the items as a stage."""
    start(stage, len(items))
    for item in items:
        yield item
        advance()


def note_saved(*, whole: bool) -> None:
    """Call it last in a transaction that saves the job's work, so that a kill cannot hide that.

    Once the `whole` of it is saved, the job can no longer be cancelled.
    """
    if job := listener.get():
        job.note_saved(whole=whole)
