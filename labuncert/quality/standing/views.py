from django.http import HttpResponse
from django.shortcuts import render

from labuncert.core.accounts.access import EVERYONE, Request, allow

from .watch import under_review

MOST_SHOWN, MOST_EXAMINED = 200, 5000


@allow(*EVERYONE)
def documents_under_review(request: Request) -> HttpResponse:
    """List the valid documents that no longer stand."""
    context = {"under_review": under_review(MOST_SHOWN, MOST_EXAMINED)}
    return render(request, "quality/under_review.html", context)
