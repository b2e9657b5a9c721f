from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DecimalText
from labuncert.core.models import Record
from labuncert.methods.judgement import RULES, Limits
from labuncert.methods.models import Method
from labuncert.metrology.conformity import Rule
from labuncert.registry.models import Crm

from .customers import Customer
from .names import Named

# A round may be taken and tested this much before its time.
EARLY = timedelta(minutes=15)


class Material(Named):
    """A kind of sample, such as concentrate, to which specifications belong."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    panel = models.ManyToManyField(
        Method, blank=True, related_name="+", verbose_name=_("panel of tests")
    )

    class Meta:
        verbose_name = _("material")
        ordering = ["name"]

    def limits_for(
        self, method_id: int, variant: str, customer: Customer | None = None
    ) -> Limits | None:
        """The limits in use for that method and quantity, if any.

        A customer's own come first. Failing those, its decision rule applies to the material's.
        """
        by_customer = {
            item.customer_id: item
            for item in self.specifications.all()
            if item.in_use and (item.method_id, item.variant) == (method_id, variant)
        }
        if customer and customer.pk in by_customer:
            return by_customer[customer.pk].limits
        limits = by_customer[None].limits if None in by_customer else None
        if limits and customer and customer.rule not in ("", limits.rule):
            return limits.model_copy(update={"rule": Rule(customer.rule), "customer": customer.pk})
        return limits


class Specification(Record):
    """A material's limits for one method's result, and the rule that decides conformity."""

    material = models.ForeignKey(
        Material,
        models.PROTECT,
        editable=False,
        related_name="specifications",
        verbose_name=_("material"),
    )
    # Set for a customer's own limits, which take precedence for its samples and lots.
    customer = models.ForeignKey(
        Customer,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="specifications",
        verbose_name=_("customer"),
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    variant = models.CharField(
        _("quantity"),
        max_length=300,
        blank=True,
        help_text=_("Only for a method that measures several, such as ions."),
    )
    lower = DecimalText(_("lower limit"), blank=True, help_text=_("In the method's unit."))
    upper = DecimalText(_("upper limit"), blank=True)
    unit = models.CharField(_("unit"), max_length=30, editable=False, blank=True)
    rule = models.CharField(
        _("decision rule"),
        max_length=20,
        choices=[(rule.value, label) for rule, label in RULES.items()],
        default=Rule.GUARDED.value,
        help_text=_(
            "Simple acceptance looks at the value alone. With a guard band, a value within U of "
            "a limit passes or fails only conditionally."
        ),
    )
    standard = models.CharField(_("standard or contract"), max_length=200, blank=True)
    in_use = models.BooleanField(_("in use"), default=True)

    class Meta:
        verbose_name = _("specification")
        ordering = ["method"]
        constraints = [
            models.UniqueConstraint(
                fields=["material", "method", "variant"],
                condition=models.Q(customer=None),
                name="one_specification",
            ),
            models.UniqueConstraint(
                fields=["material", "customer", "method", "variant"], name="one_per_customer"
            ),
        ]

    def __str__(self) -> str:
        name = f"{self.material}: {self.quantity}"
        return f"{name} ({self.customer})" if self.customer else name

    @property
    def quantity(self) -> str:
        """The method, with the quantity if the method measures several."""
        return f"{self.method}: {_(self.variant)}" if self.variant else str(self.method)

    @property
    def limits(self) -> Limits:
        """The limits and decision rule, in the form that an approved result freezes."""
        return Limits(
            record=self.reference,
            material=self.material_id,
            customer=self.customer_id,
            reference=self.standard and f"({self.standard})",
            lower=Decimal(self.lower) if self.lower else None,
            upper=Decimal(self.upper) if self.upper else None,
            unit=self.unit,
            rule=Rule(self.rule),
        )


class Sample(Record):
    """An item received for testing. A control sample names its CRM."""

    number = models.CharField(_("laboratory number"), max_length=30, unique=True, editable=False)
    code = models.CharField(_("code"), max_length=300, unique=True)
    material = models.ForeignKey(
        Material, models.PROTECT, null=True, blank=True, verbose_name=_("material")
    )
    crm = models.ForeignKey(
        Crm,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("control sample of"),
    )
    # The name as it was typed. It stays when the customer's record is renamed or merged.
    customer = models.CharField(_("customer"), max_length=300, blank=True)
    customer_record = models.ForeignKey(
        Customer,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="samples",
        verbose_name=_("customer"),
    )
    customer_contact = models.CharField(_("customer's contact"), max_length=300, blank=True)
    description = models.CharField(_("description and condition"), max_length=500, blank=True)
    received_at = models.DateTimeField(_("received at"), db_index=True)
    # False where the time was filled in for the user. It then accuses no result.
    receipt_typed = models.BooleanField(default=False, editable=False)
    sampled_at = models.DateTimeField(_("sampled at"), null=True, blank=True)
    sampling = models.CharField(
        _("sampling plan and place"),
        max_length=300,
        blank=True,
        help_text=_("If empty, certificates say that the sample was tested as received."),
    )
    # A round of a sampling point. These times are the plan, and not facts: `sampled_at` stays
    # empty, and `received_at` is a stand-in, until somebody types them.
    point = models.ForeignKey(
        "Point",
        models.PROTECT,
        null=True,
        editable=False,
        db_index=False,
        related_name="rounds",
        verbose_name=_("sampling point"),
    )
    round_at = models.DateTimeField(_("planned for"), null=True, editable=False, db_index=True)
    overdue_at = models.DateTimeField(_("overdue from"), null=True, editable=False)
    next_round_at = models.DateTimeField(_("next round at"), null=True, editable=False)

    # A second sample of a round. It has no `point`, and so is on no board.
    duplicate_of = models.OneToOneField(
        "self",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="duplicate",
        verbose_name=_("duplicate of"),
    )

    searched = ("code", "number", "customer")

    class Meta:
        verbose_name = _("sample")
        ordering = ["-id"]
        constraints = [models.UniqueConstraint(fields=["point", "round_at"], name="one_round")]

    def __str__(self) -> str:
        return self.code

    @property
    def label_lines(self) -> list[str]:
        """The lines printed on its label, beside the QR code."""
        received = localize(timezone.localtime(self.received_at))
        place = self.point.name if self.point else self.material
        return [self.number, str(place or ""), str(received)]

    @property
    def has_receipt(self) -> bool:
        """Whether `received_at` is more than a round's planned time."""
        return self.receipt_typed or not (self.round_at or self.duplicate_of_id)

    @property
    def sampling_time(self) -> datetime | None:
        """When it was taken if that is on record, and else when its round was planned."""
        return self.sampled_at or self.round_at

    def is_too_early(self, measured_at: datetime) -> bool:
        """Whether that is well before its round, with no typed time to say that it came early."""
        planned = (self.duplicate_of or self).round_at
        if not planned or self.sampled_at or self.receipt_typed:
            return False
        return measured_at < planned - EARLY

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name in ("receipt_typed", "customer_record") else None

    def limits_for(self, method_id: int, variant: str) -> Limits | None:
        """Today's limits for one of its quantities: its customer's, or else its material's."""
        if self.material is None:
            return None
        return self.material.limits_for(method_id, variant, self.customer_record)
