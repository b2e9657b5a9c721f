import json
from functools import cached_property, lru_cache
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard

from .definition import Definition
from .outline import outline


class Method(Record):
    """A method of analysis. Its versions hold the definitions."""

    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=300)
    in_use = models.BooleanField(_("in use"), default=True)
    current = models.ForeignKey(
        "MethodVersion",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("version in force"),
    )

    class Meta:
        verbose_name = _("method")
        ordering = ["id"]

    def __str__(self) -> str:
        return gettext(self.name)

    @property
    def draft(self) -> "MethodVersion | None":
        return self.versions.filter(status=MethodVersion.Status.DRAFT).first()

    @property
    def latest(self) -> "MethodVersion":
        """The version that the next change starts from."""
        return self.draft or self.current or self.versions.all()[0]

    @property
    def state(self) -> tuple[str, str]:
        if not self.current_id:
            return "off", gettext("Draft")
        return ("good", gettext("In use")) if self.in_use else ("off", gettext("Not in use"))


class MethodVersion(Record):
    """One definition of a method, frozen once it is published or discarded."""

    class Status(models.TextChoices):
        DRAFT = "draft", _("Draft")
        PUBLISHED = "published", _("Published")
        DISCARDED = "discarded", _("Discarded")

    method = models.ForeignKey(
        Method, models.PROTECT, related_name="versions", verbose_name=_("method")
    )
    number = models.PositiveIntegerField(_("version"))
    status = models.CharField(_("status"), max_length=20, choices=Status, default=Status.DRAFT)
    content = models.JSONField(_("definition"))
    published_at = models.DateTimeField(_("published at"), null=True)
    trial = models.JSONField(default=dict)

    guard = Guard(frozen=(Status.PUBLISHED, Status.DISCARDED))

    class Meta:
        verbose_name = _("method version")
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=["method", "number"], name="one_version_number"),
            models.UniqueConstraint(
                fields=["method"], condition=models.Q(status="draft"), name="one_draft"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.content['code']} v{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("methods:methodversion", args=[self.pk])

    @cached_property
    def definition(self) -> Definition:
        return _read_definition(json.dumps(self.content))

    @property
    def state(self) -> tuple[str, str]:
        if self.status != self.Status.PUBLISHED:
            return "warn" if self.status == self.Status.DRAFT else "off", self.get_status_display()
        if self.method.current_id == self.pk:
            return "good", gettext("In force")
        return "off", gettext("Replaced")

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "content":
            return outline(Definition.read(value))
        return {} if name == "trial" else None


@lru_cache(maxsize=256)
def _read_definition(text: str) -> Definition:
    """Every page reads some, and they cannot be changed, so each is validated once."""
    return Definition.read(json.loads(text))
