from functools import partial
from typing import Any, TypedDict

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result
from labuncert.bench.services.holds import newest_result_key
from labuncert.core.accounts.access import EVERYONE, Request, allow
from labuncert.core.errors import Refused
from labuncert.core.jobs import progress
from labuncert.core.jobs.pages import in_background, may_queue, post_later
from labuncert.core.models import Role
from labuncert.core.pages.form_pages import form_page
from labuncert.core.pages.lists import PAGE_SIZE, page_of
from labuncert.core.records.database import record_of
from labuncert.documents.languages import issuing_page

from ..control.forms import LiftForm
from ..lots.means import Mean, means
from ..models import Lot, Nonconformity, ProficiencyScore
from . import report, services
from .forms import ConfirmForm, FiguresForm, source_choices
from .preview import Change, Preview
from .tracing import SOURCES, trace

MOST_LISTED = 100
# An analysis of more results than this is left to a worker.
_MOST_AT_ONCE = 1000


class _Tally(TypedDict):
    # How many results change their figures, how many their decision, and the first of those.
    changed: int
    turned: int
    turning: list[Change]


@allow(*EVERYONE)
def impact(request: Request) -> HttpResponse:
    """Show what rests on a source and how corrected figures would change it, or offer sources."""
    source = record_of(request.GET.get("source", ""))
    if not isinstance(source, SOURCES):
        records = Nonconformity.objects.all()[:MOST_LISTED]
        return render(
            request, "quality/sources.html", {"offered": source_choices(), "records": records}
        )
    form = FiguresForm(source, request.GET)
    context: dict[str, Any] = {"source": source, "kind": source._meta.verbose_name, "form": form}
    if form.is_valid():
        preview = Preview(source, form.erratum, form.cleaned_data.get("version"))
        reach = trace(source, form.erratum)
        title = f"{_('Impact analysis')}: {source}"
        if preview.has_figures and (
            job := in_background(request, title, lambda: reach.results.count() > _MOST_AT_ONCE)
        ):
            return job
        context |= page_of(request, bench.results(reach.results), PAGE_SIZE)
        context |= {
            **_tally(preview, reach.results),
            "changes": [*map(preview.change, context["rows"])],
            "has_figures": preview.has_figures,
            "counts": {
                name: getattr(reach, name).count()
                for name in ("results", "titres", "lots", "documents")
            },
            "titres": reach.titres[:MOST_LISTED],
            "verifications": reach.verifications.select_related("instrument"),
            "lots": [
                (lot, _old_and_new_means(lot, preview, reach.results))
                for lot in reach.lots[:MOST_LISTED]
            ],
            "documents": reach.documents[:MOST_LISTED],
        }
    return render(request, "quality/impact.html", context)


def _tally(preview: Preview, results: QuerySet[Result]) -> _Tally:
    """One pass over all standing results, keeping only the first that change their decision."""
    changed, turned, listed = 0, 0, []
    standing = results.filter(status__in=Result.CURRENT)
    if progress.is_job():
        progress.start(_("Recalculating"), standing.count())
    for change in preview.changes(standing) if preview.has_figures else ():
        progress.advance()
        changed += change.statement != change.result.statement
        if change.changes_decision:
            turned += 1
            listed += [change] if turned <= MOST_LISTED else []
    return {"changed": changed, "turned": turned, "turning": listed}


def _old_and_new_means(
    lot: Lot, preview: Preview, results: QuerySet[Result]
) -> list[tuple[Mean, Mean]]:
    approved = results.filter(sample__lots=lot, status=Result.Status.APPROVED)
    new = {change.result.pk: change.new for change in preview.changes(approved) if change.new}
    return list(zip(means(lot, {}), means(lot, new), strict=True))


@allow(Role.METROLOGIST, Role.MANAGER)
def confirm(request: Request) -> HttpResponse:
    """Hold what rests on a source, and open a record of nonconforming work."""
    source = record_of(request.GET.get("source", ""))
    figures = FiguresForm(source, request.GET) if isinstance(source, SOURCES) else None
    if figures is None or not figures.is_valid():
        raise Http404
    count = trace(source, figures.erratum).results.filter(status__in=Result.CURRENT).count()
    erratum, version = figures.erratum, figures.cleaned_data.get("version")

    def save(form: ConfirmForm) -> Nonconformity | str:
        is_long = count > services.TURN and services.takes_effect(erratum, version, request.user)
        later = is_long and may_queue()
        record = services.confirm_impact(
            source=source,
            erratum=erratum,
            version=version,
            description=form.cleaned_data["reason"],
            signature=form.signature,
            most=0 if later else services.MOST_AT_ONCE,
        )
        if not later:
            return record
        path = reverse("quality:nonconformity-recalculate", args=[record.pk])
        sent = {"revision": record.revision, "form_token": record.number}
        return post_later(request, _recalculation(record), path, sent).get_absolute_url()

    return form_page(
        request,
        partial(ConfirmForm, request=request),
        save,
        title=_("Hold what rests on %(name)s") % {"name": source},
        lead=_(
            "Results to be held: %(n)s. This opens a record of nonconforming work. Corrected "
            "figures take effect when a metrologist confirms them, and make superseding results."
        )
        % {"n": count},
        button=_("Place the hold"),
    )


@allow(*EVERYONE)
def nonconformity(request: Request, pk: int) -> HttpResponse:
    """Show a record of nonconforming work, and what remains to be done."""
    record = get_object_or_404(Nonconformity, pk=pk)
    source = record_of(record.source)
    context = page_of(request, report.held_results(record), PAGE_SIZE)
    context |= {
        "record": record,
        "score": source if isinstance(source, ProficiencyScore) else None,
        "body": report.content(record, context["rows"]),
        "unreplaced": report.unreplaced_results(record).count(),
        "awaiting": report.replacements_awaiting_approval(record).count(),
        "outdated": report.documents_to_amend(record)[:MOST_LISTED],
    }
    return render(request, "quality/nonconformity.html", context)


@allow(Role.METROLOGIST)
def recalculate(request: Request, pk: int) -> HttpResponse:
    """Put a record's corrected figures in force, and supersede the results that they change."""
    record = get_object_or_404(Nonconformity, pk=pk)
    title, is_job = _recalculation(record), progress.is_job()

    def is_long() -> bool:
        return (
            request.method == "POST" and report.unreplaced_results(record).count() > services.TURN
        )

    if job := in_background(request, title, is_long):
        return job
    most, limited = 0 if is_job else services.MOST_AT_ONCE, not (is_job or may_queue())
    limit = _("Up to %(limit)s results are superseded in one run.") % {"limit": most}
    page = form_page(
        request,
        forms.Form,
        lambda form: services.recalculate(record=record, by=request.user, most=most),
        title=title,
        lead=limit if limited else "",
        record=record,
        button=_("Recalculate"),
    )
    if is_job and isinstance(page, HttpResponseRedirect):
        try:
            services.supersede_in_turns(record, by=request.user)
        except Refused as error:
            messages.error(request, " ".join(error.messages))
    return page


def _recalculation(record: Nonconformity) -> str:
    return _("Recalculate the results of %(name)s") % {"name": record}


@allow(Role.MANAGER)
def close(request: Request, pk: int) -> HttpResponse:
    """Ask for the cause and the action taken, and close a record of nonconforming work."""
    record = get_object_or_404(Nonconformity, pk=pk)
    summary = report.summary(record)
    unapplied = _(
        "No metrologist has put the corrected figures in force. Closing now rejects them, and "
        "releases the results as they are."
    )
    return issuing_page(
        request,
        partial(LiftForm, initial={"seen": newest_result_key()}),
        lambda form: services.close(record=record, by=request.user, **form.cleaned_data),
        title=_("Close %(name)s") % {"name": record},
        lead=_("This lifts the hold, accepts the results that still stand, and issues the record."),
        warnings=[unapplied] if summary["figures"] and not summary["figures_applied"] else [],
        record=record,
        button=_("Close and issue"),
    )
