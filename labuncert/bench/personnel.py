"""Who made a measurement's readings and when, and who is authorised."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils import timezone
from django.utils.text import capfirst

from labuncert.core.models import AuditEntry, Laboratory, Role, User
from labuncert.core.moments import refined
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.registry.models import WARNING_DAYS
from labuncert.registry.selectors import Due

from .models import Authorisation, Result, Titre

_CONTINUED, _CORRECTED = "portions added", "corrected"
# A portion's index, and an input's symbol.
_Cell = tuple[int, str]


class Act(NamedTuple):
    """One user's making of a reading, and when that went on record."""

    user: int
    at: datetime
    entered_at: datetime
    # The input that was read. A correction has none, because it reads no instrument.
    symbol: str = ""


def acts_in(measurements: Iterable[Result | Titre]) -> dict[str, set[Act]]:
    """Who made each one's readings, by its reference, in at most two queries.

    Someone who changes or adds a reading or parameter by a correction counts as making it then.
    """
    measurements = list(measurements)
    changed = _entries([item for item in measurements if item.revision > 1 or item.replaces_id])
    revised = {
        f"{label}:{key}"
        for label, key in changed.filter(action__in=(_CONTINUED, _CORRECTED)).values_list(
            "record_type", "record_id"
        )
    }
    reworked = [m for m in measurements if any(item.reference in revised for item in m.lineage)]
    entries = defaultdict(list)
    for entry in _entries(reworked).filter(action__in=("entered", _CONTINUED, _CORRECTED)):
        entries[f"{entry.record_type}:{entry.record_id}"].append(entry)
    return {
        item.reference: _acts(item, [e for step in item.lineage for e in entries[step.reference]])
        for item in measurements
    }


def _entries(measurements: Sequence[Result | Titre]) -> Any:
    keys: dict[str, set[int]] = defaultdict(set)
    for measurement in measurements:
        keys[measurement._meta.label_lower].update(item.pk for item in measurement.lineage)
    ways = [Q(record_type=label, record_id__in=own) for label, own in keys.items()]
    return (
        AuditEntry.objects.filter(Q(*ways, _connector=Q.OR)) if ways else AuditEntry.objects.none()
    )


def _acts(measurement: Result | Titre, entries: Sequence[AuditEntry]) -> set[Act]:
    """Follow each cell through the entries. With none, all is as it was first entered."""
    typed_by: dict[_Cell, tuple[int, datetime]] = {}
    # A draft that was only weighed takes the time of its titration. Its weighings keep theirs.
    earlier_times: dict[_Cell, datetime] = {}
    corrections: set[Act] = set()
    before: dict[_Cell, object] = {}
    parameters_before: dict[str, Decimal] = {}
    time_before = measurement.measured_at
    for entry in entries:
        content = json.loads(entry.content)
        cells, time = _figures(content["portions"]), datetime.fromisoformat(content["measured_at"])
        parameters = {s: Decimal(x) for s, x in content.get("parameters", {}).items()}
        if entry.action == _CONTINUED and time != time_before:
            earlier_times = dict.fromkeys(before, time_before) | earlier_times
        if entry.user_id and entry.action != _CORRECTED:
            typed_by = dict.fromkeys(cells, (entry.user_id, entry.at)) | typed_by
        elif entry.user_id and (cells, parameters) != (before, parameters_before):
            corrections.add(Act(entry.user_id, entry.at, entry.at))
        before, parameters_before, time_before = cells, parameters, time

    acts, first = corrections, (measurement.analyst_id, measurement.entered_at)
    for index, portion in enumerate(measurement.portions):
        later = portion.get("measured_at")
        for symbol in portion["readings"]:
            user, entered_at = typed_by.get((index, symbol), first)
            at = datetime.fromisoformat(later) if later else measurement.measured_at
            at = refined(earlier_times.get((index, symbol), at), entered_at)
            if taken := portion.get("taken", {}).get(symbol):
                user, at = taken["by"], datetime.fromisoformat(taken["at"])
            acts.add(Act(user, at, entered_at, symbol))
    return acts


def _figures(portions: list[Any]) -> dict[_Cell, object]:
    return {
        (index, symbol): figure
        for index, portion in enumerate(map(Portion.model_validate, portions))
        for symbol, figure in portion.figures.items()
    }


def is_authorised(user: User, method: Method, laboratory: Laboratory) -> bool:
    """Whether the user holds a full authorisation for the method now."""
    own = Authorisation.objects.filter(user=user, method=method, is_trainee=False)
    return any(item.covers(timezone.now(), laboratory.today()) for item in own)


def authorisations_due(laboratory: Laboratory) -> Iterator[Due]:
    """The authorisations that have ended or soon will, unless they were renewed."""
    today, by_holder = laboratory.today(), defaultdict(list)
    granted = Authorisation.objects.filter(is_trainee=False, method__in_use=True)
    for item in granted.select_related("user", "method"):
        if item.user.has_role(Role.ANALYST):
            by_holder[item.user_id, item.method_id].append(item)
    for own in by_holder.values():
        for item in {item.valid_until: item for item in own if not item.revoked_from}.values():
            last = item.valid_until
            if last is None or last > today + timedelta(days=WARNING_DAYS):
                continue
            # A renewal that leaves a gap, or was revoked, counts only once it is too late to warn.
            successors = (
                other
                for other in own
                if other.valid_from <= max(last + timedelta(days=1), today)
                and (last < today or not other.revoked_from)
            )
            if not any(
                other.valid_until is None or other.valid_until > last for other in successors
            ):
                yield Due(item, f"{capfirst(item._meta.verbose_name)}: {item.method}", last)
