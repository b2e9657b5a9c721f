"""Database triggers that keep records from being deleted, or changed once frozen.

They are made from the models after every `migrate`, not inside migrations: SQLite drops a
table's triggers whenever a migration rebuilds it, and a new column must be covered too.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.apps import apps
from django.db import connections, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

MESSAGE = "labuncert: this record is frozen"

_LIST = {
    "sqlite": "SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger'",
    "postgresql": (
        "SELECT tgname, relname FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid "
        "WHERE pg_table_is_visible(tgrelid)"
    ),
}
_REFUSE = f"""
    CREATE OR REPLACE FUNCTION labuncert_refuse() RETURNS trigger AS $$
    BEGIN
        RAISE EXCEPTION '{MESSAGE}' USING ERRCODE = 'integrity_constraint_violation';
    END $$ LANGUAGE plpgsql;
    CREATE OR REPLACE FUNCTION labuncert_frozen(tab text, key bigint, states text[])
    RETURNS boolean AS $$
    DECLARE frozen boolean;
    BEGIN
        EXECUTE format('SELECT status = ANY($1) FROM %I WHERE id = $2', tab)
        INTO frozen USING states, key;
        RETURN frozen;
    END $$ LANGUAGE plpgsql
"""  # noqa: S608


@dataclass(frozen=True)
class Guard:
    """What the database forbids for a model's rows. They are never deleted.

    A row whose status is `frozen` may only move to a `final` status, and a final one never
    changes. An `append_only` row never changes at all.
    """

    frozen: tuple[str, ...] = ()
    final: tuple[str, ...] = ()
    append_only: bool = False


@dataclass(frozen=True)
class Trigger:
    """A trigger that refuses an `event` on a table, where the SQL `condition` is true."""

    table: str
    event: str
    # Worked out only to install it, since reading a table's columns is slow on SQLite.
    condition: Callable[[], str] = lambda: "TRUE"

    @property
    def name(self) -> str:
        return f"guard_{self.table}_{self.event.lower()}"


def expected(connection: BaseDatabaseWrapper) -> Iterator[Trigger]:
    """The triggers that the models' guards call for, on the tables that exist."""
    tables = connection.introspection.table_names()
    for model in apps.get_models():
        guard, table = getattr(model, "guard", None), model._meta.db_table
        if not isinstance(guard, Guard) or table not in tables:
            continue
        yield Trigger(table, "DELETE")
        if connection.vendor == "postgresql":
            yield Trigger(table, "TRUNCATE")
        if guard.append_only:
            yield Trigger(table, "UPDATE")
        elif guard.frozen:
            yield Trigger(table, "UPDATE", partial(_forbidden_update, connection, table, guard))
            for field in model._meta.many_to_many:
                if field.m2m_db_table() in tables:
                    yield from _link_triggers(connection, table, field, guard)


def installed(connection: BaseDatabaseWrapper) -> dict[str, str]:
    """Each guard trigger's name, and its table."""
    with connection.cursor() as cursor:
        cursor.execute(_LIST[connection.vendor])
        return {name: table for name, table in cursor.fetchall() if name.startswith("guard_")}


def remove(connection: BaseDatabaseWrapper) -> None:
    """Drop every guard trigger."""
    with connection.cursor() as cursor:
        for name, table in installed(connection).items():
            on_table = f' ON "{table}"' if connection.vendor == "postgresql" else ""
            cursor.execute(f'DROP TRIGGER "{name}"{on_table}')


def install(connection: BaseDatabaseWrapper) -> None:
    """Replace every guard trigger with those that the models now call for."""
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        remove(connection)
        if connection.vendor == "postgresql":
            cursor.execute(_REFUSE)
        for trigger in list(expected(connection)):
            head = f'CREATE TRIGGER "{trigger.name}" BEFORE {trigger.event} ON "{trigger.table}"'
            when = (
                "" if trigger.event == "TRUNCATE" else f"FOR EACH ROW WHEN ({trigger.condition()})"
            )
            action = (
                "EXECUTE FUNCTION labuncert_refuse()"
                if connection.vendor == "postgresql"
                else f"BEGIN SELECT RAISE(ABORT, '{MESSAGE}'); END"
            )
            cursor.execute(f"{head} {when} {action}")


def before_migrations(using: str, plan: list[Any], **kwargs: Any) -> None:
    """Drop the triggers, if there are migrations to run."""
    if plan:
        remove(connections[using])


def after_migrations(using: str, **kwargs: Any) -> None:
    """Make the triggers again, unless the expected ones are all that is installed."""
    connection = connections[using]
    if {trigger.name for trigger in expected(connection)} != set(installed(connection)):
        install(connection)


def _quoted(states: tuple[str, ...]) -> str:
    return ", ".join(f"'{state}'" for state in states) or "''"


def _forbidden_update(connection: BaseDatabaseWrapper, table: str, guard: Guard) -> str:
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, table)
    differs = "IS DISTINCT FROM" if connection.vendor == "postgresql" else "IS NOT"
    changed = " OR ".join(
        f'OLD."{column.name}" {differs} NEW."{column.name}"'
        for column in columns
        if column.name not in ("status", "status_reason", "revision")
    )
    frozen, final = _quoted(guard.frozen), _quoted(guard.final)
    return (
        f"OLD.status IN ({final}) OR "
        f"(OLD.status IN ({frozen}) AND (NEW.status NOT IN ({final}) OR {changed}))"
    )


def _link_triggers(
    connection: BaseDatabaseWrapper,
    table: str,
    field: "models.ManyToManyField[Any, Any]",
    guard: Guard,
) -> Iterator[Trigger]:
    states = _quoted(guard.frozen + guard.final)
    for event, row in (("INSERT", "NEW"), ("DELETE", "OLD")):
        key = f'{row}."{field.m2m_column_name()}"'
        # PostgreSQL allows no subquery in a trigger's condition.
        condition = (
            f"labuncert_frozen('{table}', {key}, ARRAY[{states}])"
            if connection.vendor == "postgresql"
            else f'(SELECT status FROM "{table}" WHERE id = {key}) IN ({states})'  # noqa: S608
        )
        yield Trigger(field.m2m_db_table(), event, partial(str, condition))
    yield Trigger(field.m2m_db_table(), "UPDATE")
