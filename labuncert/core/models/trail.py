from datetime import timedelta

from django.apps import apps
from django.conf import settings
from django.db import models
from django.utils import timezone

from ..records.guards import Guard


class ChainHead(models.Model):
    """The end of the audit chain. Its one row is also the lock that every write takes first."""

    sequence = models.PositiveBigIntegerField(default=0)
    hash = models.CharField(max_length=64, default="0" * 64)

    guard = Guard()

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"


class AuditEntry(models.Model):
    """One change, with the record's whole content after it."""

    sequence = models.PositiveBigIntegerField(primary_key=True)
    format = models.PositiveSmallIntegerField()
    at = models.DateTimeField(db_index=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=50)
    reason = models.TextField(blank=True)
    record_type = models.CharField(max_length=50)
    record_id = models.PositiveBigIntegerField()
    label = models.TextField()
    # Text, because a JSON column may reorder keys and respell numbers.
    content = models.TextField()
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    guard = Guard(append_only=True)

    class Meta:
        ordering = ["sequence"]
        indexes = [models.Index(fields=["record_type", "record_id"])]

    def __str__(self) -> str:
        return f"{self.sequence}: {self.label} {self.action}"

    @property
    def kind_name(self) -> str:
        """The kind of its record in the user's language, or the label of a model now gone."""
        try:
            return str(apps.get_model(self.record_type)._meta.verbose_name)
        except (LookupError, ValueError):
            return self.record_type


class Serial(models.Model):
    """A number that has been given out.

    Not a counter, because PostgreSQL slows with each change to a row within one transaction.
    """

    pk = models.CompositePrimaryKey("series", "year", "number")
    series = models.CharField(max_length=10)
    year = models.PositiveSmallIntegerField()
    number = models.PositiveIntegerField()

    guard = Guard(append_only=True)

    def __str__(self) -> str:
        return self.spell(self.series, self.year, self.number)

    @staticmethod
    def spell(series: str, year: int, number: int) -> str:
        """A number as it is printed, such as R-2025-0001."""
        return f"{series}-{year}-{number:04}"


class Submission(models.Model):
    """A form that was saved, so that sending it again saves nothing more."""

    key = models.CharField(max_length=64, primary_key=True)
    outcome = models.TextField()
    at = models.DateTimeField(auto_now_add=True, db_index=True)

    KEPT = timedelta(days=30)

    def __str__(self) -> str:
        return self.key

    @classmethod
    def remember(cls, key: str, outcome: str) -> None:
        """Note the address that a saved form led to, and forget those older than `KEPT`."""
        cls.objects.filter(at__lt=timezone.now() - cls.KEPT).delete()
        cls.objects.create(key=key, outcome=outcome)


class SearchTerm(models.Model):
    """A row of the search index. Bytes, because they sort alike on every database."""

    pk = models.CompositePrimaryKey("term", "record_id")
    term = models.BinaryField()
    record_id = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return bytes(self.term).decode(errors="replace")
