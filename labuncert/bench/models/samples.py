from decimal import Decimal
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DecimalText
from labuncert.core.models import Record
from labuncert.methods.judgement import RULES, Limits
from labuncert.methods.models import Method
from labuncert.metrology.conformity import Rule
from labuncert.registry.models import Crm


class Material(Record):
    """A kind of sample, such as concentrate, to which specifications belong."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    merged_into = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("merged into"),
    )

    class Meta:
        verbose_name = _("material")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def successor(self) -> "Material":
        """What it has been merged into, or else itself."""
        return self.merged_into.successor if self.merged_into else self

    def limits_for(self, method_id: int, variant: str) -> Limits | None:
        """The limits of its specification in use for that method and quantity, if any."""
        for item in self.specifications.all():
            if item.in_use and (item.method_id, item.variant) == (method_id, variant):
                return item.limits
        return None


class Specification(Record):
    """A material's limits for one method's result, and the rule that decides conformity."""

    material = models.ForeignKey(
        Material,
        models.PROTECT,
        editable=False,
        related_name="specifications",
        verbose_name=_("material"),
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
                fields=["material", "method", "variant"], name="one_specification"
            )
        ]

    def __str__(self) -> str:
        return f"{self.material}: {self.quantity}"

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
    customer = models.CharField(_("customer"), max_length=300, blank=True)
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

    searched = ("code", "number", "customer")

    class Meta:
        verbose_name = _("sample")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.code

    @property
    def label_lines(self) -> list[str]:
        """The lines printed on its label, beside the QR code."""
        received = localize(timezone.localtime(self.received_at))
        return [self.number, str(self.material or ""), str(received)]

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name == "receipt_typed" else None


class Task(models.Model):
    """A sample that waits for a method. It is a to-do, not a record: a result removes it."""

    sample = models.ForeignKey(Sample, models.PROTECT, related_name="tasks")
    method = models.ForeignKey(Method, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["sample", "method"], name="one_task")]

    def __str__(self) -> str:
        return f"{self.sample}: {self.method}"

    def get_absolute_url(self) -> str:
        return reverse("bench:result-new", args=[self.sample_id, self.method.code])
