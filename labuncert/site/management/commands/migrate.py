from argparse import ArgumentParser
from typing import Any

from django.core.management.commands import migrate

from ... import server, upgrading


class Command(migrate.Command):
    """Django's `migrate`, under a lock, and with a copy of SQLite made first."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)  # type: ignore[arg-type]
        parser.add_argument(
            "--no-backup", dest="backup", action="store_false", help="do not copy SQLite first"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        server.connect()
        with upgrading.migration_lock():
            upgrading.require_known_release()
            changes = not (options["plan"] or options["check_unapplied"])
            if changes and options["backup"] and (copy := upgrading.copy_sqlite()):
                self.stdout.write(f"The database as it was before the upgrade: {copy}")
            super().handle(*args, **options)
