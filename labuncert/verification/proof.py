"""Does a verification follow from its own readings, and from the records as they are now?"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.bench import sources
from labuncert.bench.models import Hold, Result
from labuncert.bench.standing import Examiner
from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Laboratory
from labuncert.core.records.database import record_of
from labuncert.metrology import units
from labuncert.metrology.verification import sub_range_of
from labuncert.registry.models import Calibration, Crm

from . import conditions
from .judging import with_figures
from .log import Conditions, Readings, Series
from .models import Verification
from .plan import Plan
from .references import reference, stated

# Relative. It allows for another processor's or library's last digits.
TOLERANCE = 1e-9


def recompute(verification: Verification) -> str:
    """The first stored figure that does not follow from the stored readings, or "" if all do."""
    for name, stored, recomputed in _figures(verification):
        floats = isinstance(stored, float) and isinstance(recomputed, float)
        if not (
            math.isclose(stored, recomputed, rel_tol=TOLERANCE) if floats else stored == recomputed
        ):
            text = _("For %(name)s its readings give %(again)s, but %(stored)s is stored.")
            return text % {"name": name, "again": recomputed, "stored": stored}
    return ""


def _figures(verification: Verification) -> Iterator[tuple[str, Any, Any]]:
    """Each figure's name, its stored value, and the value worked out again."""
    plan, log = verification.plan, verification.log
    for n, item in enumerate(log.conditions):
        yield f"conditions.{n}.within", item.within, conditions.are_within(plan, item)
    for n, attempt in enumerate(log.attempts):
        passed = all(met for _check, met in attempt.checks)
        if attempt.readings:
            yield from _of_readings(verification, f"attempts.{n}", attempt.readings)
            passed = attempt.readings.passed
        yield f"attempts.{n}.passed", attempt.passed, passed
    for n, judged in enumerate(log.judged):
        yield from _of_readings(verification, f"judged.{n}", judged.readings)
        if judged.series and judged.series.errors:
            yield f"judged.{n}.passed", judged.passed, judged.series.errors.passed
    yield from _of_readings(verification, "unfinished", log.unfinished)


def _of_readings(
    verification: Verification, where: str, stored: Readings
) -> Iterator[tuple[str, Any, Any]]:
    plan = verification.plan
    recomputed = with_figures(plan, stored)
    for series, fresh in zip(stored.series, recomputed.series, strict=True):
        name, source = f"{where}.{series.source.label}", series.source
        if source.value is not None:
            yield f"{name}.value", series.value, units.convert(source.value, source.unit, plan.unit)
        yield (
            f"{name}.sub_range",
            series.sub_range,
            sub_range_of(series.value, verification.sub_ranges),
        )
        was, now = (asdict(item.errors) if item.errors else {} for item in (series, fresh))
        for key in was | now:
            yield f"{name}.{key}", was.get(key), now.get(key)
    yield f"{where}.detection_limit", stored.detection_limit, recomputed.detection_limit
    yield f"{where}.blank_passed", stored.blank_passed, recomputed.blank_passed


def concerns(verification: Verification, laboratory: Laboratory) -> list[str]:
    """Why the attempts would not be accepted with today's records and rules. Figures stay."""
    plan, log = verification.plan, verification.log
    texts = [
        _("It rests on %(record)s, which no longer stands.") % {"record": certificate}
        for certificate in verification.calibrations.filter(status=Calibration.Status.WITHDRAWN)
    ]
    for attempt in log.attempts:
        earlier = [item for item in log.conditions if item.within and item.at <= attempt.at]
        for item in earlier[-1:]:
            try:
                _require_conditions_hold(plan, item, laboratory)
            except ValidationError as error:
                texts += [f"{_('Conditions')}: {text}" for text in error.messages]
    samples = _samples(verification)
    examiner = Examiner([item for _series, item in samples if isinstance(item, Result)], laboratory)
    for series, sample in samples:
        day = laboratory.day_of(log.attempts[-1].at)
        try:
            _require_unchanged(series, *reference(plan, sample, day, examiner)[1:])
        except ValidationError as error:
            texts += error.messages
        if isinstance(sample, Crm):
            texts += _nonconforming(sample, day, examiner.holds.open)
    return list(dict.fromkeys(texts))


def failing_today(verification: Verification, laboratory: Laboratory) -> list[str]:
    """The reference samples on which its readings fail, with their values as corrected since."""
    plan, names = verification.plan, []
    for series, sample in _samples(verification):
        day = laboratory.day_of(verification.log.attempts[-1].at)
        # A sample that has no value today is a concern, and no proof of a failure.
        with suppress(ValidationError):
            latest = _as_corrected(sample) if isinstance(sample, Result) else sample
            _source, value, error = stated(plan, latest, day)
            changes: dict[str, Any] = {"value": value, "error": error}
            with suppress(ValidationError), refusing():
                changes["sub_range"] = sub_range_of(value, verification.sub_ranges)
            [recomputed] = with_figures(
                plan, Readings(series=(series.model_copy(update=changes),))
            ).series
            if recomputed.errors and not recomputed.errors.passed:
                names.append(series.source.label)
    return names


def _samples(verification: Verification) -> list[tuple[Series, Crm | Result]]:
    """The readings of its last attempt, each with its reference sample."""
    attempts = verification.log.attempts
    if not attempts or not (readings := attempts[-1].readings):
        return []
    results = verification.results.select_related("sample", "method")
    linked: list[Crm | Result] = [*verification.crms.all(), *results]
    records = {item.reference: item for item in linked}
    return [(series, records[series.source.record]) for series in readings.series]


def _as_corrected(result: Result) -> Result:
    """The approved result with the same readings. A correction keeps the time of entry."""
    if result.status == Result.Status.APPROVED:
        return result
    same = result.siblings.filter(entered_at=result.entered_at, status=Result.Status.APPROVED)
    return same.first() or result


def _nonconforming(crm: Crm, day: date, holds: list[Hold]) -> Iterator[str]:
    """Open work on the CRM. If that corrects its figures, those decide instead."""
    corrected = {erratum.get("basis") for erratum in crm.errata}
    for hold in holds:
        condition = hold.condition
        if not condition or condition.source != crm.reference or condition.basis in corrected:
            continue
        if (condition.first or day) <= day <= (condition.last or day):
            text = _("Nonconforming work on %(crm)s is open: see %(hold)s.")
            yield text % {"crm": crm, "hold": hold}


def _require_conditions_hold(plan: Plan, item: Conditions, laboratory: Laboratory) -> None:
    day = laboratory.day_of(item.at)
    certificates: list[Calibration] = [record_of(meter.record) for meter in item.meters]
    for certificate in certificates:
        if not certificate.holds_on(day):
            raise Refused(_("It rests on %(record)s, which no longer stands."), record=certificate)
    meters = [(each.instrument, sources.from_calibration(each, day)) for each in certificates]
    if not conditions.measure(plan, item, meters).within:
        raise Refused(_("With their meter's corrections, they were out of bounds."))


def _require_unchanged(series: Series, value: Decimal, error: Decimal) -> None:
    if (value, error) != (series.value, series.error):
        raise Refused(
            _("The value or the error of %(name)s has been corrected since it was used."),
            name=series.source.label,
        )
