"""Which holds of failed intermediate checks catch a measurement, by when it read the instrument."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from django.utils.translation import gettext as _

from labuncert.core.moments import latest_within
from labuncert.registry.models import Calibration

from ..models import Hold, Result, Titre
from ..models.holds import CHECK_NOT_REGAINED
from .findings import Finding, Severity
from .holds import entered_after_lifting, released
from .reassessment import titres_today

if TYPE_CHECKING:
    from .examiner import Examiner


def check_instruments(measurement: Result | Titre, examiner: "Examiner") -> Iterator[Finding]:
    """Stop what was read, or rests on a titre that was read, around a failed check."""
    if examiner.once(_periods):
        for step in (measurement, *titres_today(measurement, examiner)):
            yield from examiner.once(_own_findings, step, examiner)


class _Period(NamedTuple):
    """The little of a hold that every examination needs."""

    key: int
    schedule: int
    since: datetime
    until: datetime | None
    status: str
    cleared: bool
    reason: str

    def touches(self, moment: datetime) -> bool:
        """A reading that is timed only to the minute of a good check may lie on either side."""
        return self.since <= latest_within(moment) and moment <= (self.until or moment)

    def contains(self, moment: datetime) -> bool:
        return self.since <= moment and (not self.until or latest_within(moment) <= self.until)


def _periods() -> dict[int, list[_Period]]:
    """Every hold of a check, by its instrument's key."""
    by_instrument, schedule = defaultdict(list), "failed_check__schedule"
    holds = Hold.objects.filter(failed_check__isnull=False).order_by("pk")
    for instrument, *fields in holds.values_list(
        f"{schedule}__instrument", "pk", schedule, *_Period._fields[2:]
    ):
        by_instrument[instrument].append(_Period(*fields))
    return dict(by_instrument)


def _own_findings(measurement: Result | Titre, examiner: "Examiner") -> list[Finding]:
    periods, findings = examiner.once(_periods), []
    for instrument, moments in _read_at(measurement, examiner).items():
        own = periods[instrument]
        for period in own:
            within = [moment for moment in moments if period.touches(moment)]
            if within and period.status == Hold.Status.LIFTED:
                findings += _after_lifting(measurement, period, own, examiner)
            elif not all(_was_decided(measurement, at, period, own, examiner) for at in within):
                findings.append(_held(examiner.once(_hold, period.key), measurement))
    # No correction takes it out: neither its own, even to another instrument, nor a check's.
    return findings + [
        _held(examiner.once(_hold, period.key), measurement)
        for own in periods.values()
        for period in own
        if period.status == Hold.Status.OPEN and _lists(period, measurement, examiner)
    ]


def _read_at(measurement: Result | Titre, examiner: "Examiner") -> dict[int, set[datetime]]:
    """When it read each instrument that has had a hold, by the instrument's key."""
    records, periods = examiner.records, examiner.once(_periods)
    records.read_for([measurement])
    instruments = {
        symbol: instrument
        for symbol, key in measurement.keys_by_symbol(Calibration).items()
        if (instrument := records.calibration(key).instrument_id) in periods
    }
    moments = defaultdict(set)
    for act in examiner.acts(measurement) if instruments else ():
        if act.symbol in instruments:
            moments[instruments[act.symbol]].add(act.at)
    return moments


def _was_decided(
    measurement: Result | Titre,
    moment: datetime,
    further: _Period,
    periods: list[_Period],
    examiner: "Examiner",
) -> bool:
    """Whether a further hold leaves this reading to one that a manager has lifted."""
    return further.reason == CHECK_NOT_REGAINED and any(
        period.contains(moment) or _lists(period, measurement, examiner)
        for period in periods
        if (period.schedule, period.status) == (further.schedule, Hold.Status.LIFTED)
        and not period.cleared
        and period.touches(moment)
    )


def _after_lifting(
    measurement: Result | Titre, period: _Period, periods: list[_Period], examiner: "Examiner"
) -> list[Finding]:
    if _lists(period, measurement, examiner):
        return [released(examiner.once(_hold, period.key))]
    # A manager who decides it under a later hold of the same checks has seen it after all.
    later = (p for p in periods if p.key > period.key and p.schedule == period.schedule)
    if period.cleared or any(_lists(other, measurement, examiner) for other in later):
        return []
    return [entered_after_lifting(examiner.once(_hold, period.key))]


def _lists(period: _Period, measurement: Result | Titre, examiner: "Examiner") -> bool:
    if isinstance(measurement, Result):
        return examiner.holds.lists(Hold(pk=period.key), measurement)
    listed = examiner.once(_listed_titres)
    return any((period.key, titre.pk) in listed for titre in measurement.lineage)


def _listed_titres() -> set[tuple[int, int]]:
    return set(Hold.titres.through.objects.values_list("hold", "titre"))


def _hold(key: int) -> Hold:
    return Hold.objects.select_related("failed_check__schedule__instrument").get(pk=key)


def _held(hold: Hold, measurement: Result | Titre) -> Finding:
    text = _(
        "It is on hold %(hold)s, because %(instrument)s, which %(record)s used, failed a check. "
        "A manager withdraws it, or lifts the hold."
    ) % {"hold": hold, "instrument": hold.instrument, "record": measurement}
    return Finding(Severity.STOP, "hold", _("On hold"), text, hold)
