from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import models
from django.db.models.functions import Now
from django.urls import reverse
from django.utils.translation import gettext_lazy as _


class _WithoutData(models.Manager["Job"]):
    def get_queryset(self) -> models.QuerySet["Job"]:
        return super().get_queryset().defer("data")


class Job(models.Model):
    """A long request that waits for a worker, and what became of it. It is no record."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Waiting for its turn")
        RUNNING = "running", _("In progress")
        DONE = "done", _("Done")
        FAILED = "failed", _("Did not succeed")
        CANCELLED = "cancelled", _("Cancelled")
        INTERRUPTED = "interrupted", _("Interrupted")

    OPEN = (Status.QUEUED, Status.RUNNING)
    KEPT = timedelta(days=1)

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    title = models.TextField()
    language = models.CharField(max_length=10)
    # The request: its WSGI variables, its body, and a hash of both that tells a second click.
    environ = models.JSONField()
    data = models.BinaryField()
    fingerprint = models.CharField(max_length=64)
    # Names its folder, which only the server that queued it has. That server's workers run it.
    token = models.CharField(max_length=32)

    status = models.CharField(max_length=20, choices=Status, default=Status.QUEUED, db_index=True)
    worker = models.CharField(max_length=50, blank=True)
    # Set in the very transaction that saves any of its work.
    saved = models.BooleanField(default=False)
    # The answer's status, headers and messages. Its body is in `parts`.
    answer = models.JSONField(null=True)
    # What the folder holds, and when its workers last said so, for the other servers: see `relay`.
    progress = models.JSONField(null=True)
    stop = models.BooleanField(default=False)
    seen_at = models.DateTimeField(db_default=Now())
    created_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True)

    objects = _WithoutData()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("core:job", args=[self.pk])

    @property
    def folder(self) -> Path:
        """Where its progress, and a wish to cancel it, are kept.

        They are not in the database, which on SQLite takes no write while a job is saving.
        """
        return Path(settings.DATA_DIR) / "jobs" / self.token

    @property
    def is_open(self) -> bool:
        """Whether it waits or runs."""
        return self.status in self.OPEN

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        tones = {"running": "info", "done": "good", "failed": "bad", "interrupted": "bad"}
        return tones.get(self.status, "off"), self.get_status_display()


class JobPart(models.Model):
    """A piece of the body of a job's answer."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="parts")
    data = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.job_id}: {self.pk}"
