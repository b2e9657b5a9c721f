from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.contrib.auth.forms import SetPasswordForm
from django.core.management import BaseCommand, CommandError

from labuncert.core.accounts.services import set_password

from ... import server


class Command(BaseCommand):
    """Takes the place of Django's, which would leave no audit entry."""

    help = "Set a user's password, and lift any lock-out."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        server.require_migrated()
        user = server.user_named(username)
        typed = {"new_password1": getpass("New password: "), "new_password2": getpass("Again: ")}
        form = SetPasswordForm(user, typed)
        if not form.is_valid():
            raise CommandError(" ".join(str(e) for errors in form.errors.values() for e in errors))
        set_password(user=user, password=typed["new_password1"], by=None)
        self.stdout.write("The password is set.")
