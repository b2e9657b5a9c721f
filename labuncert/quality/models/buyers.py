"""What a buyer's laboratory found."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Sample
from labuncert.core.fields import DecimalText
from labuncert.core.models import Record
from labuncert.methods.models import Method

from .lots import Lot


class BuyerResult(Record):
    """Another laboratory's figure for one of our samples or lots. It never changes ours."""

    sample = models.ForeignKey(
        Sample,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="buyer_results",
        verbose_name=_("sample"),
    )
    lot = models.ForeignKey(
        Lot,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="buyer_results",
        verbose_name=_("shipment lot"),
    )
    method = models.ForeignKey(
        Method,
        models.PROTECT,
        related_name="+",
        verbose_name=_("compare with our result by"),
        help_text=_("Choose the same basis as the buyer's, dry or as received."),
    )
    variant = models.CharField(
        _("quantity"),
        max_length=300,
        blank=True,
        help_text=_("Only for a method that measures several, such as ions."),
    )
    value = DecimalText(_("buyer's result"), help_text=_("In the method's unit."))
    unit = models.CharField(_("unit"), max_length=30, editable=False, blank=True)
    laboratory = models.CharField(_("buyer's laboratory"), max_length=300)
    # Not `reference`, which every record has.
    report = models.CharField(_("number of its report"), max_length=200, blank=True)
    in_use = models.BooleanField(_("in use"), default=True)

    class Meta:
        verbose_name = _("buyer's result")
        ordering = ["id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(sample=None) ^ models.Q(lot=None), name="of_sample_or_lot"
            )
        ]

    def __str__(self) -> str:
        return f"{self.sample or self.lot}: {self.quantity}"

    @property
    def subject(self) -> Sample | Lot:
        """The sample or lot that it is for."""
        if subject := self.sample or self.lot:
            return subject
        raise ValueError("A buyer's result has a sample or a lot.")

    @property
    def quantity(self) -> str:
        """The method, with the quantity if the method measures several."""
        return f"{self.method}: {_(self.variant)}" if self.variant else str(self.method)
