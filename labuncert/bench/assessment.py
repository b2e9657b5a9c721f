"""Checks an entry against what was in force when it was measured, and calculates it.

The live result and every save go through `assess`, so they cannot disagree.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message, refusing
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory
from labuncert.core.moments import past_moment, this_minute
from labuncert.methods.calculation import (
    RULES,
    Calculation,
    Portion,
    Source,
    certificate_key,
    scaled,
    sources_of,
)
from labuncert.methods.definition import MAX_PORTIONS, Input, Origin, Stage, StageName
from labuncert.methods.evaluation import evaluate
from labuncert.methods.instrument_terms import uncorrected_in
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_at
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.errors import InputError
from labuncert.registry import selectors as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Stock

from . import selectors
from .entry import Entry, answer_field, cell_field, crm_field, instrument_field, parameter_field
from .models import Measurement, Titre
from .sources import SourceRecords, from_crm

MAX_REMARKS = 1000


@dataclass
class Assessment:
    """An entry with the sources in force at its time, its errors by field, and its calculation."""

    version: MethodVersion
    stage_name: StageName
    entry: Entry
    # What an earlier save used stays usable, though it has since been put away.
    kept: Entry | None
    records: SourceRecords
    # The keys of certificates that the first release applied from their first day's midnight.
    served: Collection[int] = ()
    measured_at: datetime = field(default_factory=this_minute)
    errors: dict[str, list[str]] = field(default_factory=dict)
    portions: dict[int, Portion] = field(default_factory=dict)  # by their number in the entry
    parameters: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    # By kind. As in `sources`, one that stands beside a characterisation has a `certificate_key`.
    calibrations: dict[str, Calibration] = field(default_factory=dict)
    crms: list[Crm] = field(default_factory=list)
    titre: Titre | None = None
    control: Crm | None = None
    calculation: Calculation | None = None

    @property
    def stage(self) -> Stage:
        return self.version.definition.stage(self.stage_name)

    @property
    def day(self) -> date:
        """The day of the measurement, in the laboratory's time zone."""
        return self.records.laboratory.day_of(self.measured_at)

    def calculate(self, sources: Mapping[str, Source], rules: int = RULES) -> Calculation:
        """Calculate these readings with today's sources or stored ones, by an edition of rules."""
        if rules > 1:
            sources = {key: self._with_titre_errors(source) for key, source in sources.items()}
        return evaluate(
            self.version.definition,
            self.stage_name,
            portions=list(self.portions.values()),
            parameters=self.parameters,
            sources=sources,
            rules=rules,
        )

    def _with_titre_errors(self, source: Source) -> Source:
        """The first release stored a titre without its uncorrected errors."""
        if not self.titre or source.record != self.titre.reference or source.uncorrected:
            return source
        titre = self.titre.calculation
        if not (errors := uncorrected_in(titre)) or not titre.value:
            return source
        factor = float(source.value or 0) / titre.value
        return source.model_copy(update={"uncorrected": scaled(errors, factor)})

    def sources_under(self, rules: int) -> dict[str, Source]:
        """`sources` as an edition of the rules finds them, to compare with those that it stored.

        The first took only the later of a certificate and a characterisation, and did not
        carry a titre's uncorrected errors.
        """
        if rules > 1:
            return self.sources
        sources = dict(self.sources)
        for item in self.stage.inputs:
            if certificate := sources.pop(certificate_key(item.symbol), None):
                kind = item.instrument
                calibration, characterisation = (
                    self.calibrations[key] for key in (certificate_key(kind), kind)
                )
                if calibration.place > characterisation.place:
                    sources[item.symbol] = certificate
            elif item.symbol in sources and sources[item.symbol].uncorrected:
                sources[item.symbol] = sources[item.symbol].model_copy(update={"uncorrected": ()})
        return sources

    def require_calculation(self) -> Calculation:
        """Return the calculation, or raise the entry's errors as a ValidationError."""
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
    control: Crm | None = None,
    laboratory: Laboratory | None = None,
) -> Assessment:
    """Check an entry and calculate it. Its faults are collected in `errors`, and not raised.

    `earlier` is what the entry corrects or continues. `control` is a control sample's CRM.
    """
    kept = Entry.of(earlier) if earlier else None
    assessment = Assessment(version, stage_name, entry, kept, SourceRecords(laboratory))
    if check_entry(assessment, control):
        with assessment.at(NON_FIELD_ERRORS):
            assessment.calculation = assessment.calculate(assessment.sources)
    _check_time_precedes_entry(assessment, earlier)
    return assessment


def assess_new(
    current: MethodVersion,
    stage_name: StageName,
    entry: Entry,
    *,
    control: Crm | None = None,
    laboratory: Laboratory | None = None,
) -> Assessment:
    """Assess a new entry by the version of its own time, which may be older than `current`."""
    version = version_at(current, entry.measured_at)
    if stage_name not in version.definition.stages:
        raise Refused(_("This method has no titre."))
    stage, today = version.definition.stage(stage_name), current.definition.stage(stage_name)
    if {item.symbol for item in stage.columns} - {item.symbol for item in today.columns}:
        # A page has today's cells, but the API and a file can give the readings of that time.
        typed = {symbol for portion in entry.portions for symbol in portion.readings}
        if lacking := [item.symbol for item in stage.columns if item.symbol not in typed]:
            raise Refused(
                _("%(version)s was in force at that time, and needs other readings: %(names)s."),
                "measured_at",
                version=version,
                names=", ".join(lacking),
            )
    return assess(version, stage_name, entry, control=control, laboratory=laboratory)


def check_entry(assessment: Assessment, control: Crm | None) -> bool:
    """Fill in all of an assessment but its calculation, and return whether that can be made."""
    with assessment.at("measured_at"):
        assessment.measured_at = past_moment(assessment.entry.measured_at, "measured_at")
    _resolve_sources(assessment)
    _read_parameters(assessment)
    ready = not assessment.errors
    _read_portions(assessment)
    _check_observations(assessment)
    if control:
        assessment.control = control
        with assessment.at(NON_FIELD_ERRORS):
            registry.require_in_date(assessment.records.crm(control.pk), assessment.day)
    return ready


def _check_time_precedes_entry(assessment: Assessment, earlier: Measurement | None) -> None:
    """Readings cannot have been taken after they were typed. Masses alone may be earlier."""
    if earlier is None or all(row.value is None for row in earlier.calculation.rows):
        return
    if assessment.measured_at > max(earlier.entered_at, earlier.measured_at):
        with assessment.at("measured_at"):
            raise Refused(
                _("These readings were entered at %(time)s, so they cannot be later than that."),
                time=localize(earlier.entered_at.astimezone(assessment.records.laboratory.zone)),
            )


def _resolve_sources(assessment: Assessment) -> None:
    # Read again, because the caller's copies may predate the lock.
    chosen = {kind: item.pk for kind, item in assessment.entry.instruments.items()}
    assessment.records.read_instruments(chosen.values())
    for kind in assessment.stage.instrument_kinds:
        with assessment.at(instrument_field(kind)):
            _resolve_instrument(assessment, kind, chosen.get(kind, 0))
    for item in assessment.stage.inputs_from(Origin.CRM):
        with assessment.at(crm_field(item.symbol)):
            _resolve_crm(assessment, item)
    for item in assessment.stage.inputs_from(Origin.TITRE):
        with assessment.at("titre"):
            titre = assessment.entry.titre and assessment.records.titre(assessment.entry.titre.pk)
            assessment.titre = selectors.titre_for(
                assessment.version, assessment.measured_at, titre
            )
            _require_usable(assessment, assessment.titre.titrant)
            assessment.sources[item.symbol] = assessment.records.from_titre(
                assessment.titre, assessment.day
            )
    if assessment.stage_name == "standardisation":
        with assessment.at("titrant"):
            if assessment.entry.titrant is None:
                raise Refused(_("Choose the titrant batch."))
            _require_usable(assessment, assessment.entry.titrant)


def _require_usable(assessment: Assessment, item: Instrument | Stock) -> None:
    kept = assessment.kept or Entry([])
    titrant = kept.titre.titrant if kept.titre else kept.titrant
    if item not in [*kept.instruments.values(), *kept.crms.values(), titrant]:
        registry.require_available(item)
    if isinstance(item, Stock):
        registry.require_in_date(item, assessment.day)


def _resolve_instrument(assessment: Assessment, kind: str, key: int) -> None:
    instrument, day = assessment.records.instrument(key), assessment.day
    if instrument is None or instrument.kind != kind:
        raise Refused(_("Choose the instrument: %(kind)s."), kind=_(kind))
    _require_usable(assessment, instrument)
    latest = assessment.records.latest_certificates(
        key, assessment.measured_at, day, assessment.served
    )
    first, *beside = registry.certificates_in_force(
        instrument, *latest, assessment.measured_at, day
    )
    for item in assessment.stage.inputs_from(Origin.READING):
        if item.instrument == kind:
            units.convert(Decimal(1), instrument.unit, item.unit)
            assessment.sources[item.symbol] = assessment.records.from_calibration(first, day)
            for certificate in beside:
                source = assessment.records.from_calibration(certificate, day)
                assessment.sources[certificate_key(item.symbol)] = source
    assessment.calibrations[kind] = first
    for certificate in beside:
        assessment.calibrations[certificate_key(kind)] = certificate


def _resolve_crm(assessment: Assessment, item: Input) -> None:
    chosen = assessment.entry.crms.get(item.symbol)
    if chosen is None:
        raise Refused(_("Choose a CRM that certifies “%(name)s”."), name=_(item.component))
    crm = assessment.records.crm(chosen.pk)
    _require_usable(assessment, crm)
    certified = crm.value_of(item.component, assessment.day)
    if certified is None:
        raise Refused(_("%(crm)s does not certify “%(name)s”."), crm=crm, name=_(item.component))
    _require_plausible(item, units.convert(certified.value, certified.unit, item.unit))
    assessment.sources[item.symbol] = from_crm(crm, certified)
    assessment.crms.append(crm)


def _read_parameters(assessment: Assessment) -> None:
    for item in assessment.stage.inputs_from(Origin.PARAMETER):
        with assessment.at(parameter_field(item.symbol)):
            typed = assessment.entry.parameters.get(item.symbol) or item.value
            if typed is None:
                raise Refused(_("Enter a value."))
            assessment.parameters[item.symbol] = decimal_text(str(typed))
            _require_plausible(item, Decimal(assessment.parameters[item.symbol]))


def _read_portions(assessment: Assessment) -> None:
    columns = {item.symbol: item for item in assessment.stage.columns}
    with assessment.at(NON_FIELD_ERRORS):
        if not any(portion.readings for portion in assessment.entry.portions):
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
    text = decimal_text(typed)
    reading = Decimal(text)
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
    _require_plausible(item, reading)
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


def _check_observations(assessment: Assessment) -> None:
    for number, question in enumerate(assessment.stage.questions, 1):
        with assessment.at(answer_field(number)):
            if assessment.entry.answers.get(question.text) not in question.answers:
                raise Refused(_("Choose an answer."))
    with assessment.at("remarks"):
        if len(assessment.entry.remarks) > MAX_REMARKS:
            raise Refused(_("Remarks may have %(limit)s characters."), limit=MAX_REMARKS)
