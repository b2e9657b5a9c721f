from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DecimalText, validate_positive
from labuncert.core.models import Record
from labuncert.core.records.guards import Guard
from labuncert.methods.models import Method
from labuncert.registry.models import Crm


class ControlLimits(Record):
    """One dated version of an X chart's limits. The next version ends it."""

    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    variant = models.CharField(_("quantity"), max_length=300, blank=True)
    crm = models.ForeignKey(Crm, models.PROTECT, related_name="+", verbose_name=_("CRM"))
    valid_from = models.DateTimeField(_("in force from"))
    centre = DecimalText(_("centre"))
    sigma = DecimalText("σ", validators=[validate_positive])
    weight = DecimalText(_("EWMA weight λ"), default="0.2", validators=[validate_positive])
    basis = models.TextField(_("basis"), max_length=1200)

    guard = Guard(append_only=True)

    class Meta:
        # The audit chain holds this label. The class is here because results are examined here.
        app_label = "quality"
        verbose_name = _("control limits")
        ordering = ["valid_from", "id"]

    def __str__(self) -> str:
        return f"{self.method.code} · {self.crm}"

    def get_absolute_url(self) -> str:
        query = {"variant": self.variant} if self.variant else None
        return reverse("quality:x-chart", args=[self.method.code, self.crm_id], query=query)

    @property
    def figures(self) -> tuple[Decimal, Decimal]:
        """The chart's centre and σ, in the result's unit."""
        return Decimal(self.centre), Decimal(self.sigma)
