"""The results that wait for a manager."""

from django.db.models import QuerySet

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result


def awaiting_approval() -> QuerySet[Result]:
    """The submitted results, oldest first."""
    return bench.results().filter(status=Result.Status.SUBMITTED).order_by("pk")
