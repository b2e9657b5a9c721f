"""Readings on reference samples, judged by the procedure."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.errors import Refused, refusing
from labuncert.core.fields import decimal_text
from labuncert.core.templatetags.figures import estimate, number
from labuncert.metrology import verification as mathematics
from labuncert.metrology.decimals import to_decimal
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from .log import Readings, Series
from .models import Verification
from .plan import Plan
from .references import reference

Typed = Sequence[tuple[Crm | Result, Sequence[str]]]


def judge(verification: Verification, typed: Typed, blank: Sequence[str], day: date) -> Readings:
    """Work out the errors and the detection limit, wherever there are enough readings."""
    plan = verification.plan
    if len({sample.reference for sample, _readings in typed}) < len(typed):
        raise Refused(_("Each sample may be listed only once."))
    series = [_series(verification, sample, readings, day) for sample, readings in typed]
    return with_figures(
        plan,
        Readings(
            series=tuple(sorted(series, key=lambda item: item.value)),
            blank=tuple(map(decimal_text, blank)),
        ),
    )


def with_figures(plan: Plan, readings: Readings) -> Readings:
    """The readings, with the errors and the detection limit that follow from them (clause 12)."""
    judged = []
    for series in readings.series:
        typed, errors = [*map(Decimal, series.readings)], None
        if len(typed) >= plan.readings:
            with refusing():
                errors = mathematics.sample_errors(
                    typed, series.value, series.error, series.sub_range
                )
        judged.append(series.model_copy(update={"errors": errors}))
    blank = [*map(Decimal, readings.blank)]
    with refusing("blank"):
        limit = mathematics.detection_limit(blank) if len(blank) >= plan.readings else None
    return Readings(
        series=tuple(judged),
        blank=readings.blank,
        detection_limit=limit,
        blank_passed=None if limit is None else to_decimal(limit) <= plan.max_detection_limit,
    )


def _series(
    verification: Verification, sample: Crm | Result, readings: Sequence[str], day: date
) -> Series:
    # Read again, because the caller's copy may predate the lock.
    sample = type(sample).objects.get(pk=sample.pk)
    if isinstance(sample, Crm):
        registry.require_available(sample)
    source, value, error = reference(verification.plan, sample, day)
    if not any(value in item.interval for item in verification.sub_ranges):
        raise Refused(_("%(name)s is in no sub-range that is being verified."), name=source.label)
    sub_range = mathematics.sub_range_of(value, verification.sub_ranges)
    # A faultless analyser would fail on it, and be stopped.
    if value and error >= sub_range.at(value):
        raise Refused(
            _(
                "%(name)s is known only to ± %(error)s %(unit)s, which is the whole permissible "
                "error or more. Choose a more accurate sample."
            ),
            name=source.label,
            error=estimate(error, 3),
            unit=verification.plan.unit,
        )
    typed = tuple(map(decimal_text, readings))
    return Series(source=source, value=value, error=error, sub_range=sub_range, readings=typed)


def still_needed(verification: Verification, readings: Readings) -> list[str]:
    """What the readings still lack before they can be concluded."""
    plan, lacking = verification.plan, []
    for sub_range in verification.sub_ranges:
        middle = (sub_range.low + sub_range.high) / 2
        halves = {
            series.value > middle for series in readings.series if series.sub_range == sub_range
        }
        for upper, ends in ((False, (sub_range.low, middle)), (True, (middle, sub_range.high))):
            if upper not in halves:
                text = _("A sample between %(low)s and %(high)s %(unit)s.")
                lacking.append(
                    text % {"low": number(ends[0]), "high": number(ends[1]), "unit": plan.unit}
                )
    if not verification.reduced and not any(series.source.statement for series in readings.series):
        lacking.append(_("A CRM among the samples."))
    short = [series.source.label for series in readings.series if series.errors is None]
    short += [_(plan.blank)] if readings.detection_limit is None else []
    text = _("%(n)s or more readings on %(name)s.")
    return lacking + [text % {"n": plan.readings, "name": name} for name in short]


def cautions(verification: Verification, readings: Readings) -> list[str]:
    """What a reader should know about readings, though it does not alter their verdict."""
    plan, texts = verification.plan, []
    for sub_range in verification.sub_ranges:
        values = [series.value for series in readings.series if series.sub_range == sub_range]
        if values and not mathematics.reaches_ends(values, sub_range):
            texts.append(
                _(
                    "The sub-range %(low)s to %(high)s %(unit)s was tested only from %(lowest)s "
                    "to %(highest)s %(unit)s: an outer fifth of it has no sample."
                )
                % {
                    "low": number(sub_range.low),
                    "high": number(sub_range.high),
                    "lowest": estimate(min(values), 5),
                    "highest": estimate(max(values), 5),
                    "unit": plan.unit,
                }
            )
    blank, allowed = [*map(Decimal, readings.blank)], plan.max_detection_limit
    if blank and (offset := mathematics.blank_offset(blank, allowed)):
        texts.append(
            _(
                "The blank's mean is %(mean)s %(unit)s, beyond the detection limit allowed, "
                "%(limit)s %(unit)s. Check the analyser's zero."
            )
            % {"mean": estimate(offset, 3), "limit": number(allowed), "unit": plan.unit}
        )
    return texts
