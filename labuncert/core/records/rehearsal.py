"""A rehearsal: services check and calculate as ever, but take no lock and write nothing.

The database stands still meanwhile, so what has been read once can be remembered.
`planning` starts a rehearsal, and carries it out.
"""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar

from django.db import models

P = ParamSpec("P")
T = TypeVar("T")
M = TypeVar("M", bound=models.Model)

# Above every real key, so that what is only planned sorts as the newest.
_FIRST_PROVISIONAL = 2**62
_provisional_keys = count(_FIRST_PROVISIONAL)


@dataclass
class Rehearsal:
    """What a rehearsal has read."""

    memory: dict[Hashable, Any] = field(default_factory=dict)
    # Each query with its parameters, by a key that tells it from the others.
    queries: dict[str, tuple[str, Any]] = field(default_factory=dict)
    # Further ways of reading, each with the answer that it gave.
    answers: list[tuple[Callable[[], object], object]] = field(default_factory=list)


current: ContextVar[Rehearsal | None] = ContextVar("rehearsal", default=None)


def is_rehearsing() -> bool:
    """Whether this thread is in a rehearsal."""
    return current.get() is not None


def remembered(read: Callable[P, T]) -> Callable[P, T]:
    """Within a rehearsal, call the function only once for the same positional arguments."""

    @wraps(read)
    def recall(*args: P.args, **kwargs: P.kwargs) -> T:
        if (rehearsal := current.get()) is None or kwargs:
            return read(*args, **kwargs)
        if (key := (recall, args)) not in rehearsal.memory:
            rehearsal.memory[key] = read(*args, **kwargs)
        return rehearsal.memory[key]  # type: ignore[no-any-return]

    return recall


def teach(read: Callable[..., T], *args: Hashable, answer: T) -> None:
    """Give a `remembered` function an answer that was read with many others, unless it has one."""
    if rehearsal := current.get():
        rehearsal.memory.setdefault((read, args), answer)


def by_answer(read: Callable[[], T]) -> T:
    """Call `read`. A plan rests only on its answer, and not on every row that it sifts."""
    if (rehearsal := current.get()) is None:
        return read()
    noted, rehearsal.queries = rehearsal.queries, {}
    try:
        answer = read()
    finally:
        rehearsal.queries = noted
    rehearsal.answers.append((read, answer))
    return answer


@remembered
def whole_table(model: type[M]) -> list[M]:
    """All the records of a small table, with those that a rehearsal would have added."""
    return list(model._default_manager.all())


def pretend_saved(record: models.Model) -> None:
    """Give a new record a provisional key, and let `whole_table` find it."""
    if record.pk is None:
        give_provisional_key(record)
        whole_table(type(record)).append(record)


def give_provisional_key(record: models.Model) -> None:
    """Give a planned record a key that no stored one has, so that rules can ask about it."""
    record.pk = next(_provisional_keys)


def is_provisional(record: models.Model) -> bool:
    """Whether the record is only planned."""
    return bool(record.pk and record.pk >= _FIRST_PROVISIONAL)
