from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.management import BaseCommand, CommandError
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from labuncert.bench.intermediate import checks_due
from labuncert.bench.models import Hold
from labuncert.bench.services.rounds import open_rounds
from labuncert.core.models import Laboratory, Role, User
from labuncert.quality.corrective.selectors import to_attend_to
from labuncert.quality.month.due import everything_due
from labuncert.quality.standing.watch import under_review

from ... import server


class Command(BaseCommand):
    help = "E-mail staff what falls due. Run it daily, from cron."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--dry-run", action="store_true", help="print it, and send nothing")

    def handle(self, *args: Any, dry_run: bool, **options: Any) -> None:
        server.require_migrated()
        if not dry_run:
            open_rounds(wait=True)
        if not dry_run and not settings.EMAIL_HOST:
            raise CommandError("Set LABUNCERT_EMAIL_URL, such as smtp://mail.example.org:25")
        self.laboratory = Laboratory.load()
        self.under_review = [item.document for item in under_review().examinations]
        people = User.objects.filter(is_active=True).exclude(email="")
        readers = [] if dry_run else [user for user in people if self.has_news(user)]
        if dry_run and self.has_news(None):
            self.stdout.write(str(self.letter(None).body))
        elif readers or self.has_news(None):
            self.send(readers)
        else:
            self.stdout.write("Nothing falls due.")

    def news(self, user: User | None) -> dict[str, Any]:
        """What a user is told, or everything for None. Most hear only of their own actions."""
        actions = {"actions": to_attend_to(user, self.laboratory)}
        if user and not user.has_role(Role.METROLOGIST, Role.MANAGER):
            return actions
        holds = Hold.objects.filter(status=Hold.Status.OPEN)
        return actions | {
            "due": everything_due(),
            "checks": checks_due(self.laboratory),
            "holds": holds,
            "documents": self.under_review,
        }

    def has_news(self, user: User | None) -> bool:
        """Whether there is anything to tell that user."""
        return any(self.news(user).values())

    def send(self, readers: list[User]) -> None:
        """Send each reader's letter. It is an error if none reaches a metrologist or manager."""
        failures = []
        for user in readers:
            try:
                self.letter(user).send()
            except OSError as error:
                failures.append(f"Cannot send to {user.email}: {error}")
        if self.has_news(None) and not any(
            user.has_role(Role.METROLOGIST, Role.MANAGER) for user in readers
        ):
            failures.append("No metrologist or manager has an e-mail address.")
        if failures:
            raise CommandError("\n".join(failures))
        self.stdout.write(f"Letters sent: {len(readers)}.")

    def letter(self, user: User | None) -> EmailMessage:
        """The user's letter, in their language."""
        language = (user and user.language) or settings.LANGUAGE_CODE
        with translation.override(language), timezone.override(self.laboratory.zone):
            context = self.news(user) | {"address": self.laboratory.web_address}
            subject = " ".join(f"{self.laboratory}: {_('What falls due')}".split())
            text = render_to_string("due.txt", context)
        return EmailMessage(subject, text, to=[user.email] if user else [])
