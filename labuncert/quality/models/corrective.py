"""Corrective actions (ISO/IEC 17025 §8.7)."""

from datetime import date

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Hold
from labuncert.core.models import Record
from labuncert.core.records.guards import Guard


class CorrectiveAction(Record):
    """What one person must do so that a fault does not recur, and a later check that it worked."""

    class Status(models.TextChoices):
        OPEN = "open", _("To be done")
        DONE = "done", _("Done, to be checked")
        EFFECTIVE = "effective", _("It worked")
        INEFFECTIVE = "ineffective", _("It did not work")
        CANCELLED = "cancelled", _("Cancelled")

    UNFINISHED = (Status.OPEN, Status.DONE)

    number = models.CharField(_("number"), max_length=30, unique=True, editable=False)
    # Nonconforming work has a hold too. There is none after a complaint or an audit.
    hold = models.ForeignKey(
        Hold,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="corrective_actions",
        verbose_name=_("hold"),
    )
    follows = models.OneToOneField(
        "self",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="follow_up",
        verbose_name=_("follows the action"),
    )
    problem = models.TextField(_("what went wrong, and why"), max_length=2100)
    plan = models.TextField(_("what is to be done"), max_length=1000)
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="+",
        verbose_name=_("person responsible"),
    )
    due_on = models.DateField(_("to be done by"))
    opened_at = models.DateTimeField(_("opened at"), editable=False)

    work_done = models.TextField(_("what was done"), blank=True, editable=False)
    done_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("reported done by"),
    )
    done_at = models.DateTimeField(_("reported done at"), null=True, editable=False)
    check_on = models.DateField(_("to be checked on"), null=True, editable=False)

    evidence = models.TextField(_("what the check showed"), blank=True, editable=False)
    checked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=pgettext_lazy("corrective action", "checked by"),
    )
    self_checked = models.BooleanField(
        _("checked by the one who did it"), default=False, editable=False
    )
    closed_at = models.DateTimeField(_("closed at"), null=True, editable=False)
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, editable=False
    )
    status_reason = models.TextField(blank=True, editable=False)

    guard = Guard(frozen=(Status.EFFECTIVE, Status.INEFFECTIVE, Status.CANCELLED))

    class Meta:
        verbose_name = _("corrective action")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def origin(self) -> Record | None:
        """The nonconforming work that it answers, or else the hold, if there is either."""
        return getattr(self.hold, "nonconformity", self.hold)

    @property
    def next_day(self) -> date | None:
        """The day by which it must be done, or then checked. None once it is closed."""
        return {"open": self.due_on, "done": self.check_on}.get(self.status)

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        today = timezone.localdate()
        if self.status == self.Status.OPEN and self.due_on < today:
            return "bad", gettext("Overdue")
        if self.status == self.Status.DONE and self.check_on and self.check_on <= today:
            return "warn", gettext("Its check is due")
        tones = {"effective": "good", "ineffective": "bad", "cancelled": "off"}
        return tones.get(self.status, "info"), self.get_status_display()
