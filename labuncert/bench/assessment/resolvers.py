"""Finding each input's source as it was at the time of measurement. One resolver for each kind."""

from decimal import Decimal

from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.methods.calculation import (
    certificate_key,
)
from labuncert.methods.stages import SHARED, Input, Origin, SharedStage, Stage
from labuncert.metrology import units
from labuncert.registry import selectors as registry
from labuncert.registry.models import Calibration, Instrument, Stock

from .. import selectors
from ..entry import Entry, crm_field, instrument_field, shared_field
from ..models import Titre
from ..sources import from_crm, from_result
from .readings import require_plausible
from .state import Assessment


def resolve_sources(assessment: Assessment) -> None:
    """Fill in the assessment's sources, and note each one that is missing or cannot be used."""
    stage = assessment.stage
    # Read again, because the caller's copies may predate the lock.
    chosen = {kind: item.pk for kind, item in assessment.entry.instruments.items()}
    assessment.records.read_instruments(chosen.values())
    for kind in stage.instrument_kinds:
        with assessment.at(instrument_field(kind)):
            _resolve_instrument(assessment, kind, chosen.get(kind, 0))
    for item in stage.inputs_from(Origin.CRM):
        with assessment.at(crm_field(item.symbol)):
            _resolve_crm(assessment, item)
    # Titres come first, because a blank must be of their titrant.
    for item in (item for kind in SHARED for item in stage.inputs_from(kind)):
        with assessment.at(shared_field(stage, item.symbol)):
            _resolve_shared(assessment, item)
    for item in stage.inputs_from(Origin.RESULT):
        with assessment.at(NON_FIELD_ERRORS):
            _resolve_result(assessment, item)
    if isinstance(stage, SharedStage) and assessment.version.definition.needs_titrant(stage):
        with assessment.at("titrant"):
            _resolve_titrant(assessment)


def _require_usable(assessment: Assessment, item: Instrument | Stock) -> None:
    kept = assessment.kept or Entry([])
    titrants = [kept.titrant, *(t.titrant for t in (kept.titre, *kept.shared.values()) if t)]
    if item not in [*kept.instruments.values(), *kept.crms.values(), *titrants]:
        registry.require_available(item)
    if isinstance(item, Stock):
        registry.require_in_date(item, assessment.day)


def _resolve_titrant(assessment: Assessment) -> None:
    titrant = assessment.entry.titrant
    if titrant is None:
        raise Refused(_("Choose the titrant batch."))
    _require_usable(assessment, titrant)
    titres = (item for item in assessment.shared.values() if item.kind == Titre.Kind.TITRE)
    is_titre = getattr(assessment.stage, "kind", "") == Origin.TITRE
    if is_titre and any(titre.titrant == titrant for titre in titres):
        raise Refused(_("A titrant cannot be standardised against itself. Choose its own batch."))


def _resolve_shared(assessment: Assessment, item: Input) -> None:
    """The chosen titre, blank or curve, or else the latest that was in force and fits."""
    version, moment = assessment.version, assessment.measured_at
    since = assessment.first_finished_at
    if chosen := assessment.entry.chosen_for(assessment.stage).get(item.symbol):
        titre = assessment.records.titre(chosen.pk)
        selectors.require_in_force(titre, version, moment, item)
    elif in_force := selectors.titres_for(version, moment, item):
        in_force = [t for t in in_force if t.measured_at <= since] or in_force
        titre = next((t for t in in_force if not _misfit(assessment, item, t)), in_force[0])
    else:
        raise Refused(_none_in_force(assessment.stage, item))
    if since < titre.measured_at:
        raise Refused(
            _(
                "%(titre)s was determined after a portion was finished, at %(time)s. Run that "
                "portion again, or give the time at which the test was measured."
            ),
            titre=titre,
            time=localize(since.astimezone(assessment.records.laboratory.zone)),
        )
    if misfit := _misfit(assessment, item, titre):
        raise Refused(misfit)
    assessment.shared[item.symbol] = titre
    if titre.titrant:
        _require_usable(assessment, titre.titrant)
    assessment.sources[item.symbol] = assessment.records.from_titre(titre, assessment.day)


def _none_in_force(stage: Stage, item: Input) -> str:
    if item.source == Origin.BLANK:
        return _("No blank is in force at this time. Measure one first.")
    if item.source == Origin.CURVE:
        return _("No calibration curve is in force at this time. Measure its standards first.")
    if item is stage.main_titre:
        return _("No titre is in force at this time. Determine one first.")
    return _("“%(name)s” is not in force at this time. Determine it first.") % {
        "name": _(item.name)
    }


def _misfit(assessment: Assessment, item: Input, titre: Titre) -> str:
    """Why it does not go with the entry's other sources, or nothing."""
    others = [other for other in assessment.shared.values() if other.kind == Titre.Kind.TITRE]
    same_batch = [other for other in others if other.titrant_id == titre.titrant_id]
    if item.source == Origin.TITRE and any(other != titre for other in same_batch):
        text = _("%(titre)s and %(other)s are of one titrant batch, but two titrants are needed.")
        return text % {"titre": titre, "other": same_batch[0]}
    if item.source == Origin.BLANK and titre.titrant_id and others and not same_batch:
        text = _(
            "%(titre)s was run with another titrant batch than %(other)s. Measure a new blank."
        )
        return text % {"titre": titre, "other": others[0]}
    if (curve := titre.calculation.curve) and item.signal in assessment.sources:
        records = assessment.records
        records.read_for([titre])
        key = titre.keys_by_symbol(Calibration).get(curve.signal.symbol)
        instrument = records.calibration(key).instrument if key else None
        if instrument and instrument not in assessment.entry.instruments.values():
            text = _("%(titre)s was measured on %(code)s. Use that one, or measure a new curve.")
            return text % {"titre": titre, "code": instrument}
    return ""


def _resolve_result(assessment: Assessment, item: Input) -> None:
    entry = assessment.entry
    used = entry.results.get(item.symbol)
    if used is None and entry.sample:
        used = selectors.result_to_build_on(entry.sample, item)
    if used is None:
        raise Refused(
            _("It needs the sample's result for “%(name)s”. Enter and submit that first."),
            name=_(item.name),
        )
    if used.is_draft or not used.is_current:
        raise Refused(
            _("%(titre)s cannot be used: %(status)s."),
            titre=used,
            status=used.get_status_display().lower(),
        )
    assessment.results[item.symbol] = used
    source = assessment.sources[item.symbol] = from_result(used, used.calculation)
    value = units.convert(source.value or Decimal(0), source.unit, item.unit)
    if value not in item.plausible.interval:
        require_plausible(item, value)


def _resolve_instrument(assessment: Assessment, kind: str, key: int) -> None:
    instrument, moment = assessment.records.instrument(key), assessment.last_read_at(kind)
    day = assessment.records.laboratory.day_of(moment)
    if instrument is None or instrument.kind != kind:
        raise Refused(_("Choose the instrument: %(kind)s."), kind=_(kind))
    # One that was read earlier was in service then, and may have been put away since.
    if assessment.kept or moment == assessment.measured_at:
        _require_usable(assessment, instrument)
    latest = assessment.records.latest_certificates(key, moment, day, assessment.served)
    first, *beside = registry.certificates_in_force(instrument, *latest, moment, day)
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
    require_plausible(item, units.convert(certified.value, certified.unit, item.unit))
    assessment.sources[item.symbol] = from_crm(crm, certified)
    assessment.crms.append(crm)
