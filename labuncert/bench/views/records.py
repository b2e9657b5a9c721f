"""Lists and pages of titres and results."""

from typing import cast

from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page, reason_page
from labuncert.core.pages.lists import list_page
from labuncert.methods.models import Method
from labuncert.methods.stages import SharedStage

from .. import selectors
from ..chains import links_of
from ..filters import ResultFilters, TitreFilters
from ..models import Result, Titre
from ..preparations import Preparation, own_preparations
from ..repertoire import repertoire
from ..services import results as result_services
from ..services import titres as titre_services
from ..sources import SourceRecords
from ..standing import Examiner, Severity, examine

RESULTS_SHOWN = 100


@allow(*EVERYONE)
def titres(request: Request) -> HttpResponseBase:
    """The list of titres, blanks and curves."""
    used, unused = repertoire()
    return list_page(
        request,
        TitreFilters,
        Titre.objects.select_related("titrant", "analyst", "method"),
        "bench/titres.html",
        used=_preparations_of(used),
        unused=_preparations_of(unused),
    )


def _preparations_of(methods: list[Method]) -> list[tuple[Method, Preparation]]:
    return [(m, item) for m in methods if m.current for item in own_preparations(m.current)]


@allow(*EVERYONE)
def titre(request: Request, pk: int) -> HttpResponse:
    """The page of a titre, blank or curve, with its findings and the results that used it."""
    record = get_object_or_404(Titre, pk=pk)
    examiner = Examiner(laboratory=request.laboratory)
    findings = examiner.examine_titre(record) if record.is_current else []
    doubts = [finding for finding in findings if finding.severity != Severity.NOTE]
    context = {
        "record": record,
        "findings": findings,
        "state": doubts[0].state if doubts else record.state,
        "in_doubt": doubts,
        "rows": selectors.results(selectors.results_using(record))[:RESULTS_SHOWN],
        "links": links_of(record, examiner.records),
        "later_titres": Titre.objects.filter(titres=record)[:RESULTS_SHOWN],
        "again": Preparation.of_stage(record.version, cast("SharedStage", record.stage)),
        "next_order": selectors.due_orders().filter(method=record.method).first(),
    }
    return render(request, "bench/titre.html", context)


@allow(Role.ANALYST, Role.MANAGER)
def titre_withdraw(request: Request, pk: int) -> HttpResponse:
    """The page that withdraws a titre, with a reason."""
    record = get_object_or_404(Titre, pk=pk)
    return reason_page(
        request,
        record,
        lambda why: titre_services.withdraw_titre(titre=record, by=request.user, reason=why),
        title=_("Withdraw %(name)s") % {"name": record},
        lead=_("It can no longer be used, and results that rest on it are stopped."),
        button=_("Withdraw"),
    )


@allow(*EVERYONE)
def results(request: Request) -> HttpResponseBase:
    """The list of results."""
    return list_page(request, ResultFilters, selectors.results(), "bench/results.html")


@allow(*EVERYONE)
def result(request: Request, pk: int) -> HttpResponse:
    """A result's page, with its findings."""
    record = get_object_or_404(selectors.results(), pk=pk)
    waiting, examination = selectors.due_orders(), examine(record)
    variants = record.version.definition.determination.variants
    current = selectors.results().filter(sample=record.sample, status__in=Result.CURRENT)
    same_method = list(current.filter(method=record.method)) if record.variant else []
    context = {
        "record": record,
        "examination": examination,
        "findings": examination.findings if record.is_current else [],
        "state": examination.state,
        "in_doubt": examination.in_doubt,
        "next_order": waiting.filter(method=record.method).first() or waiting.first(),
        "retest": waiting.filter(sample=record.sample, method=record.method).first(),
        "links": links_of(record, SourceRecords(request.laboratory)),
        "followers": selectors.followers_of([record]).get(record.pk),
        "fellows": [item for item in reversed(same_method) if item.variant != record.variant],
        "lacks_variants": record.variant and set(variants) - {r.variant for r in same_method},
        "awaits_sources": record.built_on.filter(status=Result.Status.SUBMITTED).exists(),
    }
    return render(request, "bench/result.html", context)


@allow(Role.ANALYST)
def result_submit(request: Request, pk: int) -> HttpResponse:
    """The page that sends a draft for approval."""
    record = get_object_or_404(Result, pk=pk)
    return form_page(
        request,
        forms.Form,
        lambda form: result_services.submit_result(result=record, by=request.user),
        title=_("Submit %(name)s for approval") % {"name": record},
        record=record,
        button=_("Submit"),
    )


@allow(Role.ANALYST, Role.MANAGER)
def result_withdraw(request: Request, pk: int) -> HttpResponse:
    """The page that withdraws a result, with a reason."""
    record = get_object_or_404(Result, pk=pk)
    linked = selectors.linked_to(record)
    followers = (item for own in selectors.followers_of(linked).values() for item in own)
    along = dict.fromkeys([*linked[1:], *(item for item in followers if item.is_derived)])
    names = ", ".join(f"{item} ({item.quantity})" for item in along)
    return reason_page(
        request,
        record,
        lambda why: result_services.withdraw_result(result=record, by=request.user, reason=why),
        title=_("Withdraw %(name)s") % {"name": record},
        warnings=[_("These are withdrawn with it: %(names)s.") % {"names": names}] if along else [],
        lead=_("The result stays on record. A document that reports it comes under review.")
        if record.is_derived
        else _(
            "The result stays on record, and the sample goes back on the worklist for a retest. "
            "A document that reports it comes under review."
        ),
        button=_("Withdraw"),
    )
