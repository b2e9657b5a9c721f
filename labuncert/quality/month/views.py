from datetime import date, timedelta

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.accounts.access import Request, allow
from labuncert.core.fields import DayField
from labuncert.core.jobs.pages import in_background
from labuncert.core.models import Role
from labuncert.core.pages.lists import between_days
from labuncert.documents.languages import issuing_page

from ..kinds import MONTH, YEAR
from . import report
from .report import READERS

# A period with more results than this is left to a worker.
_MOST_AT_ONCE = 5000


@allow(*READERS)
def month(request: Request) -> HttpResponse:
    """Show the report for the month of `?day=`, or for this month. `?period=year` widens it."""
    day, period = _day(request), _period(request)
    (first, last), title = report.bounds(day, period), _title(day, period)
    if job := in_background(request, title, lambda: _is_long(first, last)):
        return job
    context = {
        "title": title,
        "period": period,
        "body": report.summary(first, period),
        "before": str(first - timedelta(days=1)),
        "after": last < timezone.localdate() and str(last + timedelta(days=1)),
        "latest": str(min(last, max(first, timezone.localdate()))),
    }
    return render(request, "quality/month.html", context)


@allow(Role.MANAGER)
def issue(request: Request) -> HttpResponse:
    """Issue the report that `month` shows for the same query."""
    day, period = _day(request), _period(request)
    first, last = report.bounds(day, period)
    title = f"{(YEAR if period == 'year' else MONTH).title}: {_title(day, period)}"
    posted = request.method == "POST"
    if job := in_background(request, title, lambda: posted and _is_long(first, last)):
        return job
    return issuing_page(
        request,
        forms.Form,
        lambda form: report.issue_report(body=form.cleaned_data["body"], by=request.user),
        body=lambda: report.summary(day, period),
        title=title,
        lead=_("It takes the next number, and cannot be changed afterwards."),
        button=_("Issue"),
    )


def _period(request: Request) -> report.Period:
    return "year" if request.GET.get("period") == "year" else "month"


def _title(day: date, period: report.Period) -> str:
    return str(day.year) if period == "year" else date_format(day, "YEAR_MONTH_FORMAT")


def _is_long(first: date, last: date) -> bool:
    measured = between_days(Result.objects.order_by(), "measured_at", first, last)
    return measured[_MOST_AT_ONCE:].exists()


def _day(request: Request) -> date:
    try:
        return DayField(required=False).clean(request.GET.get("day")) or timezone.localdate()
    except ValidationError:
        raise Http404 from None
