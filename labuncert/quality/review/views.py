from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from labuncert.core.accounts.access import Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.lists import list_context

from ..issuing.services import MAX_RESULTS
from . import selectors, services
from .filters import PickFilters
from .forms import ReviewForm


@allow(Role.MANAGER)
def queue(request: Request) -> HttpResponse:
    """List the results that await approval, and approve or return those that are ticked."""

    def save(form: ReviewForm) -> str:
        results, count = form.cleaned_data["results"], len(form.cleaned_data["results"])
        if form.returning:
            services.return_results(
                results=results, by=request.user, reason=form.cleaned_data["reason"]
            )
            done = ngettext("%(n)s result returned.", "%(n)s results returned.", count)
        else:
            services.approve_results(
                results=results, signature=form.signature, reasons=form.cleaned_data["reasons"]
            )
            done = ngettext("%(n)s result approved.", "%(n)s results approved.", count)
        messages.success(request, done % {"n": count})
        if count == 1 and "result" in request.GET:
            return str(results[0].get_absolute_url())
        return reverse("quality:review")

    context = list_context(request, PickFilters, selectors.awaiting_approval(), MAX_RESULTS)
    return form_page(
        request,
        partial(ReviewForm, request=request),
        save,
        title=_("Review"),
        template="quality/review.html",
        **context,
    )
