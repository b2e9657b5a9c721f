from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, call_command

from ... import server
from ...backup.restoring import restore


class Command(BaseCommand):
    help = "Load an archive into an empty database of either kind, and verify it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--accept-faults",
            action="store_true",
            help="keep the records even if some were altered before the backup",
        )

    def handle(self, *args: Any, file: Path, accept_faults: bool, **options: Any) -> None:
        def verify() -> None:
            try:
                call_command("verify", stdout=self.stdout, stderr=self.stderr)
            except CommandError as error:
                if not accept_faults:
                    raise CommandError(
                        f"{error} Nothing was restored. Use another archive, or --accept-faults."
                    ) from None

        server.connect()
        manifest = restore(file, verify)
        self.stdout.write(f"Restored the backup of {manifest.made_at:%Y-%m-%d %H:%M} UTC.")
