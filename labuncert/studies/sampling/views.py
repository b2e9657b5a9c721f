"""The pages of sampling studies."""

from datetime import timedelta
from functools import partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.bench.forms.quantities import offer_quantities
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page
from labuncert.core.pages.forms import RecordForm
from labuncert.core.pages.lists import list_page
from labuncert.methods.selectors import methods_in_use

from ..models import SamplingStudy
from . import services
from .filters import SamplingStudyFilters
from .report import report

_YEAR = timedelta(days=365)


class SamplingStudyForm(RecordForm[SamplingStudy]):
    """A study's point, quantity and period."""

    class Meta(RecordForm.Meta):
        model = SamplingStudy
        fields = ["point", "method", "variant", "since", "until", "valid_until", "notes"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields.pop("reason", None)
        self.fields["method"].queryset = methods_in_use()  # type: ignore[attr-defined]
        offer_quantities(self)


@allow(*EVERYONE)
def studies(request: Request) -> HttpResponseBase:
    """The list of sampling studies."""
    queryset = SamplingStudy.objects.select_related("point", "method")
    return list_page(request, SamplingStudyFilters, queryset, "studies/sampling/studies.html")


@allow(*EVERYONE)
def study(request: Request, pk: int) -> HttpResponse:
    """A study's targets and figures, with what has happened to its results since."""
    work = get_object_or_404(SamplingStudy, pk=pk)
    context = {"work": work, "body": report(work), "remarks": services.remarks(work)}
    return render(request, "studies/sampling/study.html", context)


@allow(Role.METROLOGIST)
def edit(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that starts or changes a study. The query may fill in a new one's fields."""
    record = None if pk is None else get_object_or_404(SamplingStudy, pk=pk)
    today = request.laboratory.today()
    initial = {"since": today - _YEAR, "valid_until": today + _YEAR, **request.GET.dict()}
    return form_page(
        request,
        partial(SamplingStudyForm, instance=record, initial=None if record else initial),
        lambda form: services.save_sampling_study(work=form.instance, by=request.user),
        title=edit_title(record, _("Start a sampling study")),
        lead=_("Its data are drawn from the point's duplicate samples."),
        record=record,
    )


@allow(Role.METROLOGIST)
def submit(request: Request, pk: int) -> HttpResponse:
    """The page that submits a study for approval."""
    work = get_object_or_404(SamplingStudy, pk=pk)
    return form_page(
        request,
        forms.Form,
        lambda form: services.submit_sampling_study(work=work, by=request.user),
        title=_("Submit %(name)s for approval") % {"name": work},
        record=work,
        button=_("Submit"),
    )
