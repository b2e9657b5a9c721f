"""Reading much of the database, in flat memory and without stopping anyone's work."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from django.apps import apps
from django.db import OperationalError, connection, models, transaction

from ..models import Record
from .locking import sqlite_waits

M = TypeVar("M", bound=models.Model)


@contextmanager
def consistent_snapshot() -> Iterator[None]:
    """Every query within sees the database as it was at the first. Writers do not wait."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    sqlite: Any = connection if connection.vendor == "sqlite" else None
    if sqlite:
        # IMMEDIATE would take the write lock.
        usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
    with transaction.atomic():
        if sqlite:
            sqlite.transaction_mode = usual
        else:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def unless_busy(write: Callable[[], object], seconds: float = 0) -> None:
    """A write that a reading page can do without. It is dropped if SQLite would wait longer."""
    with sqlite_waits(seconds), suppress(OperationalError), transaction.atomic():
        write()


def in_chunks(queryset: models.QuerySet[M], size: int = 250) -> Iterator[list[M]]:
    """A query's records in lists of `size`, read in one pass and prefetched for each list."""
    lookups = queryset._prefetch_related_lookups  # type: ignore[attr-defined]
    ordered = (queryset if queryset.ordered else queryset.order_by("pk")).prefetch_related(None)
    records = ordered.iterator(size)
    while chunk := list(islice(records, size)):
        prefetch(chunk, *lookups)
        yield chunk


def prefetch(records: Sequence[models.Model], *lookups: Any) -> None:
    """As `prefetch_related_objects`, but several times as quick along foreign keys."""
    if not (records and lookups):
        return
    keys = {field.name: field for field in records[0]._meta.fields if field.is_relation}
    further: dict[str, list[str]] = {}
    for lookup in lookups:
        name, _separator, rest = lookup.partition("__") if isinstance(lookup, str) else ("", "", "")
        if name in keys:
            further.setdefault(name, []).extend([rest] if rest else [])
        else:
            models.prefetch_related_objects(records, lookup)
    for name, beyond in further.items():
        prefetch(_follow(records, keys[name]), *beyond)


def _follow(records: Sequence[models.Model], key: Any) -> list[models.Model]:
    """Give the records what a foreign key leads to, unless they have it, and return all those."""
    lacking = [(item, getattr(item, key.attname)) for item in records if not key.is_cached(item)]
    wanted = {pk for _item, pk in lacking} - {None}
    related = key.related_model._base_manager.order_by().in_bulk(wanted) if wanted else {}
    for item, pk in lacking:
        key.set_cached_value(item, related.get(pk))
    # By identity, since two copies of one record are equal.
    return list(
        {id(other): other for other in map(key.get_cached_value, records) if other}.values()
    )


def record_of(reference: str) -> Any:
    """The record that `Record.reference` names, or None."""
    label, _colon, key = reference.partition(":")
    kinds = {
        model._meta.label_lower: model for model in apps.get_models() if issubclass(model, Record)
    }
    if label not in kinds or not (key.isascii() and key.isdecimal()) or len(key) > 18:
        return None
    return kinds[label]._default_manager.filter(pk=key).first()
