from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record


class Token(Record):
    """Only a hash of the secret is kept."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )
    name = models.CharField(_("name"), max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(_("made at"))
    revoked_at = models.DateTimeField(_("revoked at"), null=True)

    class Meta:
        verbose_name = _("API token")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("api:tokens")

    @property
    def state(self) -> tuple[str, str]:
        return ("off", gettext("Revoked")) if self.revoked_at else ("good", gettext("Active"))

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        return {} if name == "digest" else None
