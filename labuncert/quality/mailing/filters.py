from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter, record_filter
from labuncert.documents.selectors import documents

from ..models import Mailing


class MailingFilters(SearchFilters):
    """The search and filters of e-mailed documents."""

    search_fields = ("to", "document__number")
    document = record_filter(gettext_lazy("Document"), documents())
    status = choice_filter(gettext_lazy("Status"), Mailing.Status.choices)
