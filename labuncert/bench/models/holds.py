from datetime import datetime
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from labuncert.core.guards import Guard
from labuncert.core.models import Record
from labuncert.methods.models import Method

from .measurements import Result


class Hold(Record):
    """Keeps results from being approved or reported: those listed, or a method's in a window."""

    class Status(models.TextChoices):
        OPEN = "open", _("On hold")
        LIFTED = "lifted", _("Lifted")

    number = models.CharField(_("number"), max_length=30, unique=True)
    reason = models.TextField(_("reason"))
    placed_at = models.DateTimeField(_("placed at"))
    results = models.ManyToManyField(Result, related_name="holds", verbose_name=_("results"))
    method = models.ForeignKey(
        Method, models.PROTECT, null=True, related_name="+", verbose_name=_("method")
    )
    variant = models.CharField(max_length=300, blank=True)
    control = models.ForeignKey(
        Result, models.PROTECT, null=True, related_name="+", verbose_name=_("failed control")
    )
    # Times are kept to the minute, so a result's key orders those of one minute.
    since = models.DateTimeField(_("results since"), null=True)
    since_key = models.PositiveBigIntegerField(default=0)
    until = models.DateTimeField(_("results until"), null=True)
    until_key = models.PositiveBigIntegerField(default=0)
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.OPEN, db_index=True
    )
    cause = models.TextField(_("cause"), blank=True)
    action = models.TextField(_("action taken"), blank=True)

    guard = Guard(frozen=(Status.LIFTED,))

    class Meta:
        verbose_name = _("hold")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def state(self) -> tuple[str, str]:
        return "bad" if self.status == self.Status.OPEN else "off", self.get_status_display()

    def spans(self, result: Result) -> bool:
        """Control samples are never held: they are how control is regained."""
        if self.since is None or (result.method_id, result.variant) != (
            self.method_id,
            self.variant,
        ):
            return False
        place = result.measured_at, result.pk
        before_end = self.until is None or place <= (self.until, self.until_key)
        return place > (self.since, self.since_key) and before_end and not result.sample.crm_id

    @property
    def held(self) -> models.QuerySet[Result]:
        if self.since is None:
            return Result.objects.filter(holds=self)
        found = Result.objects.filter(
            after(self.since, self.since_key),
            method=self.method_id,
            variant=self.variant,
            sample__crm=None,
        )
        return found.exclude(after(self.until, self.until_key)) if self.until else found

    @classmethod
    def spell_out(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "reason":
            return {str(_("Reason")): str(_(value))}
        if name == "results":
            return {str(_("Results")): str(len(value) or "")}
        return {} if name in ("since_key", "until_key", "variant") else None


def after(moment: datetime, key: int) -> Q:
    return Q(measured_at__gte=moment) & (Q(measured_at__gt=moment) | Q(pk__gt=key))
