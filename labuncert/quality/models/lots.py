from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Material, Sample
from labuncert.core.fields import DecimalText, validate_positive
from labuncert.core.models import Record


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
    description = models.CharField(_("description"), max_length=500, blank=True)
    mass_unit = models.CharField(_("unit of mass"), max_length=30, default="t")
    weighing_uncertainty = DecimalText(
        _("weighing's relative U, %"),
        blank=True,
        default="",
        validators=[validate_positive],
        help_text=_("Expanded, with k = 2. All the lot's masses share this one error."),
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

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "parts":
            samples = Sample.objects.in_bulk([key for key, _mass in value])
            return {str(samples[key]): mass for key, mass in value}
        return {} if name == "samples" else None
