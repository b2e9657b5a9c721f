"""A retest's pages."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, reason_page
from labuncert.core.pages.forms import ReasonForm

from ..models import Result, Retest
from ..retests import abandoned, comparisons
from ..services import retests as services
from ..standing import examine_all


class ChoiceForm(ReasonForm):
    """Asks which result is reported, and why. Neither is preselected."""

    report = forms.ChoiceField(
        label=gettext_lazy("Which is reported"),
        choices=[
            (Retest.Status.FIRST.value, gettext_lazy("The first result")),
            (Retest.Status.SECOND.value, gettext_lazy("The retest")),
        ],
        widget=forms.RadioSelect,
    )
    field_order = ["report"]


def _compared(record: Retest) -> dict[str, Any]:
    pairs = comparisons(record)
    results = [result for pair in pairs for result in (pair.first, pair.second) if result]
    examined = {item.result: item for item in examine_all(results)}
    return {
        "retest": record,
        "rows": [
            (pair, [examined[pair.first], pair.second and examined[pair.second]]) for pair in pairs
        ],
        "abandoned": abandoned(record),
        "entered": any(pair.second for pair in pairs),
        "ready": any(result.status == Result.Status.RETESTED for result in results),
    }


@allow(*EVERYONE)
def retest(request: Request, pk: int) -> HttpResponse:
    """A retest's page, with its two results side by side."""
    return render(request, "bench/retest.html", _compared(get_object_or_404(Retest, pk=pk)))


@allow(Role.ANALYST, Role.MANAGER)
def ask(request: Request, pk: int) -> HttpResponse:
    """The page that asks for a retest of a result."""
    record = get_object_or_404(Result, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.request_retest(result=record, by=request.user, reason=why),
        title=_("Ask for a retest of %(sample)s") % {"sample": record.sample},
        lead=_(
            "The sample goes back on the worklist. This result stays, and is queried until a "
            "manager has compared the two and chosen which is reported."
        ),
        button=_("Ask for a retest"),
    )


@allow(Role.MANAGER)
def decide(request: Request, pk: int) -> HttpResponse:
    """The page on which a manager chooses the result that is reported."""
    record = get_object_or_404(Retest, pk=pk)
    return form_page(
        request,
        ChoiceForm,
        lambda form: services.decide_retest(retest=record, by=request.user, **form.cleaned_data),
        title=_("Choose the result for %(sample)s") % {"sample": record.sample},
        lead=_(
            "The other stays on record as superseded. A chosen retest then awaits approval, and "
            "a document that reports the first result comes under review."
        ),
        template="bench/retest_choice.html",
        record=record,
        **_compared(record),
    )


@allow(Role.MANAGER)
def cancel(request: Request, pk: int) -> HttpResponse:
    """The page that cancels a retest which has no result."""
    record = get_object_or_404(Retest, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: services.cancel_retest(retest=record, by=request.user, reason=why),
        title=_("Cancel the retest of %(sample)s") % {"sample": record.sample},
        button=_("Cancel the retest"),
    )
