"""The pages of corrective actions."""

from datetime import timedelta
from functools import partial

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.models import Hold
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page, reason_page
from labuncert.core.pages.lists import list_page

from ..models import CorrectiveAction
from . import selectors, services
from .filters import ActionFilters
from .forms import ActionForm, CheckForm, CompletionForm
from .services import OWNERS, SUPERVISORS

_USUAL_WAIT = timedelta(days=30)


@allow(*EVERYONE)
def actions(request: Request) -> HttpResponseBase:
    """List the corrective actions."""
    return list_page(request, ActionFilters, selectors.actions(), "quality/corrective/actions.html")


@allow(*EVERYONE)
def action_page(request: Request, pk: int) -> HttpResponse:
    """Show an action, with its next step."""
    record = get_object_or_404(CorrectiveAction, pk=pk)
    context = {"record": record, "may_complete": services.may_complete(record, request.user)}
    return render(request, "quality/corrective/action.html", context)


@allow(*SUPERVISORS)
def action_form(request: Request, pk: int | None = None, hold: int | None = None) -> HttpResponse:
    """Plan an action, for a hold or for none, or change one."""
    record = None if pk is None else get_object_or_404(CorrectiveAction, pk=pk)
    action = record or CorrectiveAction()
    if hold is not None:
        action.hold = cause = get_object_or_404(Hold, pk=hold)
        action.problem = "\n".join(_(text) for text in (cause.reason, cause.cause) if text)
    return form_page(
        request,
        partial(ActionForm, instance=action),
        lambda form: services.save_action(
            action=form.instance, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Plan a corrective action")),
        lead=action.origin and f"{_('Concerns')}: {action.origin}",
        record=record,
    )


@allow(*OWNERS)
def complete(request: Request, pk: int) -> HttpResponse:
    """Ask what was done, and when it is to be checked."""
    record = get_object_or_404(CorrectiveAction, pk=pk)
    return form_page(
        request,
        partial(CompletionForm, initial={"check_on": request.laboratory.today() + _USUAL_WAIT}),
        lambda form: services.complete_action(action=record, by=request.user, **form.cleaned_data),
        title=_("Report %(name)s done") % {"name": record},
        lead=record.plan,
        record=record,
    )


@allow(*SUPERVISORS)
def check(request: Request, pk: int) -> HttpResponse:
    """Ask whether it worked."""
    record, warnings = get_object_or_404(CorrectiveAction, pk=pk), []
    if record.check_on and request.laboratory.today() < record.check_on:
        text = _("Its check is planned for %(day)s. It may be too soon to say that it worked.")
        warnings.append(text % {"day": localize(record.check_on)})

    def save(form: CheckForm) -> CorrectiveAction:
        answers = {name: value for name, value in form.cleaned_data.items() if name != "password"}
        return services.check_action(action=record, signature=form.signature, **answers)

    return form_page(
        request,
        partial(CheckForm, request=request, initial={"owner": record.owner_id}),
        save,
        title=_("Check that %(name)s worked") % {"name": record},
        lead=record.work_done,
        warnings=warnings,
        record=record,
    )


@allow(Role.MANAGER)
def cancel(request: Request, pk: int) -> HttpResponse:
    """Ask for a reason, and give an action up."""
    record = get_object_or_404(CorrectiveAction, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.cancel_action(action=record, by=request.user, reason=why),
        title=_("Cancel %(name)s") % {"name": record},
    )
