"""How a measurement's readings came to be what they are, and who had a hand in that."""

import json
from itertools import pairwise
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from labuncert.core.models import AuditEntry, User
from labuncert.core.records import history

from .models import Result, Titre

# The audit actions that change a figure after it was first entered.
CORRECTING = ("corrected", "recomputed")
_AUTHORING = ("entered", "portions added", *CORRECTING)
# What a correction can change, as opposed to what follows from its being a new record.
_CORRIGIBLE = (
    "version", "measured_at", "portions", "parameters", "answers", "remarks", "calibrations",
    "crms", "snapshot", "titre", "titrant",
)  # fmt: skip


def corrections_of(measurement: Result | Titre) -> list[history.Event]:
    """Each correction with its old values, oldest first, whether or not it made a new record."""
    events = []
    for before, entry in pairwise(_entries(measurement).filter(action__in=_AUTHORING)):
        if entry.action in CORRECTING:
            old, new = _corrigible(before), _corrigible(entry)
            changes = history.changes_between(type(measurement), old, new)
            events.append(history.Event(entry, _(entry.action), changes, first=False))
    return events


def authors_of(result: Result) -> set[User]:
    """Everyone whose act changed the figure: on the result, or on a source once it was entered."""
    entries = [entry for entry in _entries(result) if entry.action in _AUTHORING]
    first = json.loads(entries[0].content)["snapshot"].get("sources", {})
    now = result.snapshot.get("sources", {})
    changed = {source["record"] for symbol, source in now.items() if source != first.get(symbol)}
    # Later ones first, since a titre's own sources are older than it.
    titres = [*filter(None, [result.titre]), *result.titres.all()] if changed else []
    for titre in sorted(titres, key=lambda item: -item.pk):
        if titre.reference in changed:
            changed |= {item.reference for item in (titre.titrant, *titre.lineage) if item}
            original, used = (item.calculation.sources for item in (titre.lineage[0], titre))
            changed |= {s.record for symbol, s in used.items() if s != original.get(symbol)}
    if changed:
        references = (reference.split(":") for reference in changed)
        entries += AuditEntry.objects.filter(
            Q(*(Q(record_type=label, record_id=key) for label, key in references), _connector=Q.OR),
            action__in=("added", *CORRECTING),
            sequence__range=(entries[0].sequence, entries[-1].sequence),
        )
    authors = {result.analyst, *(entry.user for entry in entries if entry.user)}
    if takers := {taken.by for taken in result.earlier_readings}:
        authors |= set(User.objects.filter(pk__in=takers))
    return authors.union(*map(authors_of, Result.objects.filter(pk__in=result.source_keys(Result))))


def _entries(measurement: Result | Titre) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(
        record_type=measurement._meta.label_lower,
        record_id__in=[item.pk for item in measurement.lineage],
    ).select_related("user")


def _corrigible(entry: AuditEntry) -> dict[str, Any]:
    return {name: value for name, value in json.loads(entry.content).items() if name in _CORRIGIBLE}
