from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.bench.customers import customers_of
from labuncert.bench.models import Customer, Material, Sample
from labuncert.core.fields import DecimalText, validate_positive
from labuncert.core.models import Record
from labuncert.methods.judgement import Limits


class Lot(Record):
    """A shipment, and the wet mass that each of its samples stands for."""

    code = models.CharField(_("code"), max_length=100, unique=True)
    material = models.ForeignKey(
        Material,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name=_("material"),
        help_text=_("Its specification judges the means."),
    )
    customer = models.ForeignKey(
        Customer,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("customer"),
        help_text=_("Its own limits come first. If empty, the samples' customer."),
    )
    description = models.CharField(_("description"), max_length=500, blank=True)
    mass_unit = models.CharField(_("unit of mass"), max_length=30, default="t")
    weighing_uncertainty = DecimalText(
        _("weighing's relative U, %"),
        blank=True,
        default="",
        validators=[validate_positive],
        help_text=_("Expanded, with k = 2. All the lot's masses share this one error."),
    )
    include_sampling = models.BooleanField(
        _("include the uncertainty of sampling"),
        default=False,
        help_text=_(
            "For each quantity that has an approved sampling study at every sample's point."
        ),
    )
    # [sample's key, mass as typed]
    parts = models.JSONField(_("samples and masses"), default=list, editable=False)
    samples = models.ManyToManyField(Sample, editable=False, related_name="lots")

    class Meta:
        verbose_name = _("shipment lot")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.code

    @property
    def masses(self) -> dict[int, Decimal]:
        """The mass that each sample stands for, in `mass_unit`, by the sample's key."""
        return {key: Decimal(mass) for key, mass in self.parts}

    @property
    def mass(self) -> Decimal:
        """The total mass, in `mass_unit`."""
        return sum(self.masses.values(), Decimal(0))

    @property
    def buyer(self) -> Customer | None:
        """Its own customer, or else the one customer that its samples name."""
        if self.customer:
            return self.customer.successor
        owners = customers_of(self.samples.select_related("customer_record"))
        return owners[0] if len(owners) == 1 else None

    def limits_for(self, method_id: int, variant: str, customer: Customer | None) -> Limits | None:
        """The limits that judge one of its means for that customer, if any."""
        if self.material is None:
            return None
        return self.material.successor.limits_for(method_id, variant, customer)

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "parts":
            samples = Sample.objects.in_bulk([key for key, _mass in value])
            return {str(samples[key]): mass for key, mass in value}
        return {} if name == "samples" else None
