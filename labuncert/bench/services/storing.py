"""Saving an assessed entry into a titre or a result."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Any, TypeVar, cast

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, Record, User
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number, next_numbers
from labuncert.core.records.rehearsal import is_rehearsing, remembered
from labuncert.methods.calculation import Calculation, Source

from ..assessment import Assessment
from ..entry import Entry
from ..models import Measurement, Result, Retest, Titre
from ..retests import retest_of
from .holds import review_controls

# An entry is late if it is made on another day, or this long after.
LATE_AFTER = timedelta(hours=4)

M = TypeVar("M", bound=Measurement)


# The series of numbers, by kind.
_SERIES = {"result": "R", "titre": "T", "blank": "BL", "curve": "CV"}


def store(
    measurement: M,
    assessment: Assessment,
    status: str,
    action: str,
    *,
    by: User | None,
    reason: str = "",
) -> M:
    """Write a sound assessment into a titre or result, and save it with that status.

    `action` goes into the audit trail, and `by` is None for the software's own act.
    Storing a control also reviews its method's holds.
    """
    was_at = measurement.measured_at
    fill(measurement, assessment, by=by)
    if not measurement.pk:
        measurement.number = next_number(_SERIES[getattr(measurement, "kind", "result")])
    # The links go in before the status does, because the status may freeze them.
    measurement.save()
    for name, others in links_of(measurement, assessment).items():
        getattr(measurement, name).set(others)
    if isinstance(measurement, Result):
        _join_retest(measurement, by=by)
    set_status(measurement, status, action, by=by, reason=reason)
    if isinstance(measurement, Result):
        review_if_control(measurement, was_at)
    return measurement


def store_new_results(changes: Sequence[audit.Change]) -> None:
    """Number and save many results that `fill` has completed, and that answer no retest.

    Their controls are left for the caller to review.
    """
    for change, number in zip(changes, next_numbers(_SERIES["result"], len(changes)), strict=True):
        cast("Result", change.record).number = number
    audit.save_all(changes)


def fill(measurement: Measurement, assessment: Assessment, *, by: User | None) -> None:
    """Write a sound assessment into a titre or result. Nothing is saved."""
    calculation = assessment.require_calculation()
    if not measurement.revision:
        if by and not measurement.analyst_id:
            measurement.analyst = by
        measurement.entered_at = measurement.entered_at or timezone.now()
    measurement.method, measurement.version = assessment.version.method, assessment.version
    measurement.measured_at = assessment.measured_at
    measurement.late = bool(calculation.columns) and _is_late(
        assessment.measured_at, measurement.entered_at, assessment.records.laboratory
    )
    measurement.portions = [portion.dump() for portion in assessment.portions.values()]
    measurement.parameters = assessment.parameters
    measurement.answers = {
        q.text: assessment.entry.answers[q.text] for q in assessment.stage.questions
    }
    measurement.remarks = assessment.entry.remarks
    measurement.snapshot, measurement.calculation = _snapshot(calculation), calculation
    if isinstance(measurement, Result):
        variant = assessment.variant
        before = measurement if measurement.pk else measurement.replaces
        if before and before.variant != variant:
            raise Refused(
                _("A result cannot become another quantity's. Withdraw it, and enter a new one.")
            )
        measurement.titre, measurement.variant = assessment.titre, variant
        measurement.control_id = measurement.sample.crm_id


def _snapshot(calculation: Calculation) -> dict[str, Any]:
    """Its stored JSON. A rehearsal's results share that of each source, which is most of it."""
    if not (is_rehearsing() and calculation.sources):
        return calculation.dump()
    known, sources = _dumped_sources(), {}
    for symbol, source in calculation.sources.items():
        if id(source) not in known:
            known[id(source)] = source, source.dump()
        sources[symbol] = known[id(source)][1]
    rest = calculation.model_dump(mode="json", exclude_defaults=True, exclude={"sources"})
    return rest | {"sources": sources}


@remembered
def _dumped_sources() -> dict[int, tuple[Source, dict[str, Any]]]:
    """By identity, since 0.10 equals 0.1. Each is kept, so that no other takes its identity."""
    return {}


def links_of(measurement: Measurement, assessment: Assessment) -> audit.Links:
    """Its certificates and CRMs, all the titres under its own, and all the results under those."""
    links: dict[str, Collection[Record]] = {
        "calibrations": list(assessment.calibrations.values()),
        "crms": assessment.crms,
    }
    if measurement.calculation.format == 1 and not measurement.revision:
        return links
    titres = {*assessment.shared.values()} - {assessment.titre}
    links["titres"] = titres.union(*map(_titres_under, assessment.shared.values()))
    if isinstance(measurement, Result):
        used = assessment.results.values()
        chained = (result for result in used if result.source_keys(Result))
        links["built_on"] = {*used, *(below for r in chained for below in r.built_on.all())}
    return links


@remembered
def _titres_under(titre: Titre) -> list[Titre]:
    return list(titre.titres.all())


def _join_retest(result: Result, *, by: User | None) -> None:
    """List a new result on the retest that it answers.

    Any write of either side is a new revision of the retest, so that a manager who chooses has
    seen the figures.
    """
    if retest := retest_of(result):
        retest = audit.lock(retest)
        if (
            not result.revision
            and len(result.lineage) == 1
            and not _continues_first(result, retest)
        ):
            retest.second.add(result)
        audit.save(retest, gettext_noop("readings saved"), by=by, reason=result.number)


def _continues_first(result: Result, retest: Retest) -> bool:
    """Whether further portions of a returned first result have started this one."""
    earlier = result.replaces
    return earlier is not None and not retest.has_as_second(earlier)


def set_status(measurement: M, status: str, action: str, *, by: User | None, reason: str = "") -> M:
    """Give a titre or result that status, and save it with `action` in the audit trail.

    A retest that is submitted before a manager has chosen it waits for that choice instead.
    """
    if status == Result.Status.SUBMITTED and isinstance(measurement, Result):
        retest = retest_of(measurement)
        if retest and retest.has_as_second(measurement):
            status = Result.Status.RETESTED
    if status != measurement.status:
        measurement.status, measurement.status_reason = status, reason
    return audit.save(measurement, action, by=by, reason=reason)


def review_if_control(result: Result, was_at: datetime | None = None) -> None:
    """Review the method's holds if the changed result is a control.

    `was_at` is its time before a correction.
    """
    if result.control_id:
        for moment in {result.measured_at, was_at or result.measured_at}:
            review_controls(result.method_id, result.variant, moment)


def _is_late(measured: datetime, entered: datetime, laboratory: Laboratory) -> bool:
    another_day = laboratory.day_of(entered) > laboratory.day_of(measured)
    return another_day or entered - measured > LATE_AFTER


def require_portions_kept(measurement: Measurement, entry: Entry) -> None:
    """Refuse an entry that leaves out a stored portion."""
    for index in range(len(measurement.portions)):
        if index >= len(entry.portions) or not entry.portions[index].readings:
            raise Refused(
                _("Portion %(n)s cannot be removed. Exclude it with a reason instead."), n=index + 1
            )
