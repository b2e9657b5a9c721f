"""Reading much of the database, in flat memory and without stopping anyone's work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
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


def unless_busy(write: Callable[[], None]) -> None:
    """A write that a reading page can do without. It is dropped if SQLite would make it wait."""
    with sqlite_waits(0), suppress(OperationalError), transaction.atomic():
        write()


def in_chunks(queryset: models.QuerySet[M], size: int = 250) -> Iterator[list[M]]:
    """A query's records in lists of `size`, read in one pass and prefetched for each list."""
    chunk: list[M] = []
    for record in (queryset if queryset.ordered else queryset.order_by("pk")).iterator(size):
        chunk.append(record)
        if len(chunk) == size:
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def record_of(reference: str) -> Any:
    """The record that `Record.reference` names, or None."""
    label, _colon, key = reference.partition(":")
    kinds = {
        model._meta.label_lower: model for model in apps.get_models() if issubclass(model, Record)
    }
    if label not in kinds or not (key.isascii() and key.isdecimal()) or len(key) > 18:
        return None
    return kinds[label]._default_manager.filter(pk=key).first()
