"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter

from .models import Verification


class VerificationFilters(SearchFilters):
    """The search, filters and export columns of verifications."""

    search_fields = ("number", "instrument__code", "owner")
    columns = (
        "number",
        "instrument",
        "procedure",
        "kind",
        "author",
        "status",
        (gettext_lazy("Verdict"), lambda work: work.verdict and work.verdict[1]),
        "approved_at",
    )
    status = choice_filter(gettext_lazy("Status"), Verification.Status.choices)
