"""What is printed for a value: the figures, or the limit that it passed."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_UP, Decimal
from typing import Literal

from labuncert.metrology import rounding
from labuncert.metrology.decimals import plain, to_decimal
from labuncert.metrology.intervals import Interval

from .calculation import RULES, Reported, Uncertainty
from .definition import Definition
from .stages import Determination, Stage


def reported(
    definition: Definition,
    stage: Stage,
    value: float,
    uncertainty: Uncertainty | None,
    rules: int = RULES,
) -> Reported:
    """What is printed. A value that the method cannot vouch for gives way to the limit passed."""
    if rules > 1 and uncertainty and not uncertainty.U:
        uncertainty = None
    if isinstance(stage, Determination):
        exact = to_decimal(value)
        if stage.detection_limit and exact < stage.detection_limit:
            return Reported(value=plain(stage.detection_limit), bound="<", why="detection")
        if stage.quantification_limit and exact < stage.quantification_limit:
            return Reported(
                value=plain(stage.quantification_limit), bound="<", why="quantification"
            )
        span = _working_range(stage, by_levels=rules > 1 and uncertainty is None)
        # Beyond the range by less than its U, as 100.03 ± 0.18 % is, a value is printed as it is.
        reach = uncertainty.U if uncertainty and rules > 2 else 0.0
        if span.side(value) < 0 and span.low is not None and span.low - exact >= to_decimal(reach):
            bound = "<" if span.includes_low else "≤"
            return Reported(value=plain(span.low), bound=bound, why="range")
        if (
            span.side(value) > 0
            and span.high is not None
            and exact - span.high >= to_decimal(reach)
        ):
            bound = ">" if span.includes_high else "≥"
            return Reported(value=plain(span.high), bound=bound, why="range")
    if uncertainty is None:
        return Reported(value=plain(rounding.round_significant(value, 4).normalize()))
    printed = rounding.report(value, uncertainty.U, round_up=definition.round_up)
    ends = None
    if uncertainty.ends:
        # The shorter side sets the decimal place, so that no end is rounded onto the value.
        low, high = uncertainty.ends
        side = rounding.round_significant(min(value - low, high - value) or uncertainty.U, 2)
        low_text, text, high_text = (
            plain(rounding.round_to_place(x, side.adjusted() - 1)) for x in (low, value, high)
        )
        printed, ends = replace(printed, value=text), (low_text, high_text)
    return Reported(value=printed.value, U=printed.U, ends=ends)


def as_typed(value: float, readings: Iterable[Decimal]) -> Reported:
    """A direct result with no uncertainty, to the last digit of its readings."""
    place = min(int(reading.as_tuple().exponent) for reading in readings)
    return Reported(value=plain(rounding.round_to_place(value, place)))


def less_than(bound: float, why: Literal["curve", "standards", "reading"]) -> Reported:
    """A result of which only an upper bound is known. It is rounded upwards, so that it holds."""
    rounded = rounding.round_significant(bound, 4 if why == "reading" else 2, ROUND_UP)
    if why == "reading":
        rounded = rounded.normalize()
    return Reported(value=plain(rounded), bound="<", why=why)


def is_beyond_range(stage: Stage, value: float) -> bool:
    """Whether a value lies outside the range that its method states, or above 100 %."""
    return isinstance(stage, Determination) and value not in _working_range(stage, by_levels=False)


def _working_range(stage: Determination, by_levels: bool) -> Interval:
    """An end that the method leaves open is where its components' levels end, or else 100 %."""
    span = stage.range.interval
    validated = stage.validated.levels if stage.validated else ()
    if by_levels and stage.components:
        covered = Interval()
        for component in stage.components:
            covered &= Interval.around([x.interval for x in (*component.levels, *validated)])
        if span.low is None and covered.low is not None:
            span = replace(span, low=covered.low.normalize(), includes_low=covered.includes_low)
        if span.high is None and covered.high is not None:
            span = replace(span, high=covered.high.normalize(), includes_high=covered.includes_high)
    if span.high is None and stage.unit == "%":
        return Interval(span.low, Decimal(100), span.includes_low)
    return span
