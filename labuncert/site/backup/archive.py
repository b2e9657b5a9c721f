"""The archive's format: a ZIP of a manifest and a file of JSON lines for each table.

Tables are kept as their migrations left them, and the manifest names those migrations. So a
later release rebuilds the same tables, loads the rows, and then migrates them forward.
"""

import base64
import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from pydantic import BaseModel

FORMAT = 1
MANIFEST = "manifest.json"
_MAX_MANIFEST = 2**20
_MAX_LINE = 2**28

Migration = tuple[str, str]


class Table(BaseModel):
    """One table's columns, its number of rows, and the SHA-256 of its file."""

    columns: list[str]
    rows: int
    sha256: str


class Manifest(BaseModel):
    """What an archive holds, and which release made it."""

    format: int
    software: str
    made_at: datetime
    migrations: list[Migration]
    tables: dict[str, Table]


def member(table: str) -> str:
    """The name of a table's file in the archive."""
    return f"tables/{table}.jsonl"


def is_ours(loader: MigrationLoader, migration: Migration) -> bool:
    """Whether a migration is labuncert's, so that its tables are backed up.

    Django's own tables hold only sign-ins, and what `migrate` makes again.
    """
    return type(loader.graph.nodes[migration]).__module__.startswith("labuncert.")


def tables_at(loader: MigrationLoader, migrations: Iterable[Migration]) -> dict[str, Any]:
    """Each table's model, as those migrations left it."""
    nodes = sorted(migrations)
    models_then = loader.project_state(nodes).apps.get_models(include_auto_created=True)
    labels = {label for label, _name in nodes}
    return {model._meta.db_table: model for model in models_then if model._meta.app_label in labels}


def encode(value: Any) -> str:
    """A date or time as ISO 8601, or bytes as Base64: the values that JSON has no form for."""
    return value.isoformat() if isinstance(value, date | time) else base64.b64encode(value).decode()


def decode(field: "models.Field[Any, Any]", value: Any) -> Any:
    """A stored value as the database's driver takes it. A JSON column travels as its text."""
    if value is None:
        return None
    if isinstance(field, models.DateTimeField):
        return connection.ops.adapt_datetimefield_value(datetime.fromisoformat(value))
    return base64.b64decode(value) if isinstance(field, models.BinaryField) else value


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Open an archive, and give it with its manifest.

    Whatever shows that the archive is damaged, here or in the block, becomes one error.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        raise CommandError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            with archive.open(MANIFEST) as text:
                manifest = json.loads(text.read(_MAX_MANIFEST))
            if manifest["format"] > FORMAT:
                raise CommandError(f"{path} is from a later release. Upgrade labuncert first.")
            yield archive, Manifest.model_validate(manifest)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise CommandError(
            f"{path} is damaged, or is no labuncert archive, so nothing was changed: "
            f"{str(error)[:200]}"
        ) from None


def lines(archive: zipfile.ZipFile, table: str) -> Iterator[bytes]:
    """A table's rows, as lines of JSON."""
    with archive.open(member(table)) as file:
        yield from iter(lambda: file.readline(_MAX_LINE), b"")


def check(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """Raise ValueError unless every table matches its SHA-256."""
    for name, table in manifest.tables.items():
        with archive.open(member(name)) as file:
            digest = hashlib.file_digest(file, "sha256")  # type: ignore[call-overload]
        if digest.hexdigest() != table.sha256:
            raise ValueError(f"the table {name} does not match its SHA-256")
