"""Who e-mailed which document to whom, and whether it went."""

from datetime import timedelta

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.documents.models import Document

# After this, a letter that is still being sent was cut off, such as by a restart.
LONGEST_SENDING = timedelta(minutes=15)


class Mailing(Record):
    """One letter with a document's PDF. It is recorded before it is sent, so none goes unrecorded.

    "Sent" means that the mail server took it. `status_reason` says why one did not go.
    """

    class Status(models.TextChoices):
        SENDING = "sending", _("Being sent")
        SENT = "sent", _("Sent")
        FAILED = "failed", _("Not sent")

    document = models.ForeignKey(
        Document, models.PROTECT, related_name="mailings", verbose_name=_("document")
    )
    to = models.EmailField(_("recipient"), max_length=320)
    message = models.TextField(_("message"), max_length=2000, blank=True)
    sent_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("sent by")
    )
    sent_at = models.DateTimeField(_("time"))
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.SENDING)
    status_reason = models.TextField(blank=True)

    guard = Guard(frozen=(Status.SENDING,), final=(Status.SENT, Status.FAILED))

    class Meta:
        verbose_name = _("e-mailed document")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.document} → {self.to}"

    def get_absolute_url(self) -> str:
        return self.document.get_absolute_url()

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        if self.status == self.Status.SENDING and timezone.now() - self.sent_at > LONGEST_SENDING:
            return "warn", gettext("Interrupted: it may not have gone")
        tone = {"sent": "good", "failed": "bad"}.get(self.status, "info")
        return tone, self.get_status_display()
