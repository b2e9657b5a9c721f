from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.methods.models import Method

from .samples import Sample


class Order(Record):
    """A test that is asked of a sample. Its first readings make it done."""

    class Status(models.TextChoices):
        ORDERED = "ordered", _("Waiting for readings")
        MISSED = "missed", _("Missed")
        DONE = "done", _("Done")
        CANCELLED = "cancelled", _("Cancelled")

    # A missed test has left the worklist, but can still be done or cancelled.
    OPEN = (Status.ORDERED, Status.MISSED)

    sample = models.ForeignKey(
        Sample, models.PROTECT, related_name="orders", verbose_name=_("sample")
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.ORDERED)
    status_reason = models.TextField(_("reason"), blank=True)
    # Its place in the worklist: its round's time, or else when it was ordered.
    due_at = models.DateTimeField(_("due at"))
    ordered_at = models.DateTimeField(_("ordered at"))
    # Here and in `closed_by`, None is the software: a schedule, a calculation or an upgrade.
    ordered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("ordered by"),
    )
    closed_at = models.DateTimeField(_("closed at"), null=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("closed by"),
    )

    guard = Guard(frozen=(Status.DONE, Status.CANCELLED))

    class Meta:
        verbose_name = _("ordered test")
        ordering = ["id"]
        indexes = [models.Index(fields=["status", "due_at"], name="worklist")]
        constraints = [
            models.UniqueConstraint(
                fields=["sample", "method"],
                condition=models.Q(status__in=["ordered", "missed"]),
                name="one_open_order",
            )
        ]

    def __str__(self) -> str:
        return f"{self.sample}: {self.method}"

    @property
    def entry_url(self) -> str:
        """The page on which its readings are entered."""
        return reverse("bench:result-new", args=[self.sample_id, self.method.code])

    @property
    def entry_label(self) -> str:
        """What is done on that page. A method with no readings is calculated there."""
        version = self.method.current
        is_derived = version and version.definition.determination.is_derived
        return str(_("Calculate") if is_derived else _("Enter readings"))

    @property
    def is_open(self) -> bool:
        """Whether it is neither done nor cancelled."""
        return self.status in self.OPEN

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        now, overdue_at = timezone.now(), self.sample.overdue_at
        if self.status == self.Status.ORDERED:
            if now < self.due_at:
                return "off", str(_("Not due yet"))
            if overdue_at and self.due_at < overdue_at <= now:
                return "warn", str(_("Overdue"))
        return "bad" if self.status == self.Status.MISSED else "off", self.get_status_display()
