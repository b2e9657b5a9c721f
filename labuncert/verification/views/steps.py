"""The guided page, which always shows the step that is due."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, is_live

from .. import failures, judging, report
from ..forms import steps as forms
from ..models import Verification
from ..services import steps as services


@allow(Role.METROLOGIST)
def start(request: Request) -> HttpResponse:
    """The form that opens a verification."""

    def save(form: forms.StartForm) -> str:
        return _step_url(
            services.start_verification(
                verification=form.instance,
                scope=form.cleaned_data.get(f"scope-{form.instance.procedure_id}", []),
                upload=form.cleaned_data["upload"],
                by=request.user,
            )
        )

    make_form = partial(forms.StartForm, initial={"instrument": request.GET.get("instrument")})
    return form_page(request, make_form, save, title=_("Start a verification"), button=_("Start"))


@allow(Role.METROLOGIST)
def step(request: Request, pk: int) -> HttpResponse:
    """The form of the step that is due, or the live figures of readings being typed."""
    work, laboratory = get_object_or_404(Verification, pk=pk), request.laboratory
    due, operation = work.next_step(laboratory.today(), laboratory.zone)
    if due == "done":
        return redirect(work)
    # Readings typed across midnight are kept on the page, and the service says what is due.
    if "series-TOTAL_FORMS" in request.POST:
        due = "readings"
    make_form, save = _step(request, work, due, operation or 0)
    if is_live(request) and due == "readings":
        return _live(request, work, make_form(data=request.POST))

    log, plan = work.log, work.plan
    stages = [
        (_("Conditions"), due != "conditions", due == "conditions"),
        (_("Means of verification"), log.means is not None, due == "means"),
        *(
            (report.operation_name(plan, n), log.has_passed(n), n == operation)
            for n in work.operations
        ),
    ]
    failed = log.attempts[-1] if log.attempts and not log.attempts[-1].passed else None
    return form_page(
        request,
        make_form,
        lambda form: _step_url(save(form)),
        title=next((name for name, _done, current in stages if current), _("Readings")),
        template="verification/step.html",
        record=work,
        work=work,
        due=due,
        stages=stages,
        body=report.content(work, laboratory),
        reasons=report.reasons(plan, failed) if failed else [],
        **_failure_context(request, work),
    )


def _step(
    request: Request, work: Verification, due: str, operation: int
) -> tuple[Callable[..., Any], Callable[[Any], Verification]]:
    """The step's form, and what saves it."""
    common: dict[str, Any] = {"verification": work, "by": request.user}
    if due == "checklist":
        return (
            partial(forms.ChecklistForm, checks=work.plan.operations[operation].checks),
            lambda form: services.record_checklist(
                answers=form.answers, note=form.cleaned_data["note"], **common
            ),
        )
    if due == "readings":
        return (
            partial(forms.ReadingsForm, verification=work, day=request.laboratory.today()),
            lambda form: services.record_readings(
                typed=form.typed,
                conclude="later" not in request.POST,
                **form.cleaned_data,
                **common,
            ),
        )
    plain: dict[str, tuple[Callable[..., Any], Callable[..., Verification]]] = {
        "conditions": (forms.ConditionsForm, services.record_conditions),
        "means": (partial(forms.MeansForm, verification=work), services.record_means),
        "adjustment": (forms.AdjustmentForm, services.record_adjustment),
    }
    make_form, service = plain[due]
    return make_form, lambda form: service(**form.cleaned_data, **common)


def _live(request: Request, work: Verification, form: forms.ReadingsForm) -> HttpResponse:
    form.is_valid()
    faults = [
        message
        for part in (form, *form.rows.filled)
        for messages in part.errors.values()
        for message in messages
    ]
    context: dict[str, Any] = {"faults": faults}
    try:
        blank = form.cleaned_data.get("blank", [])
        readings = services.judge_readings(
            verification=work, typed=form.typed, blank=blank, by=request.user
        )
    except ValidationError as error:
        context["faults"] = [*faults, *error.messages]
    else:
        still_needed = judging.still_needed(work, readings)
        context |= {
            "readings": report.readings(work.plan, readings),
            "still_needed": still_needed,
            "cautions": [] if still_needed else judging.cautions(work, readings),
        }
    work.refresh_from_db()
    context |= {"work": work} | _failure_context(request, work)
    return render(request, "verification/live.html", context)


def _failure_context(request: Request, work: Verification) -> dict[str, Any]:
    return {
        "failure": failures.standing_failure(work.instrument),
        "doubts": failures.doubts(work, request.laboratory),
    }


def _step_url(work: Verification) -> str:
    return reverse("verification:verification-step", args=[work.pk])
