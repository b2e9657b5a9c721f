"""Taking a backup while people work."""

import hashlib
import json
import os
import tempfile
import zipfile
from pathlib import Path
from typing import IO, Any

from django.core.management import CommandError
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.db.models.functions import Cast
from django.utils import timezone

from labuncert import __version__
from labuncert.core.records.database import consistent_snapshot

from . import archive
from .archive import Manifest, Table

# These are archived empty. A restored laboratory must not take up old jobs.
_PASSING = ("core_job", "core_jobpart")


def back_up(path: Path) -> Manifest:
    """Write the whole laboratory to an archive, and return its manifest.

    The archive appears whole or not at all, so a failure leaves the last good one in place.
    """
    try:
        _require_replaceable(path)
        handle, draft = tempfile.mkstemp(".part", f"{path.name}.", path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                manifest = _write(file)
                file.flush()
                os.fsync(handle)
            with archive.opened(Path(draft)) as written:
                archive.check(*written)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise CommandError(f"Cannot write {path}: {error.strerror}.") from None
    return manifest


def _require_replaceable(path: Path) -> None:
    if path.exists() and not (path.is_file() and path.stat().st_size == 0):
        try:
            with archive.opened(path):
                pass
        except CommandError:
            raise CommandError(f"{path} exists, and is no archive. Choose another name.") from None


def _write(file: IO[bytes]) -> Manifest:
    with (
        consistent_snapshot(),
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target,
    ):
        loader = MigrationLoader(connection)
        applied = [key for key in loader.applied_migrations if key in loader.graph.nodes]
        migrations = sorted(key for key in applied if archive.is_ours(loader, key))
        tables = archive.tables_at(loader, migrations)
        manifest = Manifest(
            format=archive.FORMAT,
            software=f"labuncert {__version__}",
            made_at=timezone.now(),
            migrations=migrations,
            tables={name: _write_table(target, name, model) for name, model in tables.items()},
        )
        target.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _write_table(target: zipfile.ZipFile, name: str, model: Any) -> Table:
    fields = model._meta.concrete_fields
    columns = [
        Cast(field.attname, models.TextField())
        if isinstance(field, models.JSONField)
        else field.attname
        for field in fields
    ]
    # A file may have many megabytes.
    at_once = 5 if any(field.name == "data" for field in fields) else 500
    encoder = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=archive.encode)
    digest, count = hashlib.sha256(), 0
    rows = model._base_manager.none() if name in _PASSING else model._base_manager.order_by()
    with target.open(archive.member(name), "w", force_zip64=True) as file:
        for row in rows.values_list(*columns).iterator(at_once):
            line = f"{encoder.encode(row)}\n".encode()
            file.write(line)
            digest.update(line)
            count += 1
    return Table(columns=[field.column for field in fields], rows=count, sha256=digest.hexdigest())
