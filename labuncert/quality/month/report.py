"""A month's or a year's figures as plain JSON, which the page shows and the document freezes."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

from django.utils.translation import gettext as _

from labuncert.bench.models import Hold, Result
from labuncert.bench.standing import examine_all
from labuncert.core.jobs import progress
from labuncert.core.models import AuditEntry, Laboratory, Role, User
from labuncert.core.pages.lists import between_days
from labuncert.core.records.database import consistent_snapshot, in_chunks
from labuncert.documents.models import Document
from labuncert.documents.services import issue, local_time
from labuncert.methods import wording
from labuncert.metrology.conformity import Decision

from ..corrective.selectors import open_between, summary_of
from ..kinds import MONTH, YEAR
from ..models import ProficiencyRound
from .bodies import DaySpread, MaterialMonth, MethodMonth, MonthBody, MonthHold
from .due import everything_due
from .review import review_inputs

Period = Literal["month", "year"]

# Who may see a month's figures before they are issued.
READERS = (Role.MANAGER, Role.METROLOGIST, Role.AUDITOR)
_SOURCES_SHOWN = 3
_STOPPED_SHOWN = 20


@dataclass
class _MaterialTally:
    """The approved results that stand, of one quantity in one material."""

    days: dict[date, list[float]] = field(default_factory=lambda: defaultdict(list))
    decisions: Counter[Decision | None] = field(default_factory=Counter)
    unplotted: int = 0
    last: Result | None = None

    def add(self, result: Result, day: date) -> None:
        calculation, judgement, self.last = result.calculation, result.judgement, result
        self.decisions[judgement.decision if judgement else None] += 1
        # A value that is reported only as "< 0.01" has no place in a mean.
        if calculation.value is None or calculation.reported is None or calculation.reported.bound:
            self.unplotted += 1
        else:
            self.days[day].append(calculation.value)

    def dump(self, material: str, quantity: str, unit: str, method: str) -> MaterialMonth:
        values = [value for day in self.days.values() for value in day]
        limits, decided = self.last.limits if self.last else None, self.decisions
        return {
            "material": material,
            "quantity": quantity,
            "unit": unit,
            "method": method,
            "count": len(values) + self.unplotted,
            "unplotted": self.unplotted,
            "mean": statistics.fmean(values) if values else None,
            "lowest": min(values, default=None),
            "highest": max(values, default=None),
            "days": [_day_spread(day, self.days[day]) for day in sorted(self.days)],
            "specification": limits.text if limits else "",
            "limits": [float(end) for end in (limits.lower, limits.upper) if end is not None]
            if limits
            else [],
            "passed": decided[Decision.PASS],
            "conditional": decided[Decision.CONDITIONAL_PASS] + decided[Decision.CONDITIONAL_FAIL],
            "failed": decided[Decision.FAIL],
        }


@dataclass
class _MethodTally:
    """The results of one method, whatever their status."""

    count: int = 0
    checked: int = 0
    disagreed: int = 0
    hours: list[float] = field(default_factory=list)
    budgets: int = 0
    shares: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, result: Result) -> None:
        calculation = result.calculation
        self.count += result.is_current
        # A corrected result is the same pair again, but one that failed stays failed.
        if calculation.checks and (
            result.status != Result.Status.SUPERSEDED or calculation.value is None
        ):
            self.checked += 1
            self.disagreed += not calculation.checks[0].passed
        if result.status != Result.Status.APPROVED:
            return
        if result.approved_at and not result.control_id:
            self.hours.append((result.approved_at - result.sample.received_at) / timedelta(hours=1))
        shares = wording.shares(calculation)
        self.budgets += bool(shares)
        for part in shares:
            self.shares[part.name] += part.share

    def dump(self, method: str) -> MethodMonth:
        largest = sorted(self.shares.items(), key=lambda part: -part[1])[:_SOURCES_SHOWN]
        return {
            "method": method,
            "count": self.count,
            "checked": self.checked,
            "disagreed": self.disagreed,
            "median_hours": statistics.median(self.hours) if self.hours else None,
            "longest_hours": max(self.hours, default=None),
            "sources": [{"name": name, "share": total / self.budgets} for name, total in largest],
        }


def bounds(day: date, period: Period = "month") -> tuple[date, date]:
    """The first and last days of that day's month or year."""
    if period == "year":
        return date(day.year, 1, 1), date(day.year, 12, 31)
    first = day.replace(day=1)
    return first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)


@consistent_snapshot()
def summary(day: date, period: Period = "month") -> MonthBody:
    """The report on the results measured in that day's month, or its year for a review."""
    (first, last), laboratory = bounds(day, period), Laboratory.load()
    materials: dict[tuple[str, str, str, str], _MaterialTally] = defaultdict(_MaterialTally)
    methods: dict[str, _MethodTally] = defaultdict(_MethodTally)
    stopped: list[Result] = []
    measured = between_days(
        Result.objects.order_by("measured_at", "pk"), "measured_at", first, last
    )
    progress.start(_("Results"), measured.count() if progress.is_job() else None)
    related = measured.select_related("sample__material", "method")
    no_product = set(ProficiencyRound.samples.through.objects.values_list("sample", flat=True))
    for chunk in in_chunks(
        related.prefetch_related("sample__material__specifications", "sample__customer_record")
    ):
        progress.advance(len(chunk))
        for result in chunk:
            methods[str(result.method)].add(result)
        approved = [r for r in chunk if r.status == Result.Status.APPROVED and not r.control_id]
        approved = [
            result
            for result in approved
            if result.sample_id not in no_product and not result.sample.duplicate_of_id
        ]
        for examination in examine_all(approved, laboratory):
            result = examination.result
            if not examination.stands:
                stopped.append(result)
            else:
                name = str(result.sample.material or _("No material"))
                key = name, result.quantity, result.calculation.measurand.unit, str(result.method)
                materials[key].add(result, laboratory.day_of(result.measured_at))
    body: MonthBody = {
        "first": str(first),
        "last": str(last),
        "materials": [tally.dump(*key) for key, tally in sorted(materials.items())],
        "methods": [tally.dump(name) for name, tally in sorted(methods.items())],
        "stopped": {"count": len(stopped), "numbers": [r.number for r in stopped[:_STOPPED_SHOWN]]},
        "holds": _holds(first, last, laboratory),
        "actions": [summary_of(action) for action in open_between(first, last)],
        "due": [
            {"record": str(item.record), "what": item.what, "last_day": str(item.last_day)}
            for item in everything_due()
        ],
    }
    if period == "year":
        body["review"] = review_inputs(first, last)
    return body


def issue_report(*, body: MonthBody, by: User) -> Document:
    """Issue a month's or a year's summary as a document."""
    if "review" in body:
        return issue(YEAR, subject=body["first"][:4], records=[], body=body, by=by)
    return issue(MONTH, subject=body["first"][:7], records=[], body=body, by=by)


def _day_spread(day: date, values: list[float]) -> DaySpread:
    mean = statistics.fmean(values)
    return {"day": str(day), "mean": mean, "lowest": min(values), "highest": max(values)}


def _holds(first: date, last: date, laboratory: Laboratory) -> list[MonthHold]:
    """Those that were open at any time in the period."""
    entries = AuditEntry.objects.filter(record_type=Hold._meta.label_lower)
    touched = between_days(entries, "at", first, None).values("record_id")
    placed = between_days(Hold.objects.order_by("pk"), "placed_at", None, last)
    return [
        {
            "number": hold.number,
            "placed_at": local_time(hold.placed_at, laboratory),
            "reason": _(hold.reason),
            "cause": hold.cause and _(hold.cause),
            "status": hold.get_status_display(),
        }
        for hold in placed.filter(status=Hold.Status.OPEN) | placed.filter(pk__in=touched)
    ]
