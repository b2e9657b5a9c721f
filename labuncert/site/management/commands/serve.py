from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from labuncert.core.accounts.services import setup_code
from labuncert.core.models import User

from ... import server


class Command(BaseCommand):
    help = "Migrate and serve the laboratory. The first run prints a link that sets it up."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="processes that share the port")

    def handle(self, *args: Any, host: str, port: int, workers: int, **options: Any) -> None:
        server.migrate()
        server.serve(host, port, self.announce, workers)

    def announce(self, url: str) -> None:
        """Print the data folder and the address, and the setup link on the first run."""
        self.stdout.write(f"Data folder: {settings.DATA_DIR}")
        if not User.objects.exists():
            self.stdout.write(f"Set up the laboratory at {url}setup/?code={setup_code()}")
        self.stdout.write(f"Serving at {url} (Ctrl+C stops it)")
        self.stdout.flush()
