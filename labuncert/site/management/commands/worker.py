from argparse import SUPPRESS, ArgumentParser
from contextlib import suppress
from typing import Any

from django.core.management import BaseCommand

from labuncert.core.jobs.worker import work

from ...periodic import PERIODIC


class Command(BaseCommand):
    help = "Run long jobs and periodic work. “serve” starts its own workers."
    # They would load every page, which an idle worker does not need.
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--server", default="", help=SUPPRESS)

    def handle(self, *args: Any, server: str, **options: Any) -> None:
        with suppress(KeyboardInterrupt):
            work(PERIODIC, server)
