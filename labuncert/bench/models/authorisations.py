from datetime import date, datetime

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Attachment, Record
from labuncert.methods.models import Method
from labuncert.registry.models import expiry_state


class Authorisation(Record):
    """A manager's word that an analyst may work by a method, or is being trained in it.

    It is never edited. A wrong one is revoked, and another granted.
    """

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("analyst")
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    is_trainee = models.BooleanField(
        _("in training"),
        default=False,
        help_text=_("This records the training. A trainee's results are still queried."),
    )
    valid_from = models.DateField(_("first valid day"))
    valid_until = models.DateField(
        _("last valid day"), null=True, blank=True, help_text=_("If empty, until it is revoked.")
    )
    evidence = models.TextField(
        _("evidence"),
        max_length=2000,
        help_text=_("What shows competence, such as a training record or results on a CRM."),
    )
    file = models.ForeignKey(
        Attachment, models.PROTECT, null=True, editable=False, verbose_name=_("file")
    )
    granted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        editable=False,
        related_name="+",
        verbose_name=_("granted by"),
    )
    granted_at = models.DateTimeField(_("entered at"), editable=False)
    revoked_from = models.DateTimeField(_("revoked from"), null=True, editable=False)

    class Meta:
        verbose_name = _("authorisation")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.user} · {self.method.code}"

    def covers(self, moment: datetime, day: date) -> bool:
        """Whether it holds at a moment, whose local date is `day`."""
        revoked = self.revoked_from is not None and self.revoked_from <= moment
        return not revoked and self.valid_from <= day <= (self.valid_until or day)

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        if self.revoked_from:
            return "off", gettext("Revoked")
        today = timezone.localdate()
        if today < self.valid_from:
            return "off", gettext("Not yet valid")
        if self.is_trainee and today <= (self.valid_until or today):
            return "info", gettext("Trainee")
        return expiry_state(self.valid_until or date.max)
