from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Hold
from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.methods.models import MethodVersion
from labuncert.registry.errata import Erratum


class Nonconformity(Record):
    """Something that results rest on was found wrong, and what was done about it."""

    class Status(models.TextChoices):
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Closed")

    number = models.CharField(_("number"), max_length=30, unique=True)
    # A record's reference.
    source = models.CharField(max_length=80)
    description = models.TextField(_("what was found"))
    figures = models.JSONField(_("corrected figures"))
    version = models.ForeignKey(
        MethodVersion,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("corrected method version"),
    )
    hold = models.OneToOneField(
        Hold, models.PROTECT, related_name="nonconformity", verbose_name=_("hold")
    )
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.OPEN)

    guard = Guard(frozen=(Status.CLOSED,))

    class Meta:
        verbose_name = _("record of nonconforming work")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    @property
    def erratum(self) -> Erratum:
        """The period and the corrected figures."""
        return Erratum.read(self.figures)

    @property
    def state(self) -> tuple[str, str]:
        """The tone and text of its badge."""
        return "warn" if self.status == self.Status.OPEN else "good", self.get_status_display()

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "figures":
            return {str(_("Corrected figures")): Erratum.read(value).figures}
        return {} if name == "source" else None
