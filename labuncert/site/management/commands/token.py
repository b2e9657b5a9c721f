from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from labuncert.api.tokens import issue_token

from ... import server


class Command(BaseCommand):
    help = "Print a new API token for a user. It is shown only this once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("--name", default="command line", help="what it is for")

    def handle(self, *args: Any, user: str, name: str, **options: Any) -> None:
        server.require_migrated()
        self.stdout.write(issue_token(user=server.user_named(user), name=name[:100], by=None)[1])
