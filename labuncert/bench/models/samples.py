from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.methods.models import Method


class Material(Record):
    name = models.CharField(_("name"), max_length=200, unique=True)

    class Meta:
        verbose_name = _("material")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("bench:samples", query={"material": self.pk})


class Sample(Record):
    number = models.CharField(_("laboratory number"), max_length=30, unique=True, editable=False)
    code = models.CharField(_("code"), max_length=300, unique=True)
    material = models.ForeignKey(
        Material, models.PROTECT, null=True, blank=True, verbose_name=_("material")
    )
    customer = models.CharField(_("customer"), max_length=300, blank=True)
    customer_contact = models.CharField(_("customer's contact"), max_length=300, blank=True)
    description = models.CharField(_("description and condition"), max_length=500, blank=True)
    received_at = models.DateTimeField(_("received at"), db_index=True)
    sampled_at = models.DateTimeField(_("sampled at"), null=True, blank=True)
    sampling = models.CharField(
        _("sampling plan and place"),
        max_length=300,
        blank=True,
        help_text=_("If empty, certificates say that the sample was tested as received."),
    )

    class Meta:
        verbose_name = _("sample")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.code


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
