"""Where a record of nonconforming work stands, and what its document freezes."""

from collections.abc import Iterable

from django.db.models import QuerySet
from django.utils.text import capfirst

from labuncert.bench import selectors as bench
from labuncert.bench.held import results_of
from labuncert.bench.models import Result
from labuncert.core.models import Laboratory
from labuncert.core.records import audit
from labuncert.core.records.database import record_of
from labuncert.documents.models import Document
from labuncert.documents.selectors import documents_about
from labuncert.documents.services import local_time, name_and_position

from ..corrective.selectors import actions, summary_of
from ..models import Nonconformity
from ..standing.watch import examine_listed
from .bodies import HeldResult, NonconformityBody, NonconformitySummary, ResultSummary
from .tracing import trace

MOST_PRINTED = 1000


def unreplaced_results(record: Nonconformity) -> QuerySet[Result]:
    """The held results that are current, and that no current result replaces."""
    standing = results_of(record.hold).filter(status__in=Result.CURRENT)
    return standing.exclude(replacements__status__in=Result.CURRENT)


def replacements_awaiting_approval(record: Nonconformity) -> QuerySet[Result]:
    """The results that replace held, approved ones, and are not yet approved themselves."""
    return Result.objects.filter(
        replaces__in=results_of(record.hold).filter(status=Result.Status.APPROVED),
        status__in=Result.OPEN,
    )


def documents_to_amend(record: Nonconformity) -> QuerySet[Document]:
    """The valid documents that report a held result which is no longer current."""
    gone = results_of(record.hold).exclude(status__in=Result.CURRENT)
    return documents_about(Result, gone.values("pk")).filter(status=Document.Status.VALID)


def held_results(record: Nonconformity) -> QuerySet[Result]:
    """All the results of the record's hold, oldest first, with their replacements loaded."""
    results = bench.results(results_of(record.hold)).order_by("pk")
    return results.prefetch_related(
        "replacements__sample__material__specifications", "replacements__sample__customer_record"
    )


def _held_result(result: Result) -> HeldResult:
    successor = next(iter(result.replacements.all()), None)
    return {
        "sample": result.sample.code,
        "old": _result_summary(result),
        "new": _result_summary(successor) if successor else None,
    }


def _result_summary(result: Result) -> ResultSummary:
    judgement = result.judgement
    return {
        "number": result.number,
        "reference": result.reference,
        "statement": result.statement,
        "decision": judgement.state[1] if judgement else None,
        "status": result.get_status_display(),
    }


def summary(record: Nonconformity) -> NonconformitySummary:
    """The report on nonconforming work, without its list of results."""
    source, erratum, opened = record_of(record.source), record.erratum, audit.entries(record)[0]
    reach = trace(source, erratum)
    return {
        "record": record.number,
        "source": f"{capfirst(source._meta.verbose_name)} {source}",
        "period": erratum.period,
        "description": record.description,
        "figures": erratum.figures or str(record.version or ""),
        "figures_applied": audit.entries(record).filter(action="recomputed").exists(),
        "opened_by": name_and_position(opened.user),
        "opened_at": local_time(opened.at, Laboratory.load()),
        "cause": record.hold.cause,
        "action": record.hold.action,
        "corrective_actions": [*map(summary_of, actions().filter(hold=record.hold).reverse())],
        "count": results_of(record.hold).count(),
        "lots": [lot.code for lot in reach.lots[:MOST_PRINTED]],
        "verifications": [f"{work} ({work.get_status_display()})" for work in reach.verifications],
        "documents": [
            f"{item.document} ({item.state[1]})"
            + (f" → {item.document.amendment}" if item.document.status == "amended" else "")
            for item in examine_listed(list(reach.documents[:MOST_PRINTED]))
        ],
    }


def content(record: Nonconformity, results: Iterable[Result] | None = None) -> NonconformityBody:
    """The summary, with these held results, or else the first `MOST_PRINTED` of them."""
    if results is None:
        results = held_results(record)[:MOST_PRINTED]
    return {**summary(record), "results": [_held_result(result) for result in results]}
