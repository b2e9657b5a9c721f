"""The air's temperature and humidity, as the meters' ranges and certificates make them."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.errors import Refused, refusing
from labuncert.core.templatetags.figures import number
from labuncert.methods.calculation import Source
from labuncert.metrology import units
from labuncert.metrology.errors import InputError
from labuncert.registry.models import Instrument

from .log import Channel, Condition, Conditions
from .plan import Plan

METER_KIND = "thermohygrometer"
UNITS: dict[Condition, str] = {"temperature": "°C", "humidity": "%"}
NAMES = {
    "temperature": gettext_lazy("Air temperature"),
    "humidity": gettext_lazy("Relative humidity"),
}


def measured_by(meter: Instrument) -> Condition | None:
    """The condition that a meter's record describes. A record has one unit, so never both."""
    for name, unit in UNITS.items():
        try:
            units.convert(Decimal(1), meter.unit, unit)
        except InputError:
            continue
        return name
    return None


def measure(plan: Plan, typed: Conditions, meters: list[tuple[Instrument, Source]]) -> Conditions:
    """The typed conditions, checked against each meter's range and judged (clause 4)."""
    channels = {}
    for meter, certificate in meters:
        name = measured_by(meter)
        if name is None or not getattr(typed, name):
            continue
        low, high = (
            units.convert(Decimal(end), meter.unit, UNITS[name])
            for end in (meter.range_min, meter.range_max)
        )
        if not low <= Decimal(getattr(typed, name)) <= high:
            raise Refused(
                _("Outside the range of %(code)s, %(low)s to %(high)s %(unit)s."),
                name,
                code=meter,
                low=low,
                high=high,
                unit=UNITS[name],
            )
        channels[name] = Channel(meter=certificate, low=low, high=high)
    conditions = typed.model_copy(update={"channels": channels})
    return conditions.model_copy(update={"within": are_within(plan, conditions)})


def corrected(conditions: Conditions) -> Mapping[Condition, Decimal]:
    """Each reading less its certificate's error of indication, in °C and %."""
    values = {}
    for name, unit in UNITS.items():
        if typed := getattr(conditions, name):
            values[name], channel = Decimal(typed), conditions.channels.get(name)
            # Always: there is no budget here that could carry the error instead.
            if channel and (statement := channel.meter.statement):
                with refusing(name):
                    correcting = replace(statement, apply_corrections=True)
                    values[name] = correcting.corrected(values[name], unit)
    return values


def are_within(plan: Plan, conditions: Conditions) -> bool:
    """Whether the corrected conditions are those that the procedure allows."""
    return all(
        value in getattr(plan, name).interval for name, value in corrected(conditions).items()
    )


def cautions(plan: Plan, conditions: Conditions) -> list[str]:
    """What the meters' records leave unproven. It is noted, and stops nothing."""
    texts = []
    for name, unit in UNITS.items():
        channel, allowed = conditions.channels.get(name), getattr(plan, name).interval
        placeholders = {"condition": capfirst(NAMES[name]), "unit": unit}
        if not getattr(conditions, name):
            texts.append(_("%(condition)s: no figure was recorded.") % placeholders)
        elif channel is None:
            texts.append(
                _("%(condition)s: taken as read, with no range or correction of its meter.")
                % placeholders
            )
        elif any(
            end is not None and not channel.low <= end <= channel.high
            for end in (allowed.low, allowed.high)
        ):
            ends = {"low": number(channel.low), "high": number(channel.high)}
            texts.append(
                _(
                    "%(condition)s: the range of %(code)s, %(low)s to %(high)s %(unit)s, does not "
                    "cover all that the procedure allows."
                )
                % (placeholders | ends | {"code": channel.meter.label})
            )
    return texts
