"""A month's figures as plain JSON, which the page shows and the document freezes."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext as _

from labuncert.bench.models import Hold, Result
from labuncert.bench.standing import examine_all
from labuncert.core.lists import between_days
from labuncert.core.models import AuditEntry, Laboratory, Role, User
from labuncert.core.reading import in_chunks
from labuncert.documents.models import Document
from labuncert.documents.services import issue, local
from labuncert.methods import wording
from labuncert.metrology.conformity import Decision

from ..kinds import MONTH
from ..selectors import everything_due

# Who may see a month's figures before they are issued.
READERS = (Role.MANAGER, Role.METROLOGIST, Role.AUDITOR)
_SOURCES_SHOWN = 3
_STOPPED_SHOWN = 20


@dataclass
class _Material:
    """The approved results that stand, of one quantity in one material."""

    days: dict[date, list[float]] = field(default_factory=lambda: defaultdict(list))
    decisions: Counter[Decision | None] = field(default_factory=Counter)
    unplotted: int = 0
    last: Result | None = None

    def add(self, result: Result, day: date) -> None:
        found, judgement, self.last = result.calculation, result.judgement, result
        self.decisions[judgement.decision if judgement else None] += 1
        # A value that is reported only as "< 0.01" has no place in a mean.
        if found.value is None or found.reported is None or found.reported.bound:
            self.unplotted += 1
        else:
            self.days[day].append(found.value)

    def dump(self) -> dict[str, Any]:
        values = [value for day in self.days.values() for value in day]
        limits, decided = self.last and self.last.limits, self.decisions
        return {
            "count": len(values) + self.unplotted,
            "unplotted": self.unplotted,
            **_spread(values),
            "days": [{"day": str(day), **_spread(self.days[day])} for day in sorted(self.days)],
            "specification": limits.text if limits else "",
            "limits": [float(x) for x in (limits.lower, limits.upper) if x is not None]
            if limits
            else [],
            "passed": decided[Decision.PASS],
            "conditional": decided[Decision.CONDITIONAL_PASS] + decided[Decision.CONDITIONAL_FAIL],
            "failed": decided[Decision.FAIL],
        }


@dataclass
class _Method:
    count: int = 0
    checked: int = 0
    disagreed: int = 0
    hours: list[float] = field(default_factory=list)
    budgets: int = 0
    shares: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, result: Result) -> None:
        found = result.calculation
        self.count += result.is_current
        # A corrected result is the same pair again, but one that failed stays failed.
        if found.checks and (result.status != Result.Status.SUPERSEDED or found.value is None):
            self.checked += 1
            self.disagreed += not found.checks[0].passed
        if result.status != Result.Status.APPROVED:
            return
        if result.approved_at and not result.control_id:
            self.hours.append((result.approved_at - result.sample.received_at) / timedelta(hours=1))
        shares = wording.shares(found)
        self.budgets += bool(shares)
        for part in shares:
            self.shares[part.name] += part.share

    def dump(self) -> dict[str, Any]:
        largest = sorted(self.shares.items(), key=lambda part: -part[1])[:_SOURCES_SHOWN]
        return {
            "count": self.count,
            "checked": self.checked,
            "disagreed": self.disagreed,
            "median_hours": statistics.median(self.hours) if self.hours else None,
            "longest_hours": max(self.hours, default=None),
            "sources": [{"name": name, "share": total / self.budgets} for name, total in largest],
        }


def bounds(day: date) -> tuple[date, date]:
    first = day.replace(day=1)
    return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)


def summary(day: date) -> dict[str, Any]:
    """Of the results measured in that day's month."""
    (first, last), laboratory = bounds(day), Laboratory.load()
    materials: dict[tuple[str, ...], _Material] = defaultdict(_Material)
    methods: dict[str, _Method] = defaultdict(_Method)
    stopped: list[Result] = []
    measured = between_days(
        Result.objects.order_by("measured_at", "pk"), "measured_at", first, last
    )
    related = measured.select_related("sample__material", "method")
    for chunk in in_chunks(related.prefetch_related("sample__material__specifications")):
        for result in chunk:
            methods[str(result.method)].add(result)
        approved = [r for r in chunk if r.status == Result.Status.APPROVED and not r.control_id]
        for examination in examine_all(approved, laboratory):
            result = examination.result
            if not examination.stands:
                stopped.append(result)
            else:
                name = str(result.sample.material or _("No material"))
                key = name, result.quantity, result.calculation.measurand.unit, str(result.method)
                materials[key].add(result, laboratory.day_of(result.measured_at))
    return {
        "first": str(first),
        "last": str(last),
        "materials": [
            dict(zip(("material", "quantity", "unit", "method"), key, strict=True)) | found.dump()
            for key, found in sorted(materials.items())
        ],
        "methods": [{"method": name} | found.dump() for name, found in sorted(methods.items())],
        "stopped": {"count": len(stopped), "numbers": [r.number for r in stopped[:_STOPPED_SHOWN]]},
        "holds": _holds(first, last, laboratory),
        "due": [
            {"record": str(item.record), "what": item.what, "last_day": str(item.last_day)}
            for item in everything_due()
        ],
    }


def issue_report(*, body: dict[str, Any], by: User) -> Document:
    return issue(MONTH, subject=body["first"][:7], records=[], body=body, by=by)


def _spread(values: list[float]) -> dict[str, float | None]:
    return {
        "mean": statistics.fmean(values) if values else None,
        "lowest": min(values, default=None),
        "highest": max(values, default=None),
    }


def _holds(first: date, last: date, laboratory: Laboratory) -> list[dict[str, Any]]:
    """Those that were open at any time in the month."""
    entries = AuditEntry.objects.filter(record_type=Hold._meta.label_lower)
    touched = between_days(entries, "at", first, None).values("record_id")
    placed = between_days(Hold.objects.order_by("pk"), "placed_at", None, last)
    return [
        {
            "number": hold.number,
            "placed_at": local(hold.placed_at, laboratory),
            "reason": _(hold.reason),
            "cause": hold.cause and _(hold.cause),
            "status": hold.get_status_display(),
        }
        for hold in placed.filter(status=Hold.Status.OPEN) | placed.filter(pk__in=touched)
    ]
