"""The documents that some audit entries could have put in doubt. It errs towards too many."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Max, Min, Q, QuerySet
from django.db.models.functions import Lower

from labuncert.bench.held import within_reach
from labuncert.bench.kept import MOST_ENTRIES, samples_changed
from labuncert.bench.models import ControlLimits, Hold, Result, Sample, SourceCondition, Titre
from labuncert.bench.standing import Examiner
from labuncert.bench.tracing import keys_built_on, results_resting_on, titres_resting_on
from labuncert.core.models import AuditEntry, Laboratory, Record
from labuncert.core.records import audit
from labuncert.core.records.database import record_of
from labuncert.documents.models import Document, Subject
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.studies.models import SamplingStudy
from labuncert.verification.models import Verification

from ..models import Lot

# Changing only these puts no stored result in doubt.
_HARMLESS = {"revision", "notes", "name", "in_use", "in_service", "file"}
# With more changed sources than this, it is quicker to examine everything.
_MOST_SOURCES = 50


def routinely_reached(entries: QuerySet[AuditEntry]) -> set[int] | None:
    """As `documents_reached`, in a few queries. None unless the entries are all routine work."""
    changes = list(entries.values_list("record_type", "record_id")[:MOST_ENTRIES])
    samples = samples_changed(changes) if len(changes) < MOST_ENTRIES else None
    if samples is None:
        return None
    issued = {key for label, key in changes if label == Document._meta.label_lower}
    results = Result.objects.filter(sample__in=samples).values("pk")
    studies = _documents_about(SamplingStudy, _studies_of(samples))
    return issued.union(_documents_about(Result, results).union(studies))


def documents_reached(entries: QuerySet[AuditEntry]) -> set[int] | None:
    """The keys of the documents that these entries could put in doubt, or None for all."""
    edits = [*_edits(entries, Calibration), *_edits(entries, Instrument)]
    edits += [*_edits(entries, Crm), *_edits(entries, Titrant)]
    titres = _entries_for(entries, Titre).filter(action__in=("superseded", "withdrawn"))
    holds = Hold.objects.filter(pk__in=_entries_for(entries, Hold).values("record_id"))
    rezoned = any("time_zone" in edit.fields for edit in _edits(entries, Laboratory))
    if rezoned or len(edits) + titres.count() + holds.count() > _MOST_SOURCES:
        return None

    conditions = [condition for edit in edits if (condition := _condition(edit))]
    conditions += [
        SourceCondition(source=f"{entry.record_type}:{entry.record_id}") for entry in titres
    ]
    conditions += [item for hold in holds if (item := hold.condition or hold.check_reach)]
    changed = _entries_for(entries, Result).exclude(action__in=("entered", "submitted", "approved"))
    doubted = [Result.objects.filter(pk__in=changed.values("record_id"))]
    samples = _entries_for(entries, Sample, excluding="added").values("record_id")
    doubted += [Result.objects.filter(sample__in=samples)]
    # Outputs of the same readings stand together.
    of_outputs = doubted[0].exclude(variant="").values("sample")
    doubted += [Result.objects.filter(sample__in=of_outputs)]
    crms = [edit.record for edit in edits if isinstance(edit.record, Crm)]
    held = (record_of(hold.condition.source) for hold in holds if hold.condition)
    questioned = [*crms, *(record for record in held if isinstance(record, Crm))]
    doubted += [Result.objects.filter(control=crm) for crm in questioned]
    doubted += [*map(results_resting_on, conditions), *_verified_with(crms, entries)]
    if conditions:
        # These are judged by their titres' corrections, which may rest on other records.
        corrected = Titre.objects.filter(status=Titre.Status.SUPERSEDED)
        current = Result.objects.filter(status__in=Result.CURRENT)
        doubted += [current.filter(titre__in=corrected), current.filter(titres__in=corrected)]
    doubted += [Result.objects.filter(pk=hold.control_id) for hold in holds if hold.control_id]
    for limits in ControlLimits.objects.filter(
        pk__in=_entries_for(entries, ControlLimits).values("record_id")
    ):
        doubted.append(
            Result.objects.filter(control=limits.crm, measured_at__gte=limits.valid_from)
        )
    results = [*doubted, *map(within_reach, holds), *_vouched_for(doubted, changed)]

    subjects = [_documents_about(Lot, _entries_for(entries, Lot).values("record_id"))]
    subjects += [
        _documents_about(Titre, titres_resting_on(item).values("pk")) for item in conditions
    ]
    if edits or holds:
        subjects.append(_documents_about(Verification, Verification.objects.values("pk")))
    for queryset in results:
        works = Verification.results.through.objects.filter(result__in=queryset.values("pk"))
        subjects += [
            _documents_about(Result, queryset.values("pk")),
            _documents_about(Result, keys_built_on(queryset)),
            _documents_about(Verification, works.values("verification")),
        ]
    if SamplingStudy.objects.exclude(approved_at=None).exists():
        # A new result counts too: it may take the place of one that a study has lost.
        entered = Result.objects.filter(pk__in=_entries_for(entries, Result).values("record_id"))
        studies = [_studies_of(queryset.values("sample")) for queryset in (entered, *results)]
        studies.append(_entries_for(entries, SamplingStudy).values("record_id"))
        subjects += [_documents_about(SamplingStudy, keys) for keys in studies]
    keys = {key for query in subjects for key in query}
    keys |= set(_entries_for(entries, Document).values_list("record_id", flat=True))
    return keys


def _studies_of(samples: Any) -> QuerySet[Any]:
    """The keys of the sampling studies that are drawn from any of these samples."""
    return SamplingStudy.samples.through.objects.filter(sample__in=samples).values("samplingstudy")


def _entries_for(
    entries: QuerySet[AuditEntry], model: type[Record], *, excluding: str = ""
) -> QuerySet[AuditEntry]:
    # Lower() keeps SQLite to these few entries, away from the index of kinds.
    own = entries.alias(kind=Lower("record_type")).filter(kind=model._meta.label_lower)
    return own.exclude(action=excluding).order_by()


def _documents_about(model: type[Record], keys: Any) -> QuerySet[Subject, int]:
    subjects = Subject.objects.filter(record_type=model._meta.label_lower, record_id__in=keys)
    return subjects.values_list("document", flat=True)


@dataclass(frozen=True)
class _Edit:
    record: Record
    # Its content before the entries, which is empty for a new record.
    before: dict[str, Any]
    fields: set[str]


def _edits(entries: QuerySet[AuditEntry], model: type[Record]) -> Iterator[_Edit]:
    """Each record that the entries are about, with the fields that any of them changed."""
    own = _entries_for(entries, model)
    for record in model._default_manager.filter(pk__in=own.values("record_id")):
        new = list(own.filter(record_id=record.pk).order_by("sequence"))
        last = audit.entries(record).filter(sequence__lt=new[0].sequence).last()
        before = json.loads(last.content) if last else {}
        contents = (json.loads(entry.content) for entry in new)
        changed = {name for now in contents for name in now if before.get(name) != now[name]}
        if changed - _HARMLESS:
            yield _Edit(record, before, changed - _HARMLESS)


def _condition(edit: _Edit) -> SourceCondition | None:
    """What may rest on the changed figures. A certificate can displace any of its instrument's."""
    record, just_added = edit.record, edit.record.revision == 1
    if isinstance(record, Calibration):
        first = record.calibrated_on if just_added else None
        return SourceCondition(source=record.instrument.reference, first=first)
    if isinstance(record, Instrument) and edit.fields == {"outages"}:
        starts = [outage[0] for outage in record.outages if outage not in edit.before["outages"]]
        # A day earlier, because these are not in the laboratory's zone.
        first = datetime.fromisoformat(min(starts)).date() - timedelta(days=1) if starts else None
        return SourceCondition(source=record.reference, first=first)
    return None if just_added else SourceCondition(source=record.reference)


def _verified_with(crms: list[Crm], entries: QuerySet[AuditEntry]) -> Iterator[QuerySet[Result]]:
    """The results of analysers whose reference samples may have another value now."""
    samples = Result.objects.filter(pk__in=_entries_for(entries, Result).values("record_id"))
    used = Q(crms__in=crms) | Q(results__sample__in=samples.values("sample"))
    if works := {work.reference for work in Verification.objects.filter(used).only("pk")}:
        yield Result.objects.filter(calibrations__basis__in=works)


def _vouched_for(
    doubted: list[QuerySet[Result]], changes: QuerySet[AuditEntry]
) -> Iterator[QuerySet[Result]]:
    """The results around controls that may have ceased to be good, at any time that they had."""
    times: dict[tuple[int, str], list[datetime]] = {}
    for results in doubted:
        by_quantity = results.filter(control__isnull=False).order_by().values("method", "variant")
        for row in by_quantity.annotate(first=Min("measured_at"), last=Max("measured_at")):
            times.setdefault((row["method"], row["variant"]), []).extend(
                (row["first"], row["last"])
            )
    for control in Result.objects.filter(pk__in=changes.values("record_id"), control__isnull=False):
        contents = (json.loads(entry.content) for entry in audit.entries(control))
        former = (datetime.fromisoformat(content["measured_at"]) for content in contents)
        times[control.method_id, control.variant].extend(former)
    examiner = Examiner()
    for (method, variant), moments in times.items():
        history = examiner.controls(method, variant)
        start, end = (
            history.stretch((min(moments), 0)).start,
            history.stretch((max(moments), 2**63)).end,
        )
        around = Q(measured_at__gte=start.result.measured_at) if start else Q()
        around &= Q(measured_at__lte=end.result.measured_at) if end else Q()
        yield Result.objects.filter(around, method=method, variant=variant)
