from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.pages.lists import PAGE_SIZE, list_page, page_of
from labuncert.documents.selectors import documents_about

from .. import selectors
from ..filters import HoldFilters
from ..held import results_of, stopped_by
from ..models import Hold, Result


@allow(*EVERYONE)
def holds(request: Request) -> HttpResponseBase:
    """The list of holds."""
    return list_page(
        request,
        HoldFilters,
        Hold.objects.select_related("method", "failed_check__schedule__instrument"),
        "bench/holds.html",
    )


@allow(*EVERYONE)
def hold(request: Request, pk: int) -> HttpResponse:
    """A hold's page, with its results and the documents that report them."""
    record = get_object_or_404(Hold, pk=pk)
    keys = results_of(record).values("pk")
    context = page_of(request, selectors.results().filter(pk__in=keys), PAGE_SIZE)
    context |= {"hold": record, "documents": documents_about(Result, keys)[:PAGE_SIZE]}
    context["can_be_lifted"] = record.status == Hold.Status.OPEN or bool(stopped_by(record))
    return render(request, "bench/hold.html", context)
