"""Checks an entry against what was in force when it was measured, and calculates it.

The live result and every save go through `assess`, so they cannot disagree.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, refusing
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory
from labuncert.core.moments import past_moment, this_minute
from labuncert.methods.calculation import Calculation, Portion, Source
from labuncert.methods.definition import MAX_PORTIONS, Input, Origin, Stage, StageName
from labuncert.methods.evaluation import evaluate
from labuncert.methods.models import MethodVersion
from labuncert.metrology import units
from labuncert.registry import selectors as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Stock

from . import selectors, sources
from .entry import Entry, answer_field, cell_field, crm_field, instrument_field, parameter_field
from .models import Measurement, Titre

MAX_REMARKS = 1000


@dataclass
class Assessment:
    version: MethodVersion
    stage_name: StageName
    entry: Entry
    # What an earlier save used stays usable, though it has since been put away.
    kept: Entry | None
    laboratory: Laboratory
    measured_at: datetime = field(default_factory=this_minute)
    errors: dict[str, list[str]] = field(default_factory=dict)
    portions: dict[int, Portion] = field(default_factory=dict)  # by their number in the entry
    parameters: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    calibrations: dict[str, Calibration] = field(default_factory=dict)  # by kind
    crms: list[Crm] = field(default_factory=list)
    titre: Titre | None = None
    calculation: Calculation | None = None

    @property
    def stage(self) -> Stage:
        return self.version.definition.stage(self.stage_name)

    @property
    def day(self) -> date:
        return self.laboratory.day_of(self.measured_at)

    def require_sound(self) -> Calculation:
        if self.errors or self.calculation is None:
            raise ValidationError(self.errors)
        return self.calculation

    @contextmanager
    def at(self, name: str) -> Iterator[None]:
        """Note a fault at a field and go on, so that the analyst sees all of them at once."""
        try:
            with refusing():
                yield
        except ValidationError as error:
            self.errors.setdefault(name, []).extend(error.messages)


def assess(
    version: MethodVersion,
    stage_name: StageName,
    entry: Entry,
    *,
    earlier: Measurement | None = None,
    laboratory: Laboratory | None = None,
) -> Assessment:
    kept = Entry.of(earlier) if earlier else None
    found = Assessment(version, stage_name, entry, kept, laboratory or Laboratory.load())
    with found.at("measured_at"):
        found.measured_at = past_moment(entry.measured_at, "measured_at")
    _resolve_sources(found)
    _read_parameters(found)
    ready = not found.errors
    _read_portions(found)
    _check_observations(found)
    if ready:
        with found.at(NON_FIELD_ERRORS):
            found.calculation = evaluate(
                version.definition,
                stage_name,
                portions=list(found.portions.values()),
                parameters=found.parameters,
                sources=found.sources,
            )
    return found


def _resolve_sources(found: Assessment) -> None:
    # Read again, because the caller's copies may predate the lock.
    chosen = {kind: item.pk for kind, item in found.entry.instruments.items()}
    certified = registry.latest_certificates(chosen.values(), found.day)
    for kind in found.stage.instrument_kinds:
        with found.at(instrument_field(kind)):
            key = chosen.get(kind, 0)
            _resolve_instrument(found, kind, key, certified.get(key))
    for item in found.stage.inputs_from(Origin.CRM):
        with found.at(crm_field(item.symbol)):
            _resolve_crm(found, item)
    for item in found.stage.inputs_from(Origin.TITRE):
        with found.at("titre"):
            found.titre = selectors.titre_for(found.version, found.measured_at, found.entry.titre)
            _require_usable(found, found.titre.titrant)
            found.sources[item.symbol] = sources.from_titre(found.titre, found.day)
    if found.stage_name == "standardisation":
        with found.at("titrant"):
            if found.entry.titrant is None:
                raise Refused(_("Choose the titrant batch."))
            _require_usable(found, found.entry.titrant)


def _require_usable(found: Assessment, item: Instrument | Stock) -> None:
    kept = found.kept or Entry([])
    titrant = kept.titre.titrant if kept.titre else kept.titrant
    if item not in [*kept.instruments.values(), *kept.crms.values(), titrant]:
        registry.require_available(item)
    if isinstance(item, Stock):
        registry.require_in_date(item, found.day)


def _resolve_instrument(found: Assessment, kind: str, key: int, latest: Calibration | None) -> None:
    instrument = latest.instrument if latest else Instrument.objects.filter(pk=key).first()
    if instrument is None or instrument.kind != kind:
        raise Refused(_("Choose the instrument: %(kind)s."), kind=_(kind))
    _require_usable(found, instrument)
    calibration = registry.require_in_force(instrument, latest, found.measured_at, found.day)
    for item in found.stage.inputs_from(Origin.READING):
        if item.instrument == kind:
            units.convert(Decimal(1), instrument.unit, item.unit)
            found.sources[item.symbol] = sources.from_calibration(calibration, found.day)
    found.calibrations[kind] = calibration


def _resolve_crm(found: Assessment, item: Input) -> None:
    chosen = found.entry.crms.get(item.symbol)
    if chosen is None:
        raise Refused(_("Choose a CRM that certifies “%(name)s”."), name=_(item.component))
    crm = Crm.objects.get(pk=chosen.pk)
    _require_usable(found, crm)
    certified = crm.value_of(item.component, found.day)
    if certified is None:
        raise Refused(_("%(crm)s does not certify “%(name)s”."), crm=crm, name=_(item.component))
    _require_plausible(item, units.convert(certified.value, certified.unit, item.unit))
    found.sources[item.symbol] = sources.from_crm(crm, certified)
    found.crms.append(crm)


def _read_parameters(found: Assessment) -> None:
    for item in found.stage.inputs_from(Origin.PARAMETER):
        with found.at(parameter_field(item.symbol)):
            typed = found.entry.parameters.get(item.symbol) or item.value
            if typed is None:
                raise Refused(_("Enter a value."))
            found.parameters[item.symbol] = decimal_text(str(typed))
            _require_plausible(item, Decimal(found.parameters[item.symbol]))


def _read_portions(found: Assessment) -> None:
    columns = {item.symbol: item for item in found.stage.columns}
    with found.at(NON_FIELD_ERRORS):
        if not any(portion.readings for portion in found.entry.portions):
            raise Refused(_("Enter the readings first."))
        if len(found.entry.portions) > MAX_PORTIONS:
            raise Refused(_("There may be at most %(limit)s portions."), limit=MAX_PORTIONS)
    for number, portion in enumerate(found.entry.portions[:MAX_PORTIONS], 1):
        readings = {}
        for symbol, typed in portion.readings.items():
            with found.at(cell_field(number, symbol)):
                if symbol not in columns:
                    raise Refused(_("The method has no reading “%(symbol)s”."), symbol=symbol)
                readings[symbol] = _reading(found, columns[symbol], typed)
        if portion.readings:
            found.portions[number] = portion.model_copy(update={"readings": readings})


def _reading(found: Assessment, item: Input, typed: str) -> str:
    text = decimal_text(typed)
    reading = Decimal(text)
    if calibration := found.calibrations.get(item.instrument):
        instrument = calibration.instrument
        if units.convert(reading, item.unit, instrument.unit) not in instrument.range:
            raise Refused(
                _("Outside the range of %(code)s, %(low)s to %(high)s %(unit)s."),
                code=instrument,
                low=instrument.range.low,
                high=instrument.range.high,
                unit=instrument.unit,
            )
        calibration.statement_on(found.day).require_covers(reading, item.unit)
    _require_plausible(item, reading)
    return text


def _require_plausible(item: Input, value: Decimal) -> None:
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


def _check_observations(found: Assessment) -> None:
    for number, question in enumerate(found.stage.questions, 1):
        with found.at(answer_field(number)):
            if found.entry.answers.get(question.text) not in question.answers:
                raise Refused(_("Choose an answer."))
    with found.at("remarks"):
        if len(found.entry.remarks) > MAX_REMARKS:
            raise Refused(_("Remarks may have %(limit)s characters."), limit=MAX_REMARKS)
