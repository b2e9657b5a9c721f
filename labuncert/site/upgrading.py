"""What makes a migration safe: a lock among replicas, and a copy of SQLite beforehand."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.core.management import CommandError
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from labuncert.core.startup import migrations_pending

_LOCK = 17025


@contextmanager
def migration_lock() -> Iterator[None]:
    """Hold PostgreSQL's lock on migrating for the length of the block.

    Replicas that start together take turns. The lock ends with its connection, too.
    """
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_LOCK])
    try:
        yield
    finally:
        with suppress(DatabaseError), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_LOCK])


def require_known_release() -> None:
    """Refuse a database that has migrations which this release does not know."""
    loader = MigrationLoader(connection)
    replaced = {key for item in loader.disk_migrations.values() for key in item.replaces}
    unknown = set(loader.applied_migrations) - set(loader.disk_migrations) - replaced
    if any(label in loader.migrated_apps for label, _name in unknown):
        raise CommandError("This database is from a later release. Upgrade labuncert first.")


def copy_sqlite() -> Path | None:
    """A copy of the database, if it is SQLite, holds a laboratory and is about to change."""
    in_use = "core_laboratory" in connection.introspection.table_names()
    if connection.vendor != "sqlite" or not in_use or not migrations_pending():
        return None
    path: Path = settings.DATA_DIR / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.sqlite3"
    draft = path.with_suffix(".part")
    try:
        with closing(sqlite3.connect(draft)) as copy:
            connection.connection.backup(copy)
        draft.replace(path)
    except (sqlite3.Error, OSError) as error:
        draft.unlink(missing_ok=True)
        raise CommandError(f"Cannot copy the database, so it was not upgraded: {error}.") from None
    return path
