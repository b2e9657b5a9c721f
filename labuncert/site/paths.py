"""Where things are on disk."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

_PACKAGE = Path(__file__).resolve().parent.parent


def resource_dir(name: str) -> Path:
    """Templates, static files and catalogues: in an installed package, or beside a checkout's."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


def default_data_dir() -> Path:
    """The user's own data folder, as the operating system places it."""
    return user_data_path("labuncert", appauthor=False)


def secret_key(data_dir: Path) -> str:
    """The installation's own key, made on first use."""
    path = data_dir / "secret_key"
    if not path.exists():
        # Linked into place, so that two processes starting together agree on one whole key.
        with tempfile.NamedTemporaryFile("w", dir=data_dir) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.fsync(draft.fileno())
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()
