from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Record
from labuncert.core.records.guards import Guard

from .measurements import Result


class QueryAnswer(Record):
    """Why a manager accepted a result in spite of one query."""

    result = models.ForeignKey(
        Result, models.PROTECT, related_name="query_answers", verbose_name=_("result")
    )
    # `Finding.key`
    finding = models.CharField(_("code"), max_length=150)
    question = models.TextField(_("query"))
    reason = models.TextField(_("reason"))
    given_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )
    given_at = models.DateTimeField(_("entered at"))

    guard = Guard(append_only=True)

    class Meta:
        verbose_name = _("answer to a query")
        ordering = ["id"]

    def __str__(self) -> str:
        return self.result.number

    def get_absolute_url(self) -> str:
        return self.result.get_absolute_url()
