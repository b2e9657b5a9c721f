"""A verification as its page and its documents show it: plain JSON, with nothing to look up."""

from calendar import monthrange
from datetime import date, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.core.models import Laboratory
from labuncert.core.templatetags.figures import figure, number
from labuncert.documents.services import local_time
from labuncert.methods.outline import span_text
from labuncert.registry.statements import permissible

from . import conditions, failures, judging, means
from .bodies import ReportedConditions, ReportedReadings, ReportedSeries, VerificationReport
from .log import MEASUREMENT, Attempt, Conditions, Readings, Series
from .models import Verification
from .plan import Plan


def period(verification: Verification, laboratory: Laboratory) -> tuple[date, date]:
    """The day of the last operation, and the last day of the interval from it."""
    first = laboratory.day_of(verification.log.attempts[-1].at)
    years, month = divmod(first.month - 1 + verification.plan.interval_months, 12)
    year, month = first.year + years, month + 1
    days = monthrange(year, month)[1]
    if first.day > days:
        return first, date(year, month, days)
    return first, date(year, month, first.day) - timedelta(days=1)


def operation_name(plan: Plan, operation: int) -> str:
    """An operation's name, in the active language."""
    if operation == MEASUREMENT:
        return _("Metrological characteristics")
    return _(plan.operations[operation].name)


def content(verification: Verification, laboratory: Laboratory) -> VerificationReport:
    """The report of a verification as far as it has gone, in the active language."""
    plan, log, instrument = verification.plan, verification.log, verification.instrument
    qualification = verification.qualification
    used = means.used(plan, log, laboratory)
    cautions = [
        text for item in log.conditions if item.within for text in conditions.cautions(plan, item)
    ]
    if log.attempts and (last_readings := log.attempts[-1].readings):
        cautions[:0] = judging.cautions(verification, last_readings)
    first, last = period(verification, laboratory) if verification.verdict else (None, None)
    return {
        "analyser": f"{instrument.code}: {instrument.name}, № {instrument.serial_number}",
        "owner": verification.owner or laboratory.name,
        "kind": verification.get_kind_display(),
        "procedure": f"{verification.procedure}, {plan.reference}",
        "quantity": _(plan.quantity),
        "traceability": means.traceability(plan, log, laboratory) if verification.verdict else "",
        "verifier": f"{verification.author}; {qualification.certificate} {qualification.issuer}",
        "sub_ranges": [permissible(item, plan.unit) for item in verification.sub_ranges],
        "request": verification.request if verification.reduced else "",
        "allowed": f"{span_text(plan.temperature)} °C; {span_text(plan.humidity)} %",
        "conditions": [_conditions(item, laboratory) for item in log.conditions],
        "means": [item.dump() for item in used],
        "required_means": means.requirements(plan, log, used),
        "cautions": list(dict.fromkeys(cautions)),
        "passed_over": failures.passed_over(verification, laboratory),
        "set_aside": [
            {
                "at": local_time(item.at, laboratory),
                "passed": item.passed,
                **readings(plan, item.readings),
            }
            for item in log.set_aside
        ],
        "attempts": [
            {
                "name": operation_name(plan, attempt.operation),
                "repeat": any(
                    earlier.operation == attempt.operation for earlier in log.attempts[:n]
                ),
                "at": local_time(attempt.at, laboratory),
                "passed": attempt.passed,
                "checks": [(_(text), passed) for text, passed in attempt.checks],
                "readings": readings(plan, attempt.readings) if attempt.readings else None,
                "note": attempt.note,
                "adjustment": attempt.adjustment,
            }
            for n, attempt in enumerate(log.attempts)
        ],
        "fit": not log.rejected if verification.verdict else None,
        "reasons": reasons(plan, log.attempts[-1]) if log.rejected else [],
        "verified_on": first.isoformat() if first else None,
        "valid_until": last.isoformat() if last else None,
    }


def readings(plan: Plan, judged: Readings) -> ReportedReadings:
    """Readings with their figures and verdicts, as a report shows them."""
    return {
        "series": [_series(series) for series in judged.series],
        "blank": list(judged.blank),
        "detection_limit": judged.detection_limit,
        "blank_passed": judged.blank_passed,
        "unit": plan.unit,
        "blank_name": _(plan.blank),
        "max_detection_limit": str(plan.max_detection_limit),
    }


def reasons(plan: Plan, attempt: Attempt) -> list[str]:
    """Sentences on why an attempt failed, and then the verifier's note."""
    sentences = [
        _("Not met: %(check)s.") % {"check": _(text)} for text, met in attempt.checks if not met
    ]
    for series in attempt.readings.series if attempt.readings else ():
        if series.errors and not series.errors.passed:
            error = (
                series.errors.error_rel if series.sub_range.relative else series.errors.error_abs
            )
            sentences.append(
                _("On %(name)s the error is %(error)s, beyond the permissible %(limit)s.")
                % {
                    "name": series.source.label,
                    "error": figure(error),
                    "limit": permissible(series.sub_range, plan.unit),
                }
            )
    if attempt.readings and not attempt.readings.blank_passed:
        sentences.append(
            _("The detection limit is %(found)s, above the permissible %(limit)s.")
            % {
                "found": figure(attempt.readings.detection_limit),
                "limit": f"{number(plan.max_detection_limit)} {plan.unit}",
            }
        )
    return [*sentences, attempt.note] if attempt.note else sentences


def _series(series: Series) -> ReportedSeries:
    dumped = series.model_dump(mode="json", include={"sub_range", "errors"})
    return {
        "value": str(series.value),
        "error": str(series.error),
        "sub_range": dumped["sub_range"],
        "readings": list(series.readings),
        "errors": dumped["errors"],
        "label": series.source.label,
        "certificate": series.source.certificate,
    }


def _conditions(item: Conditions, laboratory: Laboratory) -> ReportedConditions:
    return {
        "at": local_time(item.at, laboratory),
        "temperature": item.temperature,
        "humidity": item.humidity,
        "meter": ", ".join(dict.fromkeys(meter.label for meter in item.meters)),
        "within": item.within,
        "corrected": {
            name: str(value)
            for name, value in conditions.corrected(item).items()
            if value != Decimal(getattr(item, name))
        },
    }
