"""Migrating and serving, for `serve` and `demo`."""

import gc
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.wsgi import get_wsgi_application
from django.db import OperationalError, connection
from django.urls import resolve

from labuncert.core.jobs import worker
from labuncert.core.models import User
from labuncert.core.records.attachments import MAX_MEGABYTES
from labuncert.core.records.locking import SEATS
from labuncert.core.startup import migrations_pending
from labuncert.documents.pdf import missing_library
from labuncert.metrology.combination import coverage_factor
from labuncert.metrology.units import parse_unit

# Saves that wait for the lock never take the last four.
THREADS = SEATS + 4
_EVERYWHERE = ("0.0.0.0", "::")  # noqa: S104


def connect() -> None:
    """Open the database, or end the command with advice."""
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise CommandError(f"Cannot open the database. Check DATABASE_URL. {error}") from None


def require_migrated() -> None:
    """End the command with advice unless the database is open and fully migrated."""
    connect()
    if migrations_pending():
        raise CommandError(
            "This database is empty, or from an earlier release. Check LABUNCERT_DATA_DIR and "
            "DATABASE_URL, or run “labuncert migrate”."
        )


def user_named(username: str) -> User:
    """The user with that name. If there is none, the command ends."""
    user = User.objects.filter(username=username).first()
    if user is None:
        raise CommandError(f"There is no user “{username}”.")
    return user


def migrate() -> None:
    """Apply any pending migrations, quietly."""
    call_command("migrate", interactive=False, verbosity=0)


def warm_up() -> None:
    """Load the pages, Pint, SciPy and WeasyPrint now, and not at an analyst's first keystroke."""
    resolve("/")
    parse_unit("g")
    coverage_factor(0.95, 2)
    if advice := missing_library():
        print(advice, flush=True)
    # Else each full collection walks these libraries' objects, and stalls a page for half a second.
    gc.collect()
    gc.freeze()


def serve(host: str, port: int, announce: Callable[[str], None], workers: int = 1) -> None:
    """Serve until interrupted. `announce` gets the address once the port is ours."""
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, *_names(host)]
    warm_up()
    worker.supervise()
    bracketed = f"[{host}]" if ":" in host else host

    def ready(bound: int) -> None:
        announce(f"http://{'localhost' if host in _EVERYWHERE else bracketed}:{bound}/")
        # A connection must not be shared with the processes forked next.
        connection.close()

    if workers > 1:
        _with_gunicorn(f"{bracketed}:{port}", workers, ready)
    else:
        _with_waitress(host, port, ready)


def _with_gunicorn(address: str, workers: int, ready: Callable[[int], None]) -> None:
    try:
        from gunicorn.app.base import BaseApplication
    except ImportError:
        raise CommandError("Several workers need Gunicorn, which Windows lacks.") from None

    options = {
        "bind": address,
        "workers": workers,
        "threads": THREADS,
        "loglevel": "warning",
        "preload_app": True,
        "control_socket_disable": True,
        "when_ready": lambda master: ready(master.LISTENERS[0].getsockname()[1]),
    }

    class Application(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name in options.keys() & self.cfg.settings.keys():
                self.cfg.set(name, options[name])

        def load(self) -> Any:
            return get_wsgi_application()

    Application().run()


def _with_waitress(host: str, port: int, ready: Callable[[int], None]) -> None:
    from waitress import create_server

    try:
        server = create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            threads=THREADS,
            clear_untrusted_proxy_headers=not settings.HTTPS,
            ident="labuncert",
            max_request_body_size=(MAX_MEGABYTES + 20) * 2**20,
        )
    except (OSError, ValueError, OverflowError) as error:
        raise CommandError(f"Cannot listen on {host}:{port}: {error}. Try --port.") from None
    ready(getattr(server, "effective_port", port))
    with suppress(KeyboardInterrupt):
        server.run()


def _names(host: str) -> list[str]:
    """The names by which browsers can reach that address."""
    if host not in _EVERYWHERE:
        return [f"[{host}]" if ":" in host else host]
    names = [socket.gethostname()]
    with suppress(OSError):
        name, aliases, addresses = socket.gethostbyname_ex(names[0])
        names += [name, *aliases, *addresses]
    return names
