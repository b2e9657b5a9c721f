from typing import Any, ClassVar, NoReturn

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from ..guards import Guard


class Record(models.Model):
    """Something the laboratory must keep: audited, and never deleted."""

    # Counts saves, so that a stale form can be told from a fresh one.
    revision = models.PositiveIntegerField(default=0, editable=False)

    guard: ClassVar[Guard] = Guard()
    unaudited: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        return reverse(f"{self._meta.app_label}:{self._meta.model_name}", args=[self.pk])

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise models.ProtectedError("Records are never deleted.", {self})

    @property
    def reference(self) -> str:
        """Names the record where a foreign key cannot, as in a stored budget."""
        return f"{self._meta.label_lower}:{self.pk}"

    @classmethod
    def spell_out(cls, name: str, value: Any) -> dict[str, str] | None:
        """How the history shows a structured field, as labelled lines. None shows it plainly."""
        return None


class Approvable(Record):
    """A record that a second person releases."""

    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("approved by"),
    )
    approved_at = models.DateTimeField(_("approved at"), null=True, editable=False)
    self_approved = models.BooleanField(_("approved by its author"), default=False, editable=False)

    class Meta:
        abstract = True
