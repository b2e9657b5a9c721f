"""Writing many rows quickly. The ORM spends longer on building such statements than they take."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from django.db import connections, models

T = TypeVar("T")

_ROWS_AT_ONCE = 500
# The drivers take these as they are.
_PLAIN = (str, int, bool, bytes)


def batches(items: Iterable[T], size: int = _ROWS_AT_ONCE) -> Iterator[list[T]]:
    """The items in lists of `size`, the last one shorter."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def take_keys(model: type[models.Model], count: int) -> list[int]:
    """Keys for that many new rows, in order. Call it under the write lock."""
    connection, table = connections["default"], model._meta.db_table
    if connection.vendor == "sqlite":
        last = model._base_manager.aggregate(last=models.Max("pk", default=0))["last"]
        return list(range(last + 1, last + 1 + count))
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass)) "
            "FROM generate_series(1, %s)",
            [table, count],
        )
        return sorted(key for (key,) in cursor.fetchall())


def insert(records: Sequence[models.Model]) -> None:
    """Insert records of one model, which have their keys."""
    if records:
        model = type(records[0])
        fields = model._meta.concrete_fields
        insert_rows(model, [field.name for field in fields], _rows(records, fields))
    for record in records:
        record._state.adding, record._state.db = False, "default"


def insert_rows(
    model: type[models.Model],
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    ignore_conflicts: bool = False,
) -> None:
    """Insert rows of those fields' values, which must be as the database's driver takes them."""
    connection = connections["default"]
    fields: list[Any] = [model._meta.get_field(name) for name in names]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    target = f'"{model._meta.db_table}" ({columns})'
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql" and not ignore_conflicts:
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        size = _ROWS_AT_ONCE
        if connection.vendor == "sqlite":
            most = connection.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
            size = min(size, most // len(names))
        places = f"({', '.join(['%s'] * len(names))})"
        conflicts = " ON CONFLICT DO NOTHING" if ignore_conflicts else ""
        for batch in batches(rows, size):
            sql = f"INSERT INTO {target} VALUES {', '.join([places] * len(batch))}{conflicts}"  # noqa: S608
            cursor.execute(sql, [value for row in batch for value in row])


def update(records: Sequence[models.Model]) -> None:
    """Write all the fields of stored records of one model."""
    if not records:
        return
    meta = records[0]._meta
    fields = [field for field in meta.concrete_fields if not field.primary_key]
    columns = ", ".join(f'"{field.column}" = %s' for field in fields)
    sql = f'UPDATE "{meta.db_table}" SET {columns} WHERE id = %s'  # noqa: S608
    with connections["default"].cursor() as cursor:
        cursor.executemany(sql, list(_rows(records, [*fields, meta.pk])))


def _rows(records: Iterable[models.Model], fields: Sequence[Any]) -> Iterator[list[Any]]:
    connection = connections["default"]
    readers = [(f.attname, isinstance(f, models.JSONField), f.get_db_prep_save) for f in fields]
    for record in records:
        values = vars(record)
        yield [
            value
            if (value := values[name]) is None or (type(value) in _PLAIN and not is_json)
            else prepare(value, connection)
            for name, is_json, prepare in readers
        ]
