"""Checking what the analyst typed: readings, parameters and answers."""

from decimal import Decimal

from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message
from labuncert.core.fields import decimal_text, reading_text
from labuncert.methods.calculation import (
    LESS_THAN,
    number_in,
    sources_of,
)
from labuncert.methods.stages import MAX_PORTIONS, Input, Origin
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.errors import InputError

from ..entry import answer_field, cell_field, parameter_field
from .state import Assessment

MAX_REMARKS = 1000


def read_parameters(assessment: Assessment) -> None:
    """Take in the inputs that are typed once for all portions."""
    for item in assessment.stage.inputs_from(Origin.PARAMETER):
        with assessment.at(parameter_field(item.symbol)):
            typed = assessment.entry.parameters.get(item.symbol) or item.value
            if typed is None:
                raise Refused(_("Enter a value."))
            assessment.parameters[item.symbol] = decimal_text(str(typed))
            require_plausible(item, Decimal(assessment.parameters[item.symbol]))


def read_portions(assessment: Assessment) -> None:
    """Take in each portion's readings, and note each faulty one at its own cell."""
    columns = {item.symbol: item for item in assessment.stage.columns}
    with assessment.at(NON_FIELD_ERRORS):
        if columns and not assessment.entry.has_readings:
            raise Refused(_("Enter the readings first."))
        if len(assessment.entry.portions) > MAX_PORTIONS:
            raise Refused(_("There may be at most %(limit)s portions."), limit=MAX_PORTIONS)
    for number, portion in enumerate(assessment.entry.portions[:MAX_PORTIONS], 1):
        readings = {}
        for symbol, typed in portion.readings.items():
            with assessment.at(cell_field(number, symbol)):
                if symbol not in columns:
                    raise Refused(_("The method has no reading “%(symbol)s”."), symbol=symbol)
                readings[symbol] = _reading(assessment, columns[symbol], typed)
        if portion.readings:
            assessment.portions[number] = portion.model_copy(update={"readings": readings})


def _reading(assessment: Assessment, item: Input, typed: str) -> str:
    text = reading_text(typed)
    reading = number_in(text)
    if text.startswith(LESS_THAN):
        if not assessment.stage.takes_less_than(item.symbol):
            raise Refused(_("This reading must be a number. Only a direct result can be “<”."))
        if reading <= 0:
            raise Refused(_("The number must be above zero."))
    if calibration := assessment.calibrations.get(item.instrument):
        instrument = calibration.instrument
        if units.convert(reading, item.unit, instrument.unit) not in instrument.range:
            raise Refused(
                _("Outside the range of %(code)s, %(low)s to %(high)s %(unit)s."),
                code=instrument,
                low=instrument.range.low,
                high=instrument.range.high,
                unit=instrument.unit,
            )
        for source in sources_of(assessment.sources, item.symbol):
            if source.statement:
                _require_covered(source.statement, reading, item.unit)
    require_plausible(item, reading)
    return text


def _require_covered(statement: StatedUncertainty, reading: Decimal, unit: str) -> None:
    try:
        statement.require_covers(reading, unit)
    except InputError as error:
        try:
            statement.with_zero_point().require_covers(reading, unit)
        except InputError:
            raise error from None
        raise Refused(
            _("%(cause)s The metrologist can add a zero point to the certificate."),
            cause=error_message(error),
        ) from None


def require_plausible(item: Input, value: Decimal) -> None:
    """Refuse a value that the method does not expect, and a mass or volume of zero."""
    plausible = item.plausible.interval
    # A blank may be zero, where the method says so by giving a lower end.
    needs_some = plausible.low is None or Decimal(0) not in plausible
    if value <= 0 and needs_some and units.is_mass_or_volume(item.unit):
        raise Refused(_("The number must be above zero."))
    if value not in plausible:
        raise Refused(
            _("Implausible: the method expects %(symbol)s %(range)s %(unit)s. Is it misplaced?"),
            symbol=item.symbol,
            range=plausible,
            unit=item.unit,
        )


def check_observations(assessment: Assessment) -> None:
    """Note unanswered questions, and remarks that are too long."""
    for number, question in enumerate(assessment.stage.questions, 1):
        with assessment.at(answer_field(number)):
            if assessment.entry.answers.get(question.text) not in question.answers:
                raise Refused(_("Choose an answer."))
    with assessment.at("remarks"):
        if len(assessment.entry.remarks) > MAX_REMARKS:
            raise Refused(_("Remarks may have %(limit)s characters."), limit=MAX_REMARKS)
