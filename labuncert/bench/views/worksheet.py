"""A shift on one screen. Each row is sent by itself, to be shown or saved."""

from contextlib import suppress
from dataclasses import replace

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import reason_page
from labuncert.core.pages.forms import add_errors
from labuncert.core.records import audit
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import SHARED

from .. import handover, sheet, sheet_page
from ..assessment import Assessment, assess_test
from ..entry import Entry
from ..forms.worksheet import SheetForm
from ..models import Result, Sample, Titre, WorksheetRow
from ..preparations import needed_by
from ..repertoire import repertoire
from ..rounds import DUPLICATE_MARK
from ..services import reentry
from ..services.handover import discard_row
from ..services.rounds import find_sample, open_rounds, round_to_duplicate
from ..services.worksheet import (
    current_results,
    is_saved_in,
    keep_readings,
    part_for,
    require_draft,
    rest_of,
    row_sample,
    sample_for,
    save_row,
    start_afresh,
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
    """Show a method's worksheet. A POST previews, keeps or saves one row.

    `?sample=` starts in that sample's row. An open page asks again, with its settings.
    """
    version = version_or_404(method)
    if version.definition.determination.is_derived:
        text = _("“%(method)s” has no readings: it is calculated on a sample's page.")
        messages.info(request, text % {"method": version.method})
        return redirect("bench:samples")
    if request.method == "POST":
        return _row(request, version)
    open_rounds()
    if "analyst" in request.GET:
        form = SheetForm(version=version, start=Entry([]), data=request.GET)
    else:
        if request.session.get(_LAST_METHOD) != method:
            request.session[_LAST_METHOD] = method
        form = SheetForm(version=version, start=remembered(Result, version, request.user))
    key = request.GET.get("sample", "")
    wanted = Sample.objects.filter(pk=key).first() if key.isdecimal() and len(key) < 19 else None
    rows, blank = sheet_page.rows_html(version, request.user, wanted)
    context = {
        "version": version,
        "form": form,
        "portions": range(1, form.stage.portions + 1),
        "rows": rows,
        "wanted": wanted,
        "blank": blank,
        "methods": repertoire().with_readings,
        "next_method": sheet.next_method(version),
        "preparations": needed_by(version, form.moment),
        "in_force": _in_force(request, version, form),
    }
    return render(request, "bench/worksheet.html", context)


def _in_force(request: Request, version: MethodVersion, form: SheetForm) -> list[Titre]:
    """The titres, blanks and curves that a row would take under the page's settings."""
    if form.stage.inputs_from(*SHARED):
        form.allow_gaps()
        form.full_clean()
        entry = form.entry if form.is_bound else form.start
        with suppress(ValidationError):
            first = assess_test(version, entry, laboratory=request.laboratory)[0]
            return list(first.shared.values())
    return []


def _row(request: Request, version: MethodVersion) -> HttpResponse:
    # Someone else may have signed in since, in another tab, while this row was waiting.
    if request.POST.get("analyst") != str(request.user.pk):
        return render(request, "accounts/expired.html", status=403)
    form = SheetForm(version=version, start=Entry([]), data=request.POST)
    if "keep" in request.POST:
        form.allow_gaps()
    elif "save" not in request.POST:
        context = live_context(form, lambda entry: _preview(request, version, form, entry))
        return render(request, "bench/sheet_outcome.html", context)
    if not form.is_valid():
        return render(request, "bench/sheet_outcome.html", {"form": form}, status=422)
    try:
        row = (_keep if "keep" in request.POST else _save)(request, version, form)
    except ValidationError as error:
        add_errors(form, error)
        context = {"form": form, "row": _row_on_record(version, form)}
        return render(request, "bench/sheet_outcome.html", context, status=422)
    return render(request, "bench/sheet_row.html", {"row": row})


def _keep(request: Request, version: MethodVersion, form: SheetForm) -> sheet.SheetRow:
    data, entry, by = form.cleaned_data, form.entry, request.user
    with audit.writing():
        code, material = data["code"], data["material"]
        sample = sample_for(code=code, material=material, version=version, entry=entry, by=by)
        keep_readings(sample=sample, version=version, entry=entry, by=by, replaces=form.replaces)
    return sheet.row_for(sample, version)


def _save(request: Request, version: MethodVersion, form: SheetForm) -> sheet.SheetRow:
    result = save_row(
        code=form.cleaned_data["code"],
        material=form.cleaned_data["material"],
        version=version,
        entry=form.entry,
        by=request.user,
        replaces=form.replaces,
        afresh=form.cleaned_data["afresh"],
    )
    return sheet.row_of(result, version)


def _row_on_record(version: MethodVersion, form: SheetForm) -> sheet.SheetRow | None:
    """A refused row as the server has it, if its kept readings may be news to the page."""
    with suppress(ValidationError):
        sample = find_sample(form.cleaned_data.get("code", ""), form.entry.measured_at)
        if sample and (any(form.replaces.values()) or handover.open_row(sample, version.method_id)):
            return sheet.row_for(sample, version)
    return None


def _preview(
    request: Request, version: MethodVersion, form: SheetForm, entry: Entry
) -> tuple[list[Assessment], bool]:
    sample = row_sample(form.cleaned_data.get("code", ""), version, entry)
    if first := round_to_duplicate(form.cleaned_data.get("code", ""), entry.measured_at):
        form.round_named = _("Duplicate of %(sample)s") % {"sample": first}
        form.round_code = first.code + DUPLICATE_MARK
    elif sample and sample.round_at and sample.code != form.cleaned_data["code"]:
        form.round_named = form.round_code = sample.code
    known = current_results(sample, version, entry)
    row = handover.open_row(sample, version.method_id)
    if row and form.cleaned_data.get("afresh"):
        start_afresh(row, request.user)
    entry = handover.with_kept(entry, row, version.definition.determination, request.user, known)
    rest = replace(rest_of(entry, known), sample=sample)
    continued = []
    for result in known:
        own = part_for(result, entry)
        if result.is_draft or not (rest.has_readings and is_saved_in(result, own)):
            require_draft(result)
            own = handover.with_drafts_instruments(own, result)
            continued.append(reentry.assess_continuation(result, own))
    assessments = [assessment for assessment, _anew in continued]
    if rest.has_readings or not known:
        control = sample.crm if sample else None
        assessments += assess_test(version, rest, control=control, laboratory=request.laboratory)
    return assessments, any(anew for _assessment, anew in continued)


@allow(*EVERYONE)
def row_page(request: Request, pk: int) -> HttpResponse:
    """The readings that were kept for a test before it had a result, with their history."""
    return render(
        request, "bench/worksheet_row.html", {"row": get_object_or_404(WorksheetRow, pk=pk)}
    )


@allow(Role.ANALYST, Role.MANAGER)
def row_discard(request: Request, pk: int) -> HttpResponse:
    """The page that sets an unfinished row aside."""
    row = get_object_or_404(WorksheetRow, pk=pk)
    return reason_page(
        request,
        row,
        lambda reason: discard_row(row=row, by=request.user, reason=reason),
        title=_("Discard %(name)s") % {"name": row},
        button=_("Discard the row"),
    )
