"""Pages on which readings are typed, with the live result beside them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import Request, allow
from labuncert.core.errors import Refused
from labuncert.core.models import Record, Role, User
from labuncert.core.pages.form_pages import form_page, is_live
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use, version_for_titres
from labuncert.methods.stages import DETERMINATION, Origin
from labuncert.registry.models import Crm

from .. import selectors
from ..assessment import Assessment, assess_new, assess_test
from ..entry import Entry
from ..forms.entry import EntryForm
from ..handover import open_row
from ..models import Measurement, Result, Sample, Titre
from ..preparations import own_preparations
from ..retests import results_in_hand
from ..services import reentry, results, titres
from . import derived
from .live import Preview, live_context


@allow(Role.ANALYST)
def titre_new(request: Request, method: str) -> HttpResponse:
    """The page on which a titre, blank or curve is measured: the first, or `?stage=`."""
    try:
        version = version_for_titres(get_object_or_404(Method, code=method))
    except Refused:
        raise Http404 from None
    stages = {item.key: item for item in own_preparations(version)}
    stage = stages.get(request.GET.get("stage") or next(iter(stages), ""))
    if stage is None:
        raise Http404
    start = remembered(Titre, version, request.user, stage.key)
    return _entry_page(
        request,
        partial(EntryForm, version=version, stage_name=stage.key, start=start),
        lambda entry: ([assess_new(version, stage.key, entry)], False),
        lambda form: titres.determine_titre(
            method=version.method, stage=stage.key, entry=form.entry, by=request.user
        ),
        title=stage.action,
        version=version,
    )


@allow(Role.ANALYST)
def titre_correct(request: Request, pk: int) -> HttpResponse:
    """The page on which a titre, blank or curve is corrected."""
    titre = get_object_or_404(Titre, pk=pk)
    return _entry_page(
        request,
        _form_for(titre, Entry.of(titre), mode="correct"),
        lambda entry: ([titres.assess_titre_correction(titre, entry)], False),
        lambda form: titres.correct_titre(
            titre=titre, entry=form.entry, by=request.user, reason=form.cleaned_data["reason"]
        ),
        title=_("Correct %(record)s") % {"record": titre},
        version=titre.version,
        record=titre,
        lead=_("Drafts that use it are recomputed. Others are stopped if their figure changes."),
    )


@allow(Role.ANALYST)
def result_new(request: Request, sample: int, method: str) -> HttpResponse:
    """The page on which a sample's first portions are entered."""
    version = version_or_404(method)
    control = Crm.objects.filter(pk__in=Sample.objects.filter(pk=sample).values("crm")).first()

    whole = version.definition.determination

    def preview(entry: Entry) -> tuple[list[Assessment], bool]:
        if whole.inputs_from(Origin.RESULT):
            entry = replace(entry, sample=Sample.objects.filter(pk=sample).first())
        return assess_test(version, entry, control=control, laboratory=request.laboratory), False

    make_form = partial(EntryForm, version=version, stage_name=DETERMINATION)
    if is_live(request) and not whole.is_derived:
        # At every keystroke, so it reads nothing that the figures do not need.
        return _live_page(request, make_form(start=Entry([]), data=request.POST), preview)
    record = get_object_or_404(Sample, pk=sample)
    if whole.is_derived:
        return derived.calculate(request, record, version)
    if request.method == "GET" and (row := open_row(record, version.method_id)):
        return redirect(row.entry_url)
    current = results_in_hand(record, version.method_id)
    if request.method == "GET" and {item.variant for item in current} >= set(whole.variants):
        messages.info(request, _("This sample already has a result by that method."))
        return redirect(record if current[1:] else current[0])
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
        known=current if whole.outputs else [],
    )


@allow(Role.ANALYST)
def result_continue(request: Request, pk: int) -> HttpResponse:
    """The page on which portions are added to a draft."""
    result = get_object_or_404(Result, pk=pk)
    if result.is_derived:
        return redirect(result)
    if request.method == "GET" and (row := open_row(result.sample, result.method_id)):
        return redirect(row.entry_url)
    start, linked = replace(Entry.of(result), measured_at=None), selectors.linked_to(result)
    rows = sum(row.value is not None for row in result.calculation.rows)
    rows += max(1, *(item.calculation.needed for item in linked))

    def preview(entry: Entry) -> tuple[list[Assessment], bool]:
        continued = [reentry.assess_continuation(item, entry) for item in _in_order(linked)]
        return [assessment for assessment, _anew in continued], continued[0][1]

    return _entry_page(
        request,
        _form_for(result, start, mode="continue", fewest_rows=rows),
        preview,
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
    """The page on which a result is corrected, with the other outputs of its test."""
    result = get_object_or_404(Result, pk=pk)
    if result.is_derived:
        return derived.recalculate(request, result)
    start = Entry.of_test(selectors.outputs_with(result))

    def preview(entry: Entry) -> tuple[list[Assessment], bool]:
        assessments = [new for _old, new in reentry.assess_test_correction(result, entry)]
        names = list(result.version.definition.results)
        return sorted(assessments, key=lambda item: names.index(item.stage_name)), False

    return _entry_page(
        request,
        partial(
            EntryForm, version=result.version, stage_name=DETERMINATION, start=start, mode="correct"
        ),
        preview,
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


def _in_order(outputs: list[Result]) -> list[Result]:
    names = outputs[0].version.definition.determination.variants
    return sorted(
        outputs, key=lambda item: names.index(item.variant) if item.variant in names else 0
    )


def remembered(
    model: type[Titre | Result], version: MethodVersion, user: User, stage: str = ""
) -> Entry:
    """The instruments, CRM and titrant that this analyst used last, if they are still usable."""
    same = {"method": version.method_id} | ({"stage_key": stage} if stage else {})
    last = model.objects.filter(analyst=user, **same).order_by("-id").first()
    is_same = last is not None
    if last is None:
        last = Titre.objects.filter(analyst=user).order_by("-id").first()
    if last is None:
        return Entry([])
    used = Entry.of(last)
    return Entry(
        [],
        instruments={kind: item for kind, item in used.instruments.items() if item.is_usable},
        crms={
            s: crm
            for s, crm in used.crms.items()
            if crm.is_usable and is_same and last.version == version
        },
        titrant=used.titrant if is_same and used.titrant and used.titrant.is_usable else None,
    )
