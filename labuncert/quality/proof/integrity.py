"""Has anything been altered? Everything is read in chunks, as it was at one moment."""

import hashlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from labuncert.bench.customers import wrongly_linked
from labuncert.bench.models import Measurement, Result, Titre
from labuncert.bench.selectors import for_calculations
from labuncert.core.jobs import progress
from labuncert.core.models import Attachment, AuditEntry, ChainHead, Record, Role
from labuncert.core.records import audit, guards
from labuncert.core.records.database import consistent_snapshot, in_chunks
from labuncert.documents.models import Document
from labuncert.methods.calculation import Calculation, FittedCurve
from labuncert.methods.evaluation import evaluate
from labuncert.studies.characterisation import recomputing as characterisations
from labuncert.studies.models import Characterisation, SamplingStudy, Study
from labuncert.studies.sampling import report as sampling
from labuncert.studies.validation import recomputing as studies
from labuncert.verification import proof as verifications
from labuncert.verification.models import Verification

from ..models import ProficiencyScore
from ..proficiency import scoring

# Who may read the audit trail, and check it.
ASSESSORS = (Role.METROLOGIST, Role.MANAGER, Role.AUDITOR, Role.ADMINISTRATOR)
MOST_FAULTS_SHOWN = 1000
# Relative. It allows for another processor's or library's last digits.
TOLERANCE = 1e-9
_CHUNK = 250


@dataclass(frozen=True)
class Progress:
    """How many items of a stage have been checked so far."""

    stage: str
    done: int
    finished: bool = False


@dataclass(frozen=True)
class Fault:
    """Something that is altered, missing or unreadable, in words for the user."""

    text: str


Report = Iterator[Progress | Fault]


def verify(head: str = "") -> Report:
    """Check the audit chain, records, files, calculations and triggers, yielding as it goes.

    `head` is a chain head copied from a printed document, which the chain must contain.
    """
    with consistent_snapshot():
        if head:
            yield from _check_printed_head(head)
        yield from _with_progress(_("Audit entries"), _check_chain(), [AuditEntry])
        yield from _with_progress(_("Records"), _check_records(), _record_models())
        yield from _with_progress(_("Stored files"), _check_files(), [Attachment])
        yield from _with_progress(
            _("Recomputed titres and results"), _check_calculations(), [Titre, Result]
        )
        yield from _with_progress(_("Recomputed verifications and studies"), _check_works())
        missing = {trigger.name for trigger in guards.expected(connection)} - set(
            guards.installed(connection)
        )
        for name in sorted(missing):
            yield Fault(
                _("The database trigger %(name)s is missing. “labuncert migrate” restores it.")
                % {"name": name}
            )


def _with_progress(stage: str, steps: Iterator[int | Fault], of: Sequence[Any] = ()) -> Report:
    """`of` are the models whose rows the steps count, for a job's progress bar."""
    done = 0
    if progress.is_job():
        progress.start(stage, sum(model._default_manager.count() for model in of) or None)
    for step in steps:
        if isinstance(step, Fault):
            yield step
        else:
            done += step
            progress.advance(step)
            yield Progress(stage, done)
    yield Progress(stage, done, finished=True)


def _record_models() -> list[type[Record]]:
    return [model for model in apps.get_models() if issubclass(model, Record)]


def _check_printed_head(head: str) -> Iterator[Fault]:
    match = re.fullmatch(r"(?:([0-9]{1,18}):)?([0-9a-f]{64})", "".join(head.split()).lower())
    if match is None:
        yield Fault(
            _("A chain head is a number, a colon and 64 letters and digits. Copy it again.")
        )
    elif not AuditEntry.objects.filter(
        hash=match[2], **({"sequence": match[1]} if match[1] else {})
    ).exists():
        yield Fault(
            _(
                "The chain does not hold this head: it was rewritten or cut short, or the head "
                "was miscopied."
            )
        )


def _check_chain() -> Iterator[int | Fault]:
    sequence, previous = 0, ChainHead().hash
    for chunk in _chunks(AuditEntry.objects.all()):
        for entry in chunk:
            if isinstance(entry, Fault):
                yield entry
                continue
            where = {"n": entry.sequence, "label": entry.label}
            if entry.sequence != sequence + 1:
                yield _missing(sequence + 1, entry.sequence - 1)
            elif entry.previous_hash != previous:
                yield Fault(
                    _("Audit entry %(n)s (%(label)s) does not follow from the one before.") % where
                )
            if entry.hash != audit.hash_of(entry):
                yield Fault(_("Audit entry %(n)s (%(label)s) has been altered.") % where)
            sequence, previous = entry.sequence, entry.hash
        yield len(chunk)
    head = ChainHead.objects.first() or ChainHead()
    if head.sequence > sequence:
        yield _missing(sequence + 1, head.sequence)
    elif (head.sequence, head.hash) != (sequence, previous):
        yield Fault(_("The chain's head does not match its last entry."))


def _missing(first: int, last: int) -> Fault:
    numbers = first if first == last else f"{first}–{last}"
    return Fault(_("Audit entry %(n)s is missing.") % {"n": numbers})


def _check_records() -> Iterator[int | Fault]:
    for model in _record_models():
        entries = AuditEntry.objects.filter(record_type=model._meta.label_lower)
        subjects = ["subjects"] if model is Document else []
        for chunk in _chunks(model._default_manager.prefetch_related(*subjects)):
            records = [record for record in chunk if isinstance(record, Record)]
            links = _links_of(model, [record.pk for record in records])
            yield from _check_each(chunk, partial(_compare, audit.last_entries(records), links))
        gone = entries.filter(~Exists(model._default_manager.filter(pk=OuterRef("record_id"))))
        for label in gone.order_by().values_list("label", flat=True).distinct().iterator():
            yield Fault(
                _("%(record)s has been deleted.")
                % {"record": f"{model._meta.verbose_name} {label}"}
            )
    for sample in wrongly_linked():
        text = _("Sample %(sample)s is linked to another customer than the one that it names.")
        yield Fault(text % {"sample": sample})


def _links_of(model: type[Record], keys: list[int]) -> dict[int, dict[str, list[int]]]:
    """Each record's many-to-many links, as its audited content has them."""
    fields: Any = model._meta.many_to_many
    links = {key: {field.name: list[int]() for field in fields} for key in keys}
    for field in fields:
        own, other = field.m2m_field_name(), field.m2m_reverse_field_name()
        rows = field.remote_field.through.objects.filter(**{f"{own}__in": keys})
        for key, linked in sorted(rows.values_list(own, other)):
            links[key][field.name].append(linked)
    return links


def _compare(
    latest: dict[Record, AuditEntry], links: dict[int, dict[str, list[int]]], record: Record
) -> str:
    """How a record differs from its last audit entry, or nothing."""
    entry = latest.get(record)
    if entry is None:
        return _("It is not in the audit trail.")
    names = audit.differences(record, entry, links[record.pk])
    if isinstance(record, Document) and set(map(str, record.subjects.all())) != set(
        record.content["records"]
    ):
        names.append("subjects")
    return (
        _("It differs from the audit trail in: %(fields)s.") % {"fields": ", ".join(names)}
        if names
        else ""
    )


def _check_files() -> Iterator[int | Fault]:
    def check(file: Attachment) -> str:
        data = Attachment.objects.values_list("data", flat=True).get(pk=file.pk)
        return (
            ""
            if hashlib.sha256(data).hexdigest() == file.sha256
            else _("Its bytes do not match its SHA-256.")
        )

    for chunk in _chunks(Attachment.objects.all()):
        yield from _check_each(chunk, check)


def _check_calculations() -> Iterator[int | Fault]:
    def check(measurement: Measurement) -> str:
        stored = measurement.calculation
        again = evaluate(
            measurement.version.definition,
            measurement.stage_name,
            portions=measurement.typed_portions,
            parameters=measurement.parameters,
            sources=stored.sources,
            rules=stored.rules,
        )
        if not _same_curve(stored.curve, again.curve):
            return _("Its standards give another curve than the one that is stored.")
        if (stored.outcome, stored.reported) == (again.outcome, again.reported) and _alike(
            stored, again
        ):
            return ""
        return _("Its readings give %(found)s, but %(stored)s is stored.") % {
            "found": _figures(again)[:2],
            "stored": _figures(stored)[:2],
        }

    read = "version", "portions", "parameters"
    for measurements in (
        for_calculations(Titre.objects.only("stage_key", *read)),
        for_calculations(Result.objects.only("variant", *read)),
    ):
        for chunk in _chunks(measurements):
            yield from _check_each(chunk, check)


def _check_works() -> Iterator[int | Fault]:
    kinds: dict[type[Record], Callable[[Any], str]] = {
        Verification: verifications.recompute,
        Study: studies.recompute,
        Characterisation: characterisations.recompute,
        SamplingStudy: sampling.recompute,
        ProficiencyScore: scoring.recompute,
    }
    for model, recompute in kinds.items():
        for chunk in _chunks(model._default_manager.all()):
            yield from _check_each(chunk, recompute)


def _figures(calculation: Calculation) -> list[float | None]:
    uncertainty = calculation.uncertainty
    expanded, standard = (uncertainty.U, uncertainty.u) if uncertainty else (None, None)
    ends = (uncertainty and uncertainty.ends) or ()
    return [calculation.value, expanded, standard, *ends, *(row.value for row in calculation.rows)]


def _same_curve(stored: FittedCurve | None, again: FittedCurve | None) -> bool:
    if stored is None or again is None:
        return stored is again
    # An intercept or s near zero is floats' noise, so each is judged by its effect on the signal.
    signal, reach = max(map(abs, again.y)), max(map(abs, again.x))

    def sized(curve: FittedCurve) -> list[float]:
        effects = (x * reach**n for n, pair in enumerate(curve.coefficients) for x in pair)
        figures = [x / signal for x in (*effects, curve.s, *curve.y, *curve.residuals)]
        limits = curve.critical, curve.detection, curve.quantification
        return [*figures, curve.dof, *((x or 0.0) / reach for x in (*curve.x, *limits))]

    first, second = sized(stored), sized(again)
    return len(first) == len(second) and all(
        math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        for a, b in zip(first, second, strict=True)
    )


def _alike(stored: Calculation, again: Calculation) -> bool:
    first, second = _figures(stored), _figures(again)
    return len(first) == len(second) and all(
        a == b or (a is not None and b is not None and math.isclose(a, b, rel_tol=TOLERANCE))
        for a, b in zip(first, second, strict=True)
    )


def _check_each(chunk: list[Any], check: Callable[[Any], str]) -> Iterator[int | Fault]:
    """Yield a fault for each record of which `check` returns a text, and then the count."""
    for record in chunk:
        if isinstance(record, Fault):
            yield record
            continue
        try:
            fault = check(record)
        # An altered record can break in any way, and must not stop the search.
        except Exception as error:
            fault = _("It cannot be read: %(cause)s") % {"cause": str(error)[:200]}
        if fault:
            yield Fault(f"{_name(record)}: {fault}")
    yield len(chunk)


def _name(record: Record) -> str:
    first = audit.entries(record).only("label").last()
    return f"{record._meta.verbose_name} {first.label if first else record.pk}"


def _chunks(queryset: QuerySet[Any]) -> Iterator[list[Any]]:
    """As `in_chunks`, but a row that cannot even be loaded comes as a Fault."""
    keys = queryset.model._default_manager.order_by("pk").values_list("pk", flat=True)
    for chunk in in_chunks(keys, _CHUNK):
        rows = queryset.filter(pk__gte=chunk[0], pk__lte=chunk[-1]).order_by("pk")
        try:
            yield from list(in_chunks(rows, _CHUNK))
        except (ValueError, TypeError):
            yield [_load(queryset, key) for key in chunk]


def _load(queryset: QuerySet[Any], key: int) -> Any:
    try:
        return queryset.get(pk=key)
    except (ValueError, TypeError) as error:
        cause = _("It cannot be read: %(cause)s") % {"cause": error}
        return Fault(f"{queryset.model._meta.verbose_name} {key}: {cause}")
