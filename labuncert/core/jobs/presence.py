"""Whether a process is alive. It holds a lock on a file, which the system frees at any death."""

import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.files import locks

_STALE_SECONDS = 60


class Presence:
    """A sign of life under a new `name`, for as long as it is open."""

    def __init__(self, kind: str) -> None:
        self.name = f"{kind}-{secrets.token_hex(8)}"
        folder().mkdir(parents=True, exist_ok=True)
        self._file: IO[bytes] = (folder() / self.name).open("wb")
        locks.lock(self._file, locks.LOCK_EX)

    def close(self) -> None:
        """Stop giving the sign."""
        self._file.close()
        with suppress(OSError):
            (folder() / self.name).unlink()


def folder() -> Path:
    """Where the signs are kept."""
    return Path(settings.DATA_DIR) / "processes"


def is_alive(name: str) -> bool:
    """Whether the process with that sign still runs."""
    try:
        with (folder() / name).open("rb") as file:
            return not locks.lock(file, locks.LOCK_SH | locks.LOCK_NB)
    except OSError:
        return False


def any_alive(kind: str) -> bool:
    """Whether any process of that kind runs."""
    return any(is_alive(path.name) for path in folder().glob(f"{kind}-*"))


def clear_dead() -> None:
    """Remove the signs that killed processes have left. A new one may not be locked yet."""
    for path in folder().glob("*-*"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _STALE_SECONDS and not is_alive(path.name):
                path.unlink()
