from typing import Any

from django.core.management import BaseCommand, CommandError


class Command(BaseCommand):
    """Takes the place of Django's, which knows neither our roles nor the audit trail."""

    help = "Not used: the first run of `serve` sets up the administrator."

    def handle(self, *args: Any, **options: Any) -> None:
        raise CommandError("Run “labuncert serve”, and open the setup link that it prints.")
