"""Readings on reference samples, judged by the procedure."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench import sources
from labuncert.bench.models import Result
from labuncert.bench.standing import examine
from labuncert.core.errors import Refused, refusing
from labuncert.core.fields import decimal_text
from labuncert.core.templatetags.figures import number
from labuncert.methods.calculation import Source
from labuncert.metrology import units
from labuncert.metrology import verification as mathematics
from labuncert.metrology.decimals import to_decimal
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from .log import Readings, Series
from .models import Verification
from .plan import Plan

Typed = Sequence[tuple[Crm | Result, Sequence[str]]]


def judge(verification: Verification, typed: Typed, blank: Sequence[str], day: date) -> Readings:
    """Figures for whatever has readings enough."""
    plan = verification.plan
    if len({sample.reference for sample, _readings in typed}) < len(typed):
        raise Refused(_("Each sample may be listed only once."))
    series = []
    for sample, readings in typed:
        with refusing():
            source, value, error = reference(plan, sample, day)
            if not any(value in item.interval for item in verification.sub_ranges):
                raise Refused(
                    _("%(name)s is in no sub-range that is being verified."), name=source.label
                )
            sub_range = mathematics.sub_range_of(value, verification.sub_ranges)
            figures = _decimals(readings)
            enough = len(figures) >= plan.readings
            series.append(
                Series(
                    source=source,
                    value=value,
                    error=error,
                    sub_range=sub_range,
                    readings=tuple(map(decimal_text, readings)),
                    errors=mathematics.sample_errors(figures, value, error, sub_range)
                    if enough
                    else None,
                )
            )
    with refusing("blank"):
        limit = (
            mathematics.detection_limit(_decimals(blank)) if len(blank) >= plan.readings else None
        )
    return Readings(
        series=tuple(sorted(series, key=lambda item: item.value)),
        blank=tuple(map(decimal_text, blank)),
        detection_limit=limit,
        blank_passed=None if limit is None else to_decimal(limit) <= plan.max_detection_limit,
    )


def reference(plan: Plan, sample: Crm | Result, day: date) -> tuple[Source, Decimal, Decimal]:
    """A reference sample's record, its value X₀ and its error Δ₀, in the plan's unit."""
    source, error = (
        _of_crm(plan, sample, day) if isinstance(sample, Crm) else _of_result(plan, sample)
    )
    value = units.convert(source.value or Decimal(0), source.unit, plan.unit)
    return source, value, units.convert_difference(error, source.unit, plan.unit)


def _of_crm(plan: Plan, crm: Crm, day: date) -> tuple[Source, Decimal]:
    crm = Crm.objects.get(pk=crm.pk)
    registry.require_available(crm)
    registry.require_in_date(crm, day)
    certified = crm.value_of(plan.component, day)
    if certified is None:
        raise Refused(_("%(crm)s does not certify “%(name)s”."), crm=crm, name=_(plan.component))
    # Its stated error, or else its U at k = 2.
    error = certified.uncertainty * 2 / certified.k if certified.k else certified.uncertainty
    return sources.from_crm(crm, certified), error


def _of_result(plan: Plan, result: Result) -> tuple[Source, Decimal]:
    result = Result.objects.get(pk=result.pk)
    found = result.calculation
    approved = (
        result.status == Result.Status.APPROVED and result.method.code == plan.reference_method
    )
    if not (approved and found.is_ordinary) or found.value is None or found.uncertainty is None:
        raise Refused(
            _("%(result)s is not an approved result of the reference method."), result=result
        )
    examine(result).require_stands()
    # The method's systematic error, such as Δ_A. Without one, the whole uncertainty.
    lines = found.budget.lines if found.budget else ()
    stated = [line.statement.a for line in lines if line.origin is None and line.statement]
    bound = found.uncertainty.kind == "error-bound"
    whole = to_decimal(found.uncertainty.U if bound else 2 * found.uncertainty.u)
    source = Source(
        record=result.reference,
        label=result.sample.code,
        description=str(result.version),
        certificate=result.number,
        value=to_decimal(found.value),
        unit=found.measurand.unit,
    )
    return source, sum(stated, Decimal(0)) or whole


def wanting(verification: Verification, readings: Readings) -> list[str]:
    """What the readings still lack before they can be concluded."""
    plan, found = verification.plan, []
    for item in verification.sub_ranges:
        middle = (item.low + item.high) / 2
        halves = {one.value > middle for one in readings.series if one.sub_range == item}
        for upper, ends in ((False, (item.low, middle)), (True, (middle, item.high))):
            if upper not in halves:
                text = _("A sample between %(low)s and %(high)s %(unit)s.")
                found.append(
                    text % {"low": number(ends[0]), "high": number(ends[1]), "unit": plan.unit}
                )
    if not verification.reduced and not any(one.source.statement for one in readings.series):
        found.append(_("A CRM among the samples."))
    short = [one.source.label for one in readings.series if one.errors is None]
    short += [_(plan.blank)] if readings.detection_limit is None else []
    text = _("%(n)s or more readings on %(name)s.")
    return found + [text % {"n": plan.readings, "name": name} for name in short]


def _decimals(readings: Sequence[str]) -> list[Decimal]:
    return [Decimal(decimal_text(text)) for text in readings]
