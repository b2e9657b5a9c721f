"""A test that is repeated while its first result stays on record."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.core.records.rehearsal import is_provisional
from labuncert.methods.models import Method

from .measurements import Result
from .samples import Sample


class Retest(Record):
    """A request to test a sample again, and a manager's choice of the result that is reported.

    Until that choice, a finished second result has the status `RETESTED`, in which it can be
    neither approved nor built on. The choice supersedes one of the two.
    """

    class Status(models.TextChoices):
        OPEN = "open", _("Retest under way")
        FIRST = "first", _("First result reported")
        SECOND = "second", _("Retest reported")
        CANCELLED = "cancelled", _("Cancelled")

    CLOSED = (Status.FIRST, Status.SECOND, Status.CANCELLED)

    number = models.CharField(_("number"), max_length=30, unique=True)
    sample = models.ForeignKey(
        Sample, models.PROTECT, related_name="retests", verbose_name=_("sample")
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    reason = models.TextField(_("reason"))
    asked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("asked for by")
    )
    asked_at = models.DateTimeField(_("asked for at"))
    # A result for each output of the test. Closing puts in their latest corrections.
    first = models.ManyToManyField(Result, related_name="+", verbose_name=_("first result"))
    # Every result that was entered for it, withdrawn ones too.
    second = models.ManyToManyField(Result, related_name="+", verbose_name=_("retest"))
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, db_index=True
    )
    status_reason = models.TextField(blank=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("decided by"),
    )
    closed_at = models.DateTimeField(_("decided at"), null=True)

    guard = Guard(frozen=CLOSED, final=CLOSED)

    class Meta:
        verbose_name = _("retest")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def is_open(self) -> bool:
        """Whether it waits for readings, or for a manager's choice."""
        return self.status == self.Status.OPEN

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        return "warn" if self.is_open else "off", self.get_status_display()

    def covers(self, method_id: int, variant: str) -> bool:
        """Whether it repeats that quantity."""
        return method_id == self.method_id and any(r.variant == variant for r in self.first.all())

    def has_as_second(self, result: Result) -> bool:
        """Whether the result was entered for it, or corrects one that was."""
        if is_provisional(result) and not result.replaces_id:
            return True  # A preview's, which would be entered for it.
        return any(item in self.second.all() for item in result.lineage)
