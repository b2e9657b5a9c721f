"""The pages of intermediate checks and their schedules."""

from functools import partial

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.exports import FORMATS
from labuncert.core.pages.form_pages import edit_title, form_page, reason_page
from labuncert.core.pages.lists import list_context, list_page
from labuncert.registry.models import Instrument

from ..check_charts import check_chart
from ..filters import CheckFilters
from ..forms.checks import CheckForm, ScheduleForm
from ..intermediate import next_checks
from ..models import CheckSchedule, Hold, IntermediateCheck
from ..services import checks as services

_MOST_HOLDS_SHOWN = 5


@allow(*EVERYONE)
def schedule(request: Request, pk: int) -> HttpResponseBase:
    """A schedule's page, with a page of its checks and their chart."""
    record, template = get_object_or_404(CheckSchedule, pk=pk), "bench/check_schedule.html"
    checks = record.checks.select_related("analyst")
    if request.GET.get("export") in FORMATS:
        return list_page(request, CheckFilters, checks, template, schedule=record)
    context = list_context(request, CheckFilters, checks)
    context |= {
        "schedule": record,
        "next_checks": next_checks(CheckSchedule.objects.filter(pk=pk), request.laboratory),
        "holds": Hold.objects.filter(failed_check__schedule=record)[:_MOST_HOLDS_SHOWN],
        "chart": context["rows"] and check_chart(context["rows"][::-1]),
    }
    return render(request, template, context)


@allow(Role.METROLOGIST)
def schedule_form(
    request: Request, pk: int | None = None, instrument: int | None = None
) -> HttpResponse:
    """The page that adds an instrument's schedule, or changes or retires one."""
    record = None if pk is None else get_object_or_404(CheckSchedule, pk=pk)
    owner = record.instrument if record else get_object_or_404(Instrument, pk=instrument)
    return form_page(
        request,
        partial(ScheduleForm, instance=record or CheckSchedule(instrument=owner, unit=owner.unit)),
        lambda form: services.save_schedule(
            schedule=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, f"{_('Schedule a check')}: {owner}"),
        record=record,
        lead=record and _("Earlier checks keep their nominal value and tolerance."),
        back=(record or owner).get_absolute_url(),
    )


@allow(*services.CHECKERS)
def enter(request: Request, pk: int) -> HttpResponse:
    """Take a check, from this page or from a one-line form, and go back to where that was."""
    record = get_object_or_404(CheckSchedule, pk=pk)
    back = request.GET.get("next", "")
    if not (back.startswith("/") and url_has_allowed_host_and_scheme(back, None)):
        back = record.get_absolute_url()

    def save(form: CheckForm) -> str:
        check = services.enter_check(schedule=record, by=request.user, **form.cleaned_data)
        text = f"{record}: {check.summary}. {check.state[1]}."
        if check.is_good:
            messages.success(request, text)
            return back
        advice = _("Results since the last good check are held. If you mistyped it, correct it.")
        messages.error(request, f"{text} {advice}")
        return check.get_absolute_url()

    return form_page(
        request,
        partial(CheckForm, instance=IntermediateCheck(schedule=record)),
        save,
        title=f"{_('Enter a check')}: {record}",
        lead=record.limits,
        back=back,
    )


@allow(*EVERYONE)
def check(request: Request, pk: int) -> HttpResponse:
    """A check's page."""
    record = get_object_or_404(IntermediateCheck, pk=pk)
    holds = Hold.objects.filter(failed_check__schedule=record.schedule) if record.has_failed else ()
    around = [h for h in holds if h.failed_check_id == pk or h.surrounds(record.moment)]
    return render(request, "bench/check.html", {"check": record, "holds": around})


@allow(*services.CHECKERS)
def correct(request: Request, pk: int) -> HttpResponse:
    """The page that corrects a check."""
    record = get_object_or_404(IntermediateCheck, pk=pk)
    return form_page(
        request,
        partial(CheckForm, instance=record),
        lambda form: services.correct_check(
            check=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, ""),
        lead=_("Only for a typing slip. A repeated check is a new one. A manager lifts any hold."),
        record=record,
    )


@allow(*services.CHECKERS, Role.MANAGER)
def withdraw(request: Request, pk: int) -> HttpResponse:
    """The page that withdraws a check."""
    record = get_object_or_404(IntermediateCheck, pk=pk)
    return reason_page(
        request,
        record,
        lambda reason: services.withdraw_check(check=record, by=request.user, reason=reason),
        title=_("Withdraw %(name)s") % {"name": record},
        lead=_("A good check then vouches for nothing. A failed one still holds results."),
        button=_("Withdraw"),
    )
