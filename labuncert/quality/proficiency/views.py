"""The pages of rounds and scores."""

from functools import partial

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labuncert.bench.models import Order, Result
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.pages.form_pages import edit_title, form_page, reason_page
from labuncert.core.pages.lists import list_page

from ..models import ProficiencyRound, ProficiencyScore
from . import selectors, services
from .filters import RoundFilters, ScoreFilters
from .forms import FiguresForm, RoundForm
from .pictures import score_chart
from .services import ORGANISERS

MOST_CHARTED = 500


@allow(*EVERYONE)
def rounds(request: Request) -> HttpResponseBase:
    """The list of rounds, each with the worst of its scores."""
    queryset = ProficiencyRound.objects.prefetch_related("scores")
    return list_page(request, RoundFilters, queryset, "quality/proficiency/rounds.html")


@allow(*EVERYONE)
def scores(request: Request) -> HttpResponseBase:
    """The chart and list of scores over the years."""

    def chart() -> str:
        chosen = ScoreFilters(request.GET, queryset=selectors.scores(), request=request)
        return score_chart(selectors.rows_of(chosen.qs[:MOST_CHARTED]))

    template = "quality/proficiency/scores.html"
    return list_page(request, ScoreFilters, selectors.scores(), template, chart=chart)


@allow(*EVERYONE)
def round_page(request: Request, pk: int) -> HttpResponse:
    """A round's progress, or its scores. It shows no value until all results are reported."""
    round = get_object_or_404(ProficiencyRound, pk=pk)
    samples = round.samples.order_by("pk")
    current = Result.objects.filter(sample__in=samples, status__in=Result.CURRENT)
    waiting = Order.objects.filter(sample__in=samples, status__in=Order.OPEN)
    context = {
        "round": round,
        "samples": samples,
        "results": current.select_related("sample", "analyst").order_by("sample_id", "pk"),
        "waiting": waiting.select_related("sample", "method"),
        "rows": selectors.scores().filter(round=round).order_by("pk"),
    }
    return render(request, "quality/proficiency/round.html", context)


@allow(*ORGANISERS)
def round_form(request: Request, pk: int | None = None) -> HttpResponse:
    """The form that starts a round, or changes one that is not yet reported."""
    record = None if pk is None else get_object_or_404(ProficiencyRound, pk=pk)
    return form_page(
        request,
        partial(RoundForm, instance=record),
        lambda form: services.save_round(
            round=form.instance,
            codes=form.cleaned_data["codes"],
            methods=form.cleaned_data["methods"],
            by=request.user,
            reason=form.reason,
        ),
        title=edit_title(record, _("Start a round")),
        record=record,
    )


@allow(*ORGANISERS)
def report(request: Request, pk: int) -> HttpResponse:
    """The page that lists the results to send, and fixes them as those that are scored."""
    round = get_object_or_404(ProficiencyRound, pk=pk)
    try:
        results, obstacles = services.results_to_report(round), []
    except ValidationError as error:
        results, obstacles = [], error.messages
    return form_page(
        request,
        forms.Form,
        lambda form: services.report_round(round=round, by=request.user),
        title=_("Report the results of %(name)s") % {"name": round},
        lead=_(
            "Do this when you send them. They are scored as they are printed here, and no later "
            "correction or retest changes that."
        ),
        warnings=obstacles if request.method == "GET" else [],
        record=round,
        template="quality/proficiency/report.html",
        results=results,
        button=_("Report the results"),
    )


@allow(*ORGANISERS)
def cancel(request: Request, pk: int) -> HttpResponse:
    """The page that asks why a round is given up."""
    round = get_object_or_404(ProficiencyRound, pk=pk)
    return reason_page(
        request,
        round,
        lambda why: services.cancel_round(round=round, by=request.user, reason=why),
        title=_("Cancel %(name)s") % {"name": round},
        button=_("Cancel the round"),
    )


@allow(*EVERYONE)
def score_page(request: Request, pk: int) -> HttpResponse:
    """One score, with its figures as they were typed, and their history."""
    score = get_object_or_404(selectors.scores(), pk=pk)
    return render(request, "quality/proficiency/score.html", {"score": score, "rows": [score]})


@allow(*ORGANISERS)
def figures(request: Request, pk: int) -> HttpResponse:
    """The form for the figures that score a result."""
    score = get_object_or_404(ProficiencyScore, pk=pk)
    result, back = score.result, score.round.get_absolute_url()

    def save(form: FiguresForm) -> str:
        services.save_figures(score=form.instance, by=request.user, reason=form.reason)
        return back

    if score.round.kind == ProficiencyRound.Kind.ANALYSTS:
        lead = _("All analysts' results for this quantity are scored against their consensus.")
    else:
        lead = f"{result.sample}: {result.statement}."
    return form_page(
        request,
        partial(FiguresForm, instance=score),
        save,
        title=f"{score.round}: {result.quantity}",
        lead=f"{lead} {_('A score that calls for action opens nonconforming work.')}",
        record=score,
        back=back,
    )
