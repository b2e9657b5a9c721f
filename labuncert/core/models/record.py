from functools import cache
from typing import Any, ClassVar, NoReturn

from django.conf import settings
from django.db import models
from django.urls import get_script_prefix, reverse
from django.utils.translation import gettext_lazy as _

from ..records.guards import Guard


@cache
def _address_around_key(label: str, prefix: str) -> tuple[str, str]:
    """A list links to hundreds of records, and `reverse` is slow. `prefix` is the site's."""
    before, _key, after = reverse(label.replace(".", ":"), args=[0]).rpartition("0")
    return before, after


class Record(models.Model):
    """Something the laboratory must keep: audited, and never deleted."""

    # Counts saves, so that a stale form can be told from a fresh one.
    revision = models.PositiveIntegerField(default=0, editable=False)

    guard: ClassVar[Guard] = Guard()
    unaudited: ClassVar[tuple[str, ...]] = ()
    # The fields that go into the search index, for a table too large to scan.
    searched: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        before, after = _address_around_key(self._meta.label_lower, get_script_prefix())
        return f"{before}{self.pk}{after}"

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise models.ProtectedError("Records are never deleted.", {self})

    @property
    def reference(self) -> str:
        """Names the record where a foreign key cannot, as in a stored budget."""
        return f"{self._meta.label_lower}:{self.pk}"

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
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


class WorkflowRecord(Approvable):
    """A metrologist's numbered piece of work, which a manager's approval freezes."""

    class Status(models.TextChoices):
        DRAFT = "draft", _("In progress")
        SUBMITTED = "submitted", _("Awaiting approval")
        APPROVED = "approved", _("Approved")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    number = models.CharField(_("number"), max_length=30, unique=True, editable=False)
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        editable=False,
        related_name="+",
        verbose_name=_("started by"),
    )
    status = models.CharField(
        _("status"), max_length=20, choices=Status, default=Status.DRAFT, editable=False
    )
    status_reason = models.TextField(blank=True, editable=False)

    guard = Guard(frozen=(Status.APPROVED,), final=(Status.WITHDRAWN,))

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.number

    @property
    def is_open(self) -> bool:
        """Whether it is in progress or awaits approval."""
        return self.status in (self.Status.DRAFT, self.Status.SUBMITTED)

    @property
    def kind_name(self) -> str:
        """What kind of work it is, in the user's language."""
        return str(self._meta.verbose_name)

    @property
    def route(self) -> str:
        """The name of its page's URL. Its actions add -approve, -withdraw and so on."""
        return f"{self._meta.app_label}:{self._meta.model_name}"

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        tones = {"approved": "good", "submitted": "info", "withdrawn": "bad"}
        return tones.get(self.status, "off"), self.get_status_display()
