from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import connection

from ... import server, upgrading
from ...backup.saving import back_up


class Command(BaseCommand):
    help = "Write the whole laboratory to one archive. People may go on working."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        server.connect()
        # A wrong folder must not replace last night's archive with an empty one.
        if not _is_set_up():
            raise CommandError("No laboratory is here. Check LABUNCERT_DATA_DIR and DATABASE_URL.")
        upgrading.require_known_release()
        tables = back_up(file).tables
        self.stdout.write(
            f"Wrote {file}: {tables['bench_result'].rows} results, "
            f"{tables['documents_document'].rows} documents, "
            f"{tables['core_auditentry'].rows} audit entries."
        )


def _is_set_up() -> bool:
    if "core_laboratory" not in connection.introspection.table_names():
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM core_laboratory")
        return bool(cursor.fetchone())
