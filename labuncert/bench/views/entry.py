"""Pages on which readings are typed, with the live result beside them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from django.contrib import messages
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.models import Record, Role, User
from labuncert.core.pages.form_pages import form_page, is_live
from labuncert.core.pages.forms import add_errors
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.registry.models import Crm

from ..assessment import Assessment, assess_new
from ..entry import Entry, is_cell
from ..forms.entry import EntryForm
from ..models import Measurement, Result, Sample, Titre
from ..retests import result_in_hand
from ..services import reentry, results, titres
from ..standing import Examiner
from ..standing.controls import Control

# An assessment, and whether it starts a new result.
Preview = Callable[[Entry], tuple[Assessment, bool]]


@allow(Role.ANALYST)
def titre_new(request: Request, method: str) -> HttpResponse:
    """The page on which a titre is determined."""
    version = version_or_404(method)
    if version.definition.standardisation is None:
        raise Http404
    start = remembered(Titre, version, request.user)
    return _entry_page(
        request,
        partial(EntryForm, version=version, stage_name="standardisation", start=start),
        lambda entry: (assess_new(version, "standardisation", entry), False),
        lambda form: titres.determine_titre(
            method=version.method, entry=form.entry, by=request.user
        ),
        title=_("Determine the titre"),
        version=version,
    )


@allow(Role.ANALYST)
def titre_correct(request: Request, pk: int) -> HttpResponse:
    """The page on which a titre is corrected."""
    titre = get_object_or_404(Titre, pk=pk)
    return _entry_page(
        request,
        _form_for(titre, Entry.of(titre), mode="correct"),
        lambda entry: (titres.assess_titre_correction(titre, entry), False),
        lambda form: titres.correct_titre(
            titre=titre, entry=form.entry, by=request.user, reason=form.cleaned_data["reason"]
        ),
        title=_("Correct %(record)s") % {"record": titre},
        version=titre.version,
        record=titre,
        lead=_(
            "Drafts that use this titre are recomputed. Others are stopped if their figure changes."
        ),
    )


@allow(Role.ANALYST)
def result_new(request: Request, sample: int, method: str) -> HttpResponse:
    """The page on which a sample's first portions are entered."""
    version = version_or_404(method)
    control = Crm.objects.filter(pk__in=Sample.objects.filter(pk=sample).values("crm")).first()

    def preview(entry: Entry) -> tuple[Assessment, bool]:
        return assess_new(
            version, "determination", entry, control=control, laboratory=request.laboratory
        ), False

    make_form = partial(EntryForm, version=version, stage_name="determination")
    if is_live(request):
        # At every keystroke, so it reads nothing that the figures do not need.
        return _live_page(request, make_form(start=Entry([]), data=request.POST), preview)
    record = get_object_or_404(Sample, pk=sample)
    current = result_in_hand(record, version.method_id, "")
    if current and request.method == "GET":
        messages.info(request, _("This sample already has a result by that method."))
        return redirect(current)
    return _entry_page(
        request,
        partial(make_form, start=remembered(Result, version, request.user)),
        preview,
        lambda form: results.enter_result(
            sample=record,
            method=version.method,
            entry=form.entry,
            by=request.user,
            submit=_submits(request),
        ),
        title=record.code,
        version=version,
        sample=record,
        back=record.get_absolute_url(),
    )


@allow(Role.ANALYST)
def result_continue(request: Request, pk: int) -> HttpResponse:
    """The page on which portions are added to a draft."""
    result = get_object_or_404(Result, pk=pk)
    start, calculation = replace(Entry.of(result), measured_at=None), result.calculation
    rows = sum(row.value is not None for row in calculation.rows) + max(calculation.needed, 1)
    return _entry_page(
        request,
        _form_for(result, start, mode="continue", fewest_rows=rows),
        partial(reentry.assess_continuation, result),
        lambda form: results.add_portions(
            result=result, entry=form.entry, by=request.user, submit=_submits(request)
        ),
        title=_("More portions of %(sample)s") % {"sample": result.sample},
        version=result.version,
        record=result,
        sample=result.sample,
    )


@allow(Role.ANALYST)
def result_correct(request: Request, pk: int) -> HttpResponse:
    """The page on which a result is corrected."""
    result = get_object_or_404(Result, pk=pk)
    return _entry_page(
        request,
        _form_for(result, Entry.of(result), mode="correct"),
        lambda entry: (reentry.assess_correction(result, entry), False),
        lambda form: results.correct_result(
            result=result,
            entry=form.entry,
            by=request.user,
            reason=form.cleaned_data["reason"],
            submit=_submits(request),
        ),
        title=_("Correct %(record)s") % {"record": result},
        version=result.version,
        record=result,
        sample=result.sample,
        lead=result.status == Result.Status.APPROVED
        and _("This makes a new result. The approved one stands until the new one is approved."),
    )


def _entry_page(
    request: Request,
    make_form: Callable[..., EntryForm],
    preview: Preview,
    save: Callable[[EntryForm], Record],
    **context: Any,
) -> HttpResponse:
    if is_live(request):
        return _live_page(request, make_form(data=request.POST), preview)
    return form_page(request, make_form, save, template="bench/entry.html", **context)


def _live_page(request: Request, form: EntryForm, preview: Preview) -> HttpResponse:
    time_changed = request.headers.get("X-Changed") == "measured_at"
    return render(
        request, "bench/live.html", live_context(form, preview) | {"time_changed": time_changed}
    )


def live_context(form: EntryForm, preview: Preview) -> dict[str, Any]:
    """The context that shows the figures and faults of a form while it is being typed."""
    # What is still empty is no fault while the analyst is typing.
    for field in form.fields.values():
        field.required = False
    form.full_clean()
    entry = form.entry
    try:
        assessment, fresh_start = preview(entry)
    except ValidationError as error:
        add_errors(form, error)
        return {"form": form}
    unreadable = set(form.errors)
    faults = {name: errors for name, errors in assessment.errors.items() if name not in unreadable}
    if not any(portion.readings for portion in entry.portions):
        faults.pop(NON_FIELD_ERRORS, None)
    add_errors(form, ValidationError(faults))
    calculation = None if unreadable & set(form.setting_names) else assessment.calculation
    if calculation is None:
        return {"form": form, "assessment": assessment}
    values = {n: row.value for n, row in zip(assessment.portions, calculation.rows, strict=True)}
    done = [n for n, value in values.items() if value is not None]
    saved = len(form.start.portions) if fresh_start else 0
    # A figure that leaves out a faulty reading must not pass for the result.
    faulty = any(is_cell(name) for name in form.errors)
    return {
        "form": form,
        "assessment": assessment,
        "fresh_start": fresh_start,
        "calc": None if faulty else calculation,
        "control": None if faulty else control_being_typed(assessment),
        "in_doubt": assessment.control,
        "values": values,
        "rows_needed": max([saved, *done]) + calculation.needed,
    }


def control_being_typed(assessment: Assessment) -> Control | None:
    """The verdict that a control sample would get, were it saved now."""
    if assessment.control is None or assessment.calculation is None:
        return None
    unsaved = Result(
        version=assessment.version,
        variant=assessment.stage.variant(assessment.entry.answers),
        control=assessment.control,
        measured_at=assessment.measured_at,
        snapshot=assessment.calculation.dump(),
    )
    examiner = Examiner(laboratory=assessment.records.laboratory)
    return examiner.controls(assessment.version.method_id, unsaved.variant).judge(unsaved)


def _form_for(measurement: Measurement, start: Entry, **kwargs: Any) -> Callable[..., EntryForm]:
    return partial(
        EntryForm,
        version=measurement.version,
        stage_name=measurement.stage_name,
        start=start,
        **kwargs,
    )


def version_or_404(code: str) -> MethodVersion:
    """The current version of the method in use that has this code."""
    version = get_object_or_404(methods_in_use(), code=code).current
    if version is None:
        raise Http404
    return version


def _submits(request: Request) -> bool:
    return "draft" not in request.POST


def remembered(model: type[Titre | Result], version: MethodVersion, user: User) -> Entry:
    """The instruments, CRM and titrant that this analyst used last, if they are still usable."""
    last = model.objects.filter(analyst=user, method=version.method_id).order_by("-id").first()
    if last is None:
        last = Titre.objects.filter(analyst=user).order_by("-id").first()
    if last is None:
        return Entry([])
    used = Entry.of(last)
    return Entry(
        [],
        instruments={kind: item for kind, item in used.instruments.items() if item.is_usable},
        crms={s: crm for s, crm in used.crms.items() if crm.is_usable and last.version == version},
        titrant=used.titrant
        if used.titrant and used.titrant.is_usable and last.method == version.method
        else None,
    )
