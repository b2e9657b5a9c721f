"""Loading an archive into an empty database, in one transaction."""

import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from ..upgrading import migration_lock
from . import archive
from .archive import Manifest, Migration

_BATCH_BYTES = 2**20


def restore(path: Path, verify: Callable[[], None]) -> Manifest:
    """Load an archive into an empty database, migrate it, and return the manifest.

    `verify` runs on the loaded records. If it raises, the database is left as it was.
    """
    with archive.opened(path) as (source, manifest), migration_lock():
        _require_empty()
        archive.check(source, manifest)
        loader = MigrationLoader(None)
        if set(manifest.migrations) - set(loader.graph.nodes):
            raise CommandError(f"{path} is from a later release. Upgrade labuncert first.")
        tables = archive.tables_at(loader, manifest.migrations)
        if tables.keys() != manifest.tables.keys():
            raise ValueError("its tables are not those of its release")
        # SQLite changes tables only with these checks off, and cannot turn them off midway.
        with connection.constraint_checks_disabled(), transaction.atomic():
            _drop_tables()
            MigrationExecutor(connection).migrate(_latest(loader, manifest.migrations))
            try:
                # On PostgreSQL this also defers the checks that the migrations made immediate.
                connection.check_constraints()
                for name, model in tables.items():
                    _load(source, name, manifest.tables[name], model)
                connection.check_constraints()
            except (DataError, IntegrityError) as error:
                raise ValueError(error) from None
            with connection.cursor() as cursor:
                for sql in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
                    cursor.execute(sql)
                if connection.vendor == "postgresql":
                    cursor.execute("ANALYZE")
            call_command("migrate", interactive=False, verbosity=0, backup=False)
            verify()
    return manifest


def _latest(loader: MigrationLoader, migrations: list[Migration]) -> list[Migration]:
    """Those on which no other depends. Django takes an earlier target as one to go back to."""
    earlier = {item for target in migrations for item in loader.graph.forwards_plan(target)[:-1]}
    return [target for target in migrations if target not in earlier]


def _require_empty() -> None:
    """Tables that `serve` made do not count, as long as nobody has set the laboratory up."""
    present = set(connection.introspection.table_names())
    known = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    used = present - known - {"django_migrations"}
    with connection.cursor() as cursor:
        for table in present & {"core_user", "core_laboratory"}:
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")  # noqa: S608
            used |= {table} if cursor.fetchone() else set()
    if used:
        raise CommandError(
            "The database is not empty, so nothing was changed. Set LABUNCERT_DATA_DIR to a new "
            "folder, or DATABASE_URL to a new database."
        )


def _drop_tables() -> None:
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
    ContentType.objects.clear_cache()


def _load(source: zipfile.ZipFile, name: str, table: archive.Table, model: Any) -> None:
    by_column = {field.column: field for field in model._meta.concrete_fields}
    if sorted(by_column) != sorted(table.columns):
        raise ValueError(f"the columns of {name} are not those of its release")
    fields, quote = [by_column[column] for column in table.columns], connection.ops.quote_name
    columns, places = ", ".join(map(quote, table.columns)), ", ".join(["%s"] * len(fields))
    sql, count = f"INSERT INTO {quote(name)} ({columns}) VALUES ({places})", 0  # noqa: S608
    with connection.cursor() as cursor:
        for batch in _batches(archive.lines(source, name)):
            rows = (zip(fields, json.loads(line), strict=True) for line in batch)
            cursor.executemany(sql, [[archive.decode(*cell) for cell in row] for row in rows])
            count += len(batch)
    if count != table.rows:
        raise ValueError(f"{name} has {count} rows, not {table.rows}")


def _batches(lines: Iterator[bytes]) -> Iterator[list[bytes]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        size += len(line)
        if size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
