from typing import Any

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Attachment, Record
from labuncert.core.records.guards import Guard

from .bodies import DocumentContent
from .kinds import KINDS, Kind


class Document(Record):
    """An issued document. Its number and content never change: it can be amended or withdrawn."""

    class Status(models.TextChoices):
        VALID = "valid", _("Valid")
        AMENDED = "amended", _("Amended")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    kind = models.CharField(_("kind"), max_length=30)
    number = models.CharField(_("number"), max_length=30, unique=True)
    # The unguessable part of the address in its QR code.
    token = models.CharField(max_length=32, unique=True)
    subject = models.CharField(_("subject"), max_length=300)
    language = models.CharField(_("language"), max_length=10)
    content: "models.JSONField[DocumentContent[Any], DocumentContent[Any]]" = models.JSONField(
        _("content")
    )
    issued_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("issued by")
    )
    issued_at = models.DateTimeField(_("issued at"), db_index=True)
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="amendment", verbose_name=_("replaces")
    )
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.VALID)
    status_reason = models.TextField(blank=True)

    guard = Guard(frozen=(Status.VALID,), final=(Status.AMENDED, Status.WITHDRAWN))
    searched = ("number", "subject")

    class Meta:
        verbose_name = _("document")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def type(self) -> Kind[Any]:
        """The `Kind` whose code is in `kind`."""
        return KINDS[self.kind]

    @property
    def second_language(self) -> str:
        """The code of the language that it is also written in, or ""."""
        second = self.content.get("translation")
        return second["language"] if second else ""

    def body_in(self, language: str | None) -> Any:
        """Its body in its second language if that is the one named, and else in its first."""
        second = self.content.get("translation")
        return second["body"] if second and second["language"] == language else self.content["body"]

    @property
    def sequence(self) -> int:
        """The sequence number of the last audit entry before it was issued."""
        return int(self.content["chain_head"].partition(":")[0])

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        tone = {"valid": "good", "amended": "off"}.get(self.status, "bad")
        return tone, self.get_status_display()

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name in ("content", "kind", "token") else None


class Subject(models.Model):
    """A record that a document reports. The document's content lists these too."""

    document = models.ForeignKey(Document, models.PROTECT, related_name="subjects")
    record_type = models.CharField(max_length=50)
    record_id = models.PositiveBigIntegerField()

    guard = Guard(append_only=True)

    class Meta:
        indexes = [models.Index(fields=["record_type", "record_id"])]

    def __str__(self) -> str:
        return f"{self.record_type}:{self.record_id}"


class Outdated(models.Model):
    """A document that may no longer stand. A to-do of `quality.standing.watch`, not a record."""

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="+")

    def __str__(self) -> str:
        return str(self.document)


class WatchCursor(models.Model):
    """The last audit entry whose effects `Outdated` has taken in. There is at most one row."""

    sequence = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return str(self.sequence)


class Rendition(Record):
    """A document's PDF, written once. A document without one is pending."""

    document = models.OneToOneField(Document, models.PROTECT, related_name="rendition")
    file = models.OneToOneField(Attachment, models.PROTECT, related_name="+")

    guard = Guard(append_only=True)

    class Meta:
        verbose_name = _("PDF of a document")

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return self.document.get_absolute_url()
