"""A verification as its page and its documents show it: plain JSON, with nothing to look up."""

from calendar import monthrange
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.models import Laboratory
from labuncert.core.templatetags.figures import figure, number
from labuncert.documents.services import local
from labuncert.methods.outline import span
from labuncert.registry.statements import permissible

from . import conditions, failures, judging, means
from .log import MEASUREMENT, Attempt, Conditions, Readings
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
    if operation == MEASUREMENT:
        return _("Metrological characteristics")
    return _(plan.operations[operation].name)


def content(verification: Verification, laboratory: Laboratory) -> dict[str, Any]:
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
        "allowed": f"{span(plan.temperature)} °C; {span(plan.humidity)} %",
        "conditions": [_conditions(item, laboratory) for item in log.conditions],
        "means": [item.dump() for item in used],
        "required_means": means.beside_procedure(plan, log, used),
        "cautions": list(dict.fromkeys(cautions)),
        "passed_over": failures.passed_over(verification, laboratory),
        "set_aside": [
            {"at": local(item.at, laboratory), "passed": item.passed}
            | readings(plan, item.readings)
            for item in log.set_aside
        ],
        "attempts": [
            {
                "name": operation_name(plan, attempt.operation),
                "repeat": any(a.operation == attempt.operation for a in log.attempts[:n]),
                "at": local(attempt.at, laboratory),
                "passed": attempt.passed,
                "checks": [[_(text), passed] for text, passed in attempt.checks],
                "readings": attempt.readings and readings(plan, attempt.readings),
                "note": attempt.note,
                "adjustment": attempt.adjustment,
            }
            for n, attempt in enumerate(log.attempts)
        ],
        "fit": not log.rejected if verification.verdict else None,
        "reasons": reasons(plan, log.attempts[-1]) if log.rejected else [],
        "verified_on": first and first.isoformat(),
        "valid_until": last and last.isoformat(),
    }


def readings(plan: Plan, judged: Readings) -> dict[str, Any]:
    return judged.model_dump(mode="json") | {
        "series": [
            one.model_dump(mode="json", exclude={"source"})
            | {"label": one.source.label, "certificate": one.source.certificate}
            for one in judged.series
        ],
        "unit": plan.unit,
        "blank_name": _(plan.blank),
        "max_detection_limit": str(plan.max_detection_limit),
    }


def reasons(plan: Plan, attempt: Attempt) -> list[str]:
    found = [
        _("Not met: %(check)s.") % {"check": _(text)} for text, met in attempt.checks if not met
    ]
    for one in attempt.readings.series if attempt.readings else ():
        if one.errors and not one.errors.passed:
            error = one.errors.error_rel if one.sub_range.relative else one.errors.error_abs
            found.append(
                _("On %(name)s the error is %(error)s, beyond the permissible %(limit)s.")
                % {
                    "name": one.source.label,
                    "error": figure(error),
                    "limit": permissible(one.sub_range, plan.unit),
                }
            )
    if attempt.readings and not attempt.readings.blank_passed:
        found.append(
            _("The detection limit is %(found)s, above the permissible %(limit)s.")
            % {
                "found": figure(attempt.readings.detection_limit),
                "limit": f"{number(plan.max_detection_limit)} {plan.unit}",
            }
        )
    return [*found, attempt.note] if attempt.note else found


def _conditions(item: Conditions, laboratory: Laboratory) -> dict[str, Any]:
    return item.model_dump(mode="json", exclude={"channels"}) | {
        "at": local(item.at, laboratory),
        "meter": ", ".join(dict.fromkeys(meter.label for meter in item.meters)),
        "corrected": {
            name: str(value)
            for name, value in conditions.corrected(item).items()
            if value != Decimal(getattr(item, name))
        },
    }
