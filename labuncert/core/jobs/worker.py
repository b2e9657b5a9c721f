"""The worker's loop, and keeping workers running beside a server."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NoReturn

from django.core.files import locks
from django.db import DatabaseError, InterfaceError, close_old_connections

from . import presence, running
from .queue import WORKER
from .relay import relaying

log = logging.getLogger("labuncert.jobs")

# Two, so that an import does not wait behind an hour of `verify`. They are processes, because a
# busy thread would slow the one that holds the write lock.
WORKERS = 2
_POLL_SECONDS = 0.25
_RESTART_SECONDS = 1
_LONGEST_RESTART_SECONDS = 60


@dataclass(frozen=True)
class Periodic:
    """Work that one of each server's workers does `every` so often. `name` is a plain word."""

    name: str
    every: timedelta
    run: Callable[[], object]


def work(periodic: Sequence[Periodic], server: str = "") -> NoReturn:
    """Run jobs and periodic work for ever, or until the `server` with that presence has gone."""
    if server:
        _require_server(server)
        threading.Thread(target=_watch, args=[server], daemon=True).start()
    sign = presence.Presence(WORKER)
    with relaying():
        while True:
            _take_a_turn(periodic, sign.name)


def _take_a_turn(periodic: Sequence[Periodic], name: str) -> None:
    try:
        close_old_connections()
        for task in periodic:
            run_if_due(task)
        if not running.run_next(name):
            time.sleep(_POLL_SECONDS)
    except (DatabaseError, InterfaceError, OSError) as error:
        log.warning("The worker will try again: %s", error)
        time.sleep(5)


def run_if_due(task: Periodic) -> None:
    """Do the work if its time has come and no other worker is at it. A failure is logged."""
    with (presence.folder() / f"{task.name}.last").open("a+") as last:
        if not locks.lock(last, locks.LOCK_EX | locks.LOCK_NB):
            return
        last.seek(0)
        if 0 <= time.time() - float(last.read() or 0) < task.every.total_seconds():
            return
        try:
            task.run()
        except Exception:
            log.exception("The periodic work “%s” failed.", task.name)
        last.truncate(0)
        last.write(str(time.time()))


def _watch(server: str) -> None:
    while True:
        time.sleep(_POLL_SECONDS)
        _require_server(server)


def _require_server(server: str) -> None:
    if not presence.is_alive(server):
        # As safe as any kill: the database takes back what is not committed.
        os._exit(0)


def supervise() -> None:
    """Start the workers, and start each again if it dies. They end when this process does."""
    sign = presence.Presence("server")
    for _number in range(WORKERS):
        threading.Thread(target=_keep_running, args=[sign, _start(sign)], daemon=True).start()


def _start(server: presence.Presence) -> "subprocess.Popen[bytes] | None":
    command = [sys.executable, "-m", "labuncert", "worker", "--server", server.name]
    try:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)  # noqa: S603
    except OSError as error:
        log.warning("Cannot start a worker: %s", error)
        return None


def _keep_running(server: presence.Presence, process: "subprocess.Popen[bytes] | None") -> None:
    pause = _RESTART_SECONDS
    while True:
        started = time.monotonic()
        if process:
            process.wait()
        # One that cannot even start is tried less and less often.
        is_sound = time.monotonic() - started > _LONGEST_RESTART_SECONDS
        pause = _RESTART_SECONDS if is_sound else pause
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_RESTART_SECONDS)
        log.warning("A worker has ended. Another is starting.")
        process = _start(server)
