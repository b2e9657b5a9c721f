from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.management import BaseCommand, CommandError
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from labuncert.bench.models import Hold
from labuncert.bench.services.rounds import open_rounds
from labuncert.core.models import Laboratory, Role, User
from labuncert.documents.models import Document
from labuncert.quality.month.due import everything_due
from labuncert.quality.standing.watch import under_review

from ... import server


class Command(BaseCommand):
    help = "E-mail metrologists and managers what falls due. Run it daily, from cron."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--dry-run", action="store_true", help="print it, and send nothing")

    def handle(self, *args: Any, dry_run: bool, **options: Any) -> None:
        server.require_migrated()
        if not dry_run:
            open_rounds(wait=True)
        if not dry_run and not settings.EMAIL_HOST:
            raise CommandError("Set LABUNCERT_EMAIL_URL, such as smtp://mail.example.org:25")
        self.under_review = [item.document for item in under_review().examinations]
        if not (
            everything_due() or self.under_review or Hold.objects.filter(status=Hold.Status.OPEN)
        ):
            self.stdout.write("Nothing falls due.")
        elif dry_run:
            self.stdout.write(str(_letter(User(), self.under_review).body))
        else:
            self.send()

    def send(self) -> None:
        """Send the letter to each metrologist and manager who has an address."""
        readers = [
            user
            for user in User.objects.exclude(email="")
            if user.has_role(Role.METROLOGIST, Role.MANAGER)
        ]
        if not readers:
            raise CommandError("No metrologist or manager has an e-mail address.")
        failures = []
        for user in readers:
            try:
                _letter(user, self.under_review).send()
            except OSError as error:
                failures.append(f"Cannot send to {user.email}: {error}")
        if failures:
            raise CommandError("\n".join(failures))
        self.stdout.write(f"Letters sent: {len(readers)}.")


def _letter(user: User, documents: list[Document]) -> EmailMessage:
    laboratory = Laboratory.load()
    with (
        translation.override(user.language or settings.LANGUAGE_CODE),
        timezone.override(laboratory.zone),
    ):
        context = {
            "due": everything_due(),
            "holds": Hold.objects.filter(status=Hold.Status.OPEN),
            "documents": documents,
            "address": laboratory.web_address,
        }
        subject = " ".join(f"{laboratory}: {_('What falls due')}".split())
        return EmailMessage(subject, render_to_string("due.txt", context), to=[user.email])
