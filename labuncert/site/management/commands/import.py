from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import BaseCommand, CommandError
from django.utils import timezone

from labuncert.core.models import Laboratory
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.files.tables import MAX_BYTES
from labuncert.methods.selectors import methods_in_use

from ... import server


class Command(BaseCommand):
    help = "Import readings from a CSV, XLSX, XLS or ODS file: all of them, or none."
    # They would load every page, and take longer than a small import.
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--method", help="the method's code, such as total-iron")
        parser.add_argument("--user", required=True, help="who enters them")
        parser.add_argument(
            "--dry-run", action="store_true", help="show the outcome, and save nothing"
        )
        parser.add_argument("--dates", choices=("dmy", "mdy"), help="how to read 03/04/2025")
        parser.add_argument(
            "--kind",
            choices=("readings", "titres", "crms", "instruments", "titrants"),
            default="readings",
        )

    def handle(self, *args: Any, file: Path, dry_run: bool, **options: Any) -> None:
        server.require_migrated()
        user, method = (
            server.user_named(options["user"]),
            methods_in_use().filter(code=options["method"]).first(),
        )
        if method is None and options["kind"] in ("readings", "titres"):
            codes = ", ".join(method.code for method in methods_in_use())
            raise CommandError(f"--method needs one of: {codes}.")
        try:
            with file.open("rb") as opened, timezone.override(Laboratory.load().zone):
                importer, data = (
                    importer_for(options["kind"], user, method),
                    opened.read(MAX_BYTES + 1),
                )
                outcome = import_file(
                    importer, file.name, data, dry_run=dry_run, order=options["dates"]
                )
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        except PermissionDenied as error:
            raise CommandError(str(error)) from None
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None

        notes = [str(item) for item in outcome.skipped]
        notes += [f"Columns not used: {', '.join(outcome.ignored)}"] if outcome.ignored else []
        for note in [*notes, *outcome.remarks, *outcome.faults]:
            self.stderr.write(str(note), style_func=str)
        if outcome.faults:
            advice = " Say which with --dates dmy or --dates mdy." if outcome.asks_order else ""
            raise CommandError(f"Nothing was imported. {outcome.faults[0]}{advice}")
        for line, new in outcome.lines:
            self.stdout.write("\t".join(line) + ("" if new else "\talready imported"))
        self.stderr.write(
            "Dry run: nothing was saved." if dry_run else f"Imported: {outcome.added}.",
            style_func=str,
        )
