"""Taking the write lock. No wait for it is endless, and waiting saves never fill the server."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic

from django.conf import settings
from django.db import OperationalError, connection, transaction

from ..errors import Busy
from ..models import ChainHead

# How many of a process's threads may wait. The server has a few more, for pages that only read.
SEATS = 20
# With every seat taken, a save is refused once the queue has not moved for so many seconds.
GRACE = 2.0


class _Queue:
    """A process's waiting saves. Only the first waits in the database.

    The others hold no transaction, and so none of a connection pooler's few connections.
    """

    def __init__(self) -> None:
        self.changed, self.waiting, self.moved_at = threading.Condition(), list[object](), 0.0

    @contextmanager
    def first(self, deadline: float) -> Iterator[None]:
        """Wait until this thread is the first, and keep that place for the block."""
        ticket = object()
        try:
            with self.changed:
                if not self.waiting:
                    self.moved_at = monotonic()
                self.waiting.append(ticket)
                while place := self.waiting.index(ticket):
                    end = deadline if place < SEATS else min(deadline, self.moved_at + GRACE)
                    if end <= monotonic():
                        raise Busy
                    self.changed.wait(end - monotonic())
            yield
            self.moved_at = monotonic()
        finally:
            with self.changed:
                self.waiting.remove(ticket)
                self.changed.notify_all()


_queue = _Queue()


@contextmanager
def locked() -> Iterator[ChainHead]:
    """A transaction that holds the chain's head. Raises Busy after `LOCK_WAIT` seconds."""
    deadline = monotonic() + settings.LOCK_WAIT
    with ExitStack() as transaction_end:
        with ExitStack() as wait_end:
            # On SQLite an open transaction has the lock already, and must not queue for it.
            if not connection.in_atomic_block:
                wait_end.enter_context(_queue.first(deadline))
            try:
                head = _take(transaction_end, max(deadline - monotonic(), 0.001))
            except OperationalError as error:
                if is_busy(error):
                    raise Busy from error
                raise
        yield head


def _take(transaction_end: ExitStack, seconds: float) -> ChainHead:
    with sqlite_waits(seconds):
        transaction_end.enter_context(transaction.atomic())
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            # LOCAL, because behind a pooler the next transaction may have another session.
            cursor.execute(f"SET LOCAL lock_timeout = {seconds * 1000:.0f}")
    return ChainHead.objects.select_for_update().get_or_create(pk=1)[0]


@contextmanager
def sqlite_waits(seconds: float) -> Iterator[None]:
    """Within the block, SQLite waits only that long for another writer."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    driver = connection.connection
    driver.execute(f"PRAGMA busy_timeout = {seconds * 1000:.0f}")
    try:
        yield
    finally:
        if connection.connection is driver:
            driver.execute(f"PRAGMA busy_timeout = {settings.LOCK_WAIT * 1000:.0f}")


def is_busy(error: BaseException) -> bool:
    """Whether a database's error says that it gave up waiting for a lock."""
    driver = error.__cause__
    code = getattr(driver, "sqlite_errorname", None) or getattr(driver, "sqlstate", None) or ""
    return code.startswith(("SQLITE_BUSY", "55P03"))
