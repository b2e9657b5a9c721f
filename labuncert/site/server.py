"""Migrating and serving, for `serve` and `demo`."""

import socket
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.wsgi import get_wsgi_application
from django.db import OperationalError, connection

from labuncert.core.attachments import MAX_MEGABYTES
from labuncert.core.models import User
from labuncert.core.startup import migrations_pending
from labuncert.documents.pdf import missing_library
from labuncert.metrology.combination import coverage_factor
from labuncert.metrology.units import parse_unit

_EVERYWHERE = ("0.0.0.0", "::")  # noqa: S104


def connect() -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise CommandError(f"Cannot open the database. Check DATABASE_URL. {error}") from None


def require_migrated() -> None:
    connect()
    if migrations_pending():
        raise CommandError(
            "This database is empty, or from an earlier release. Check LABUNCERT_DATA_DIR and "
            "DATABASE_URL, or run “labuncert migrate”."
        )


def user_named(username: str) -> User:
    user = User.objects.filter(username=username).first()
    if user is None:
        raise CommandError(f"There is no user “{username}”.")
    return user


def migrate() -> None:
    connect()
    call_command("migrate", interactive=False, verbosity=0)


def serve(host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` gets the address once the port is ours."""
    from waitress import create_server

    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, *_names(host)]
    try:
        server = create_server(
            get_wsgi_application(),
            host=host,
            port=port,
            threads=8,
            ident="labuncert",
            max_request_body_size=(MAX_MEGABYTES + 20) * 2**20,
        )
    except (OSError, ValueError, OverflowError) as error:
        raise CommandError(f"Cannot listen on {host}:{port}: {error}. Try --port.") from None
    # These load Pint and SciPy now, and not at the first analyst's first keystroke.
    parse_unit("g")
    coverage_factor(0.95, 2)
    if advice := missing_library():
        print(advice, flush=True)
    shown = "localhost" if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
    announce(f"http://{shown}:{getattr(server, 'effective_port', port)}/")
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
