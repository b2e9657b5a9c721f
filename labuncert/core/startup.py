"""Work that follows `migrate`."""

from collections.abc import Callable
from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate


def migrations_pending() -> bool:
    """Whether the database lacks any of this release's migrations."""
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def after_migrate(app: AppConfig, install: Callable[[], None]) -> None:
    """Run `install` once the tables match today's models, which its services need."""

    def receiver(**kwargs: Any) -> None:
        if not migrations_pending():
            install()

    post_migrate.connect(receiver, sender=app, weak=False)
