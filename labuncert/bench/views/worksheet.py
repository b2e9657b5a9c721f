"""A shift on one screen. Each row is sent by itself, to be shown or saved."""

from dataclasses import replace

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.forms import add_errors
from labuncert.methods.models import MethodVersion

from .. import sheet
from ..assessment import Assessment, assess_test
from ..entry import Entry
from ..forms.worksheet import SheetForm
from ..models import Result
from ..preparations import needed_by
from ..repertoire import repertoire
from ..services import reentry
from ..services.rounds import find_sample, open_rounds
from ..services.worksheet import (
    current_results,
    is_saved_in,
    part_for,
    require_draft,
    rest_of,
    save_row,
)
from .entry import remembered, version_or_404
from .live import live_context

_LAST_METHOD = "worksheet"


@allow(Role.ANALYST)
def start(request: Request) -> HttpResponse:
    """Go to the worksheet of the method that was used last."""
    used, unused = repertoire().with_readings
    methods, last = [*used, *unused], request.session.get(_LAST_METHOD)
    method = next((item for item in methods if item.code == last), next(iter(methods), None))
    return (
        redirect("bench:worksheet-method", method.code) if method else redirect("methods:methods")
    )


@allow(Role.ANALYST)
def worksheet(request: Request, method: str) -> HttpResponse:
    """Show a method's worksheet. A POST previews or saves one row."""
    version = version_or_404(method)
    if version.definition.determination.is_derived:
        text = _("“%(method)s” has no readings: it is calculated on a sample's page.")
        messages.info(request, text % {"method": version.method})
        return redirect("bench:samples")
    if request.method == "POST":
        return _row(request, version)
    open_rounds()
    if request.session.get(_LAST_METHOD) != method:
        request.session[_LAST_METHOD] = method
    form = SheetForm(version=version, start=remembered(Result, version, request.user))
    context = {
        "version": version,
        "form": form,
        "portions": range(1, form.stage.portions + 1),
        "rows": sheet.rows(version, request.user),
        "blank": sheet.SheetRow(version.definition),
        "methods": repertoire().with_readings,
        "preparations": needed_by(version, form.moment),
    }
    return render(request, "bench/worksheet.html", context)


def _row(request: Request, version: MethodVersion) -> HttpResponse:
    # Someone else may have signed in since, in another tab, while this row was waiting.
    if request.POST.get("analyst") != str(request.user.pk):
        return render(request, "accounts/expired.html", status=403)
    form = SheetForm(version=version, start=Entry([]), data=request.POST)
    if "save" not in request.POST:
        context = live_context(form, lambda entry: _preview(request, version, form, entry))
        return render(request, "bench/sheet_outcome.html", context)
    if form.is_valid():
        data = form.cleaned_data
        try:
            result = save_row(
                code=data["code"],
                material=data["material"],
                version=version,
                entry=form.entry,
                by=request.user,
            )
        except ValidationError as error:
            add_errors(form, error)
        else:
            row = sheet.row_of(result, version)
            return render(request, "bench/sheet_row.html", {"row": row})
    return render(request, "bench/sheet_outcome.html", {"form": form}, status=422)


def _preview(
    request: Request, version: MethodVersion, form: SheetForm, entry: Entry
) -> tuple[list[Assessment], bool]:
    sample = find_sample(form.cleaned_data.get("code", ""), entry.measured_at)
    if sample and sample.round_at and sample.code != form.cleaned_data["code"]:
        form.found_round = sample
    known = current_results(sample, version, entry)
    rest = replace(rest_of(entry, known), sample=sample)
    continued = []
    for result in known:
        own = part_for(result, entry)
        if result.is_draft or not (rest.has_readings and is_saved_in(result, own)):
            require_draft(result)
            continued.append(reentry.assess_continuation(result, own))
    assessments = [assessment for assessment, _anew in continued]
    if rest.has_readings or not known:
        control = sample.crm if sample else None
        assessments += assess_test(version, rest, control=control, laboratory=request.laboratory)
    return assessments, any(anew for _assessment, anew in continued)
