import os
import secrets
from argparse import ArgumentParser
from contextlib import nullcontext
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import connection

from ... import demo, server


class Command(BaseCommand):
    help = "Fill an empty data folder with the demo laboratory, and serve it on this computer."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--no-serve", action="store_true")

    def handle(self, *args: Any, port: int, no_serve: bool, **options: Any) -> None:
        server.connect()
        if _holds_a_real_laboratory():
            raise CommandError(
                "This database belongs to a real laboratory, so nothing was changed. "
                "Set LABUNCERT_DATA_DIR to an empty folder, and unset DATABASE_URL."
            )
        is_new = not connection.introspection.table_names()
        # So that the audit trail, which begins with the built-in methods, is in order of time.
        with demo.as_of(demo.OPENED_AT) if is_new else nullcontext():
            server.migrate()
        chosen = os.environ.get("LABUNCERT_DEMO_PASSWORD")
        password = chosen or secrets.token_hex(6)
        added = demo.build(password)
        self.stdout.write(f"The demo laboratory is in {settings.DATA_DIR}")
        self.stdout.write(f"Users: {', '.join(demo.USERNAMES)}")
        shown = "as in LABUNCERT_DEMO_PASSWORD" if chosen else password
        if len(added) == len(demo.USERNAMES):
            self.stdout.write(f"Password: {shown}")
        else:
            self.stdout.write(
                "Password: as before. If it is lost, set LABUNCERT_DATA_DIR to that folder and "
                "run `labuncert changepassword NAME`, or delete the folder to start afresh."
            )
            if added:
                self.stdout.write(f"Password of {', '.join(added)}: {shown}")
        if not no_serve:
            server.serve("127.0.0.1", port, self.announce)

    def announce(self, url: str) -> None:
        """Print the address, once the server listens."""
        self.stdout.write(f"Serving at {url} (Ctrl+C stops it)")
        self.stdout.flush()


def _holds_a_real_laboratory() -> bool:
    """In plain SQL, because the database must not even be migrated before we know."""
    tables = connection.introspection.table_names()
    if "core_laboratory" not in tables:
        return bool(tables) and "django_migrations" not in tables
    with connection.cursor() as cursor:
        cursor.execute("SELECT is_demo FROM core_laboratory")
        laboratory = cursor.fetchone()
        cursor.execute("SELECT COUNT(*) FROM core_user")
        return not laboratory[0] if laboratory else bool(cursor.fetchone()[0])
