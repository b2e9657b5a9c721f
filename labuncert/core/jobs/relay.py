"""Between a job's folder and its row, for servers that share only a PostgreSQL database."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.db import DatabaseError, InterfaceError, close_old_connections, connection
from django.db.models.functions import Now

from ..models import Job
from .running import CANCEL, PROGRESS

# After this long with no word from its server, another takes a job for interrupted.
SILENCE = timedelta(minutes=2)
_EVERY_SECONDS = 1


def read_progress(job: Job) -> dict[str, Any] | None:
    """What the job last wrote to its folder, if that is on this server."""
    with suppress(OSError, ValueError):
        return dict(json.loads((job.folder / PROGRESS).read_bytes()))
    return None


def exchange() -> None:
    """Tell the database how this server's jobs are getting on, and take any wish to stop one."""
    for job in Job.objects.filter(status__in=Job.OPEN):
        if job.folder.exists():
            Job.objects.filter(pk=job.pk).update(progress=read_progress(job), seen_at=Now())
            if job.stop:
                (job.folder / CANCEL).touch()


@contextmanager
def relaying() -> Iterator[None]:
    """Keep exchanging during the block, in a thread, and so outside the job's transaction."""
    over = threading.Event()

    def keep_exchanging() -> None:
        while not over.wait(_EVERY_SECONDS):
            with suppress(DatabaseError, InterfaceError, OSError):
                close_old_connections()
                exchange()
        connection.close()

    if connection.vendor != "sqlite":
        threading.Thread(target=keep_exchanging, daemon=True).start()
    try:
        yield
    finally:
        over.set()
