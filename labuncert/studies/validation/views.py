from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import edit_title, form_page, reason_page
from labuncert.core.pages.lists import list_page, page_of

from ..models import Study
from . import forms, report, services
from .data import Purpose
from .filters import StudyFilters

VALUES_SHOWN = 200
_WAYS_IN: dict[str, tuple[Any, Any]] = {
    "paste": (forms.PasteForm, gettext_lazy("Paste data")),
    "summaries": (forms.SummariesForm, gettext_lazy("Type summaries")),
    "draw": (forms.DrawForm, gettext_lazy("Take approved results")),
}


@allow(*EVERYONE)
def studies(request: Request) -> HttpResponseBase:
    """The list of validation studies."""
    queryset = Study.objects.defer("groups", "findings").select_related("method", "author")
    return list_page(request, StudyFilters, queryset, "studies/studies.html")


@allow(*EVERYONE)
def study(request: Request, pk: int) -> HttpResponse:
    """A study's findings, with today's remarks."""
    work = get_object_or_404(Study, pk=pk)
    context = {"work": work, "body": report.content(work), "remarks": report.remarks(work)}
    return render(request, "studies/study.html", context)


@allow(*EVERYONE)
def group(request: Request, pk: int, number: int) -> HttpResponse:
    """The values of one group, which is counted from 1."""
    work = get_object_or_404(Study, pk=pk)
    if not 1 <= number <= len(work.groups):
        raise Http404
    series = work.series[number - 1]
    context = page_of(request, list(enumerate(series.values, 1)), VALUES_SHOWN)
    context |= {"work": work, "series": series, "number": number}
    return render(request, "studies/group.html", context)


@allow(Role.METROLOGIST)
def study_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that starts or changes a study and its levels."""
    record = None if pk is None else get_object_or_404(Study, pk=pk)
    return form_page(
        request,
        partial(forms.StudyForm, instance=record),
        lambda form: services.save_study(
            study=form.instance, levels=form.levels, by=request.user, reason=form.reason
        ),
        title=edit_title(record, _("Start a validation study")),
        record=record,
    )


@allow(Role.METROLOGIST)
def add(request: Request, pk: int, way: str) -> HttpResponse:
    """The form that adds groups: pasted, typed as summaries, or taken from results."""
    work = get_object_or_404(Study, pk=pk)
    make_form, title = _WAYS_IN[way]
    return form_page(
        request,
        make_form,
        lambda form: services.add_groups(study=work, groups=form.groups(work), by=request.user),
        title=title,
        record=work,
        button=_("Add"),
        template="studies/paste.html" if way == "paste" else "form.html",
        unit=work.unit,
    )


@allow(Role.METROLOGIST)
def exclude(request: Request, pk: int, number: int) -> HttpResponse:
    """The form that excludes a group or one of its values, or takes it back in."""
    work = get_object_or_404(Study, pk=pk)
    if not 1 <= number <= len(work.groups):
        raise Http404
    return form_page(
        request,
        partial(forms.ExcludeForm, initial=request.GET.dict()),
        lambda form: services.exclude(
            study=work, group=number, by=request.user, **form.cleaned_data
        ),
        title=_("Exclude data of “%(name)s”") % {"name": work.groups[number - 1]["name"]},
        record=work,
    )


@allow(Role.METROLOGIST)
def pool(request: Request, pk: int, purpose: Purpose) -> HttpResponse:
    """The page that asks why groups are pooled in spite of a failed test."""
    work = get_object_or_404(Study, pk=pk)
    return reason_page(
        request,
        work,
        lambda why: services.pool_anyway(study=work, purpose=purpose, by=request.user, reason=why),
        title=_("Pool in spite of the failed test"),
        lead=_("The report shows the failure, and your reason."),
    )


@allow(Role.METROLOGIST)
def adopt(request: Request, pk: int) -> HttpResponse:
    """The form that adopts figures, and so submits the study."""
    work = get_object_or_404(Study, pk=pk)
    if review := work.top_down:
        scale = "relative" if review["relative"] else "units"
        query = {"variant": work.variant, "since": review["since"], "scale": scale}
        return redirect(reverse("studies:uncertainty-adopt", args=[work.method.code], query=query))
    return form_page(
        request,
        partial(forms.AdoptForm, study=work),
        lambda form: services.adopt(
            study=work, figures=form.figures, by=request.user, reason=form.cleaned_data["reason"]
        ),
        title=_("Adopt figures"),
        lead=_(
            "Approval puts them into a draft of the method's next version. A figure more than a "
            "tenth below the computed one is queried, and the manager must give a reason."
        ),
        record=work,
        button=_("Submit"),
    )
