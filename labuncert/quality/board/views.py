"""The board's pages. Their script fetches the same address again, and takes its live part."""

import time
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.cache import never_cache

from labuncert.bench.models import Point
from labuncert.bench.services.rounds import open_rounds
from labuncert.core.accounts.access import ANY_ROLE, EVERYONE, Request, allow
from labuncert.core.fields import MomentField
from labuncert.core.shifts import Shift, shift_at
from labuncert.documents.languages import issuing_page
from labuncert.documents.services import local_time

from ..kinds import SHIFT_REPORT
from . import layout, report, selectors
from .pictures import trend_chart

_RENEW_SECONDS = 3600


class ShiftForm(forms.Form):
    """Chooses a shift by any time within it."""

    at = MomentField(label=gettext_lazy("Show the shift at"), required=False)


@allow(*ANY_ROLE)
@never_cache
def board(request: Request) -> HttpResponse:
    """Show the shift of `?at=`, or follow the current one. `?wall=1` leaves the menu out."""
    form, now = ShiftForm(request.GET), timezone.now()
    chosen = form.cleaned_data["at"] if form.is_valid() else None
    shift = shift_at(min(chosen or now, now), request.laboratory)
    open_rounds()
    body = selectors.shift_board(shift)
    hours, points = layout.grid(body)
    context = {
        "form": form,
        "body": body,
        "hours": hours,
        "points": points,
        "next": local_time(shift.end, request.laboratory) if shift.next.end <= now else None,
        "previous": local_time(shift.previous.start, request.laboratory),
    }
    return _live_page(request, "quality/board/board.html", shift, context)


@allow(*ANY_ROLE)
@never_cache
def trend(request: Request, point: int) -> HttpResponse:
    """Show the trend of a point's `?method=` and `?variant=`, up to the shift of `?at=`."""
    shift = _shift(request)
    open_rounds()
    described = selectors.trend(get_object_or_404(Point, pk=point), shift)
    context: dict[str, Any] = {"point": described}
    if quantities := described["quantities"]:
        index = max(
            range(len(quantities)),
            key=lambda n: [
                quantities[n][key] == request.GET.get(key) for key in ("method", "variant")
            ],
        )
        column = layout.column_of(described, index)
        context |= {
            "quantity": quantities[index],
            "chart": trend_chart(quantities[index], column),
            "column": column[::-1],
        }
    return _live_page(request, "quality/board/trend.html", shift, context)


@allow(*EVERYONE)
def workbook(request: Request) -> HttpResponseBase:
    """Send the shift of `?at=` as a workbook."""
    open_rounds()
    return report.shift_workbook(selectors.shift_board(_shift(request)))


@allow(*SHIFT_REPORT.issuers)
def issue(request: Request) -> HttpResponse:
    """Issue the report of the shift of `?at=`."""
    shift = _shift(request)
    return issuing_page(
        request,
        forms.Form,
        lambda form: report.issue_shift_report(shift=shift, by=request.user),
        title=f"{_('Shift report')}: {shift}",
        lead=_("It takes the next number, and cannot be changed afterwards."),
        button=_("Issue"),
    )


def _shift(request: Request) -> Shift:
    try:
        moment = MomentField(required=False).clean(request.GET.get("at"))
    except ValidationError:
        raise Http404 from None
    return shift_at(moment or timezone.now(), request.laboratory)


def _live_page(
    request: Request, template: str, shift: Shift, context: dict[str, Any]
) -> HttpResponse:
    """A page that keeps itself fresh, and keeps a dispatcher signed in while it is open.

    Any other sign-in runs out as usual, since it opens the records to whoever passes the screen.
    """
    reads_records = request.user.has_role(*EVERYONE)
    due = request.session.get("renewed", 0) + _RENEW_SECONDS < time.time()
    if due and not reads_records:
        request.session["renewed"] = time.time()
    is_past = shift.end <= timezone.now()
    shared = {
        "shift": shift,
        "is_past": is_past,
        # Links from the current shift name no time, so that they follow the shifts too.
        "at": local_time(shift.start, request.laboratory) if is_past else None,
        "reads_records": reads_records,
        "wall": "wall" in request.GET,
        "verdicts": layout.VERDICTS,
    }
    return render(request, template, shared | context)
