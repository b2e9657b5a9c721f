from argparse import ArgumentParser
from time import monotonic
from typing import Any

from django.core.management import BaseCommand, CommandError

from labuncert.quality.proof.integrity import Fault, verify

from ... import server


class Command(BaseCommand):
    help = "Check the audit chain, every record and file, and recompute every result."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--head", default="", help="a chain head copied from a printed document"
        )

    def handle(self, *args: Any, head: str = "", **options: Any) -> None:
        server.require_migrated()
        faults, shown = 0, monotonic()
        for step in verify(head):
            if isinstance(step, Fault):
                faults += 1
                self.stdout.write(f"FAULT {step.text}")
            elif step.finished:
                self.stdout.write(f"{step.stage}: {step.done}")
            elif monotonic() > shown + 2:
                shown = monotonic()
                self.stderr.write(f"{step.stage}: {step.done} so far", style_func=str)
        if faults:
            raise CommandError(f"Faults found: {faults}.")
        self.stdout.write(
            "Nothing has been altered." + (" The head is in the chain." if head else "")
        )
