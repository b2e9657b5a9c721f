"""Whether a result's printed uncertainty has a study, a certificate and readings to support it."""

import math
from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.bench.standing import Examiner, Finding, Severity
from labuncert.core.templatetags.figures import estimate
from labuncert.methods.calculation import Calculation, Uncertainty, certificate_key
from labuncert.methods.levels import level_at
from labuncert.metrology.acceptance import critical_range_factor

from .validation import adoption


def check_study(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """Query a validated Δ or U whose study is withdrawn, or was for more portions."""
    calculation, validated = result.calculation, result.stage.validated
    if not (validated and _validated(calculation)) or calculation.value is None:
        return
    level = level_at(validated.levels, calculation.value)
    adopted = examiner.once(adoption.bounds_in, result.version, result.variant)
    if level and (lapse := adoption.outlived(adopted, level, calculation.portions_used)):
        study, why = lapse
        advice = _(
            "The metrologist should validate the method again, or change the figure. Until "
            "then, say why this uncertainty holds."
        )
        label = _("%(symbol)s outlives its study") % {"symbol": study.bound_symbol}
        yield Finding(Severity.QUERY, "study-outlived", label, f"{why} {advice}", study)


def check_scatter(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """With no r, query a range above f(n)·σ (ISO 5725-6), for the σ = u·√n that Δ allows."""
    calculation = result.calculation
    bound, used = _validated(calculation), calculation.portions_used
    if not bound or used < 2 or calculation.outcome != "not assessed":
        return
    values = [row.value for row in calculation.rows if row.value is not None and not row.excluded]
    spread = max(values) - min(values)
    critical = float(critical_range_factor(used)) * bound.u * math.sqrt(result.stage.portions)
    if spread > critical:
        unit = calculation.measurand.unit
        text = _(
            "Its portions span %(range)s, and its validated uncertainty allows %(limit)s. Retest "
            "the sample, or say why that uncertainty holds. The metrologist should set r."
        ) % {
            "range": f"{estimate(spread, 3)} {unit}".strip(),
            "limit": f"{estimate(critical, 3)} {unit}".strip(),
        }
        yield Finding(Severity.QUERY, "beyond-validated", _("Portions disagree"), text, result)


def check_calibrated(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """A characterisation alone supports no validated figure, and replaces no lapsed certificate."""
    assessment = examiner.reassess(result).assessment
    for kind, item in assessment.calibrations.items():
        if not item.is_characterisation or certificate_key(kind) in assessment.calibrations:
            continue
        if _validated(result.calculation):
            text = _(
                "%(code)s had only a characterisation in force, and no certificate to support "
                "the method's validated uncertainty. Have its certificate added, or say why that "
                "uncertainty holds."
            )
        elif any(
            not other.is_characterisation and other.calibrated_on <= assessment.day
            for other in examiner.records.certificates_of(item.instrument_id)
        ):
            text = _(
                "The certificate of %(code)s had run out or is withdrawn, so U leaves its "
                "calibration out. Have the new certificate added, or say why U is large enough."
            )
        else:
            continue
        text %= {"code": item.instrument}
        yield Finding(Severity.QUERY, "not-calibrated", _("No certificate"), text, item.instrument)


def check_resolution(result: Result, examiner: Examiner) -> Iterator[Finding]:
    """Query a U below what half of the last typed digit is worth, in every one of its readings.

    Where readings share their instrument's error, that cancels and no longer covers their
    rounding. Then any one of them is enough.
    """
    calculation = result.calculation
    budget, uncertainty = calculation.budget, calculation.uncertainty
    if not (budget and uncertainty and calculation.is_ordinary):
        return
    slopes = {line.symbol: line.sensitivity for line in budget.lines}
    rows = [row for row in calculation.rows if row.value is not None and not row.excluded]
    halves = [
        abs(slope) * min(_last_digit(row.cells[n].reading) for row in rows) / 2
        for n, column in enumerate(calculation.columns)
        if (slope := slopes.get(column.symbol))
    ]
    worth = max if result.stage.shared_errors else min
    if halves and worth(halves) > uncertainty.U:
        text = _(
            "Its uncertainty is finer than the last digit of its readings, so it means nothing. "
            "Enter all the digits that were read, have the metrologist check the instrument's "
            "figures, or say why it holds."
        )
        yield Finding(Severity.QUERY, "finer-than-readings", _("U is too fine"), text, result)


CHECKS = (check_study, check_scatter, check_calibrated, check_resolution)


def _validated(calculation: Calculation) -> Uncertainty | None:
    """The method's validated figure, if that is what is printed."""
    uncertainty = calculation.uncertainty
    return (
        uncertainty
        if uncertainty and uncertainty.kind != "budget" and calculation.is_ordinary
        else None
    )


def _last_digit(reading: str) -> float:
    """People and programs drop a final ".0", so a whole number counts as read to a tenth."""
    return 10.0 ** min(int(Decimal(reading).as_tuple().exponent), -1)
