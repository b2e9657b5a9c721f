from datetime import date, timedelta

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.fields import DayField
from labuncert.core.models import Role
from labuncert.documents.languages import issuing_page

from . import report
from .report import READERS


@allow(*READERS)
def month(request: Request) -> HttpResponse:
    """Show the report for the month of `?day=`, or for this month."""
    first, last = report.bounds(_day(request))
    context = {
        "title": date_format(first, "YEAR_MONTH_FORMAT"),
        "body": report.summary(first),
        "before": str(first - timedelta(days=1)),
        "after": last < timezone.localdate() and str(last + timedelta(days=1)),
    }
    return render(request, "quality/month.html", context)


@allow(Role.MANAGER)
def issue(request: Request) -> HttpResponse:
    """Issue the report for the month of `?day=`, or for this month."""
    day = _day(request)
    return issuing_page(
        request,
        forms.Form,
        lambda form: report.issue_report(body=form.cleaned_data["body"], by=request.user),
        body=lambda: report.summary(day),
        title=f"{_('Monthly report')}: {date_format(day, 'YEAR_MONTH_FORMAT')}",
        lead=_("It takes the next number, and cannot be changed afterwards."),
        button=_("Issue"),
    )


def _day(request: Request) -> date:
    try:
        return DayField(required=False).clean(request.GET.get("day")) or timezone.localdate()
    except ValidationError:
        raise Http404 from None
