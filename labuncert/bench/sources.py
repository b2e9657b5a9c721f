"""The figures that a measurement takes from other records, and whether they still stand."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.core.models import Laboratory
from labuncert.methods.calculation import Source
from labuncert.methods.definition import Origin
from labuncert.methods.uncertainty import as_titre
from labuncert.registry.models import Calibration, Crm
from labuncert.registry.statements import CertifiedValue

from .models import Measurement, Result, Titre


def from_calibration(calibration: Calibration, day: date) -> Source:
    instrument = calibration.instrument
    return Source(
        record=calibration.reference,
        label=instrument.code,
        description=f"{instrument.name}, № {instrument.serial_number}",
        certificate=calibration.number,
        issuer=calibration.issuer,
        valid_until=calibration.valid_until,
        statement=calibration.statement_on(day),
    )


def from_crm(crm: Crm, certified: CertifiedValue) -> Source:
    return Source(
        record=crm.reference,
        label=crm.code,
        description=f"{crm.name}, № {crm.lot}",
        certificate=crm.certificate_number,
        issuer=crm.producer,
        valid_until=crm.expires_on,
        statement=certified.statement,
        value=certified.value,
        unit=certified.unit,
    )


def from_titre(titre: Titre, day: date) -> Source:
    found = titre.calculation
    crm = next((found.sources[item.symbol] for item in titre.stage.inputs_from(Origin.CRM)), None)
    source = stronger(as_titre(found, titre.reference), titre.titrant.strength_on(day, titre.pk))
    return source.model_copy(
        update={
            "label": titre.number,
            "description": f"{titre.titrant.code}, {titre.titrant.name}",
            "crm_value": crm and (crm.value, crm.unit),
        }
    )


def stronger(titre: Source, factor: Decimal) -> Source:
    if factor == 1 or titre.value is None:
        return titre
    terms = tuple(
        term.model_copy(update={"contribution": float(factor) * term.contribution})
        for term in titre.terms
    )
    return titre.model_copy(
        update={"value": factor * titre.value, "u": float(factor) * titre.u, "terms": terms}
    )


def concerns(measurement: Measurement, laboratory: Laboratory) -> list[str]:
    """What has changed under a measurement since it was calculated. Its own figures never do."""
    day = laboratory.day_of(measurement.measured_at)
    used = measurement.calculation.sources
    found = []
    for calibration in measurement.calibrations.all():
        then = next(source for source in used.values() if source.record == calibration.reference)
        names = {"number": then.certificate, "code": then.label}
        if calibration.status == Calibration.Status.WITHDRAWN:
            found.append(_("Certificate %(number)s of %(code)s has been withdrawn.") % names)
        elif calibration.statement_on(day) != then.statement or not calibration.holds_on(day):
            found.append(_("Certificate %(number)s of %(code)s has been corrected.") % names)

    crms = {crm.reference: crm for crm in measurement.crms.all()}
    for item in measurement.stage.inputs_from(Origin.CRM):
        then = used[item.symbol]
        crm = crms[then.record]
        now = crm.value_of(item.component, day)
        same = now and (now.value, now.statement) == (then.value, then.statement)
        if not same or not crm.holds_on(day):
            found.append(_("The certificate of CRM %(code)s has been corrected.") % {"code": crm})

    if isinstance(measurement, Result) and (titre := measurement.titre):
        if titre.status == Titre.Status.WITHDRAWN:
            found.append(_("Titre %(titre)s has been withdrawn.") % {"titre": titre})
        elif titre.status == Titre.Status.SUPERSEDED:
            found.append(_("Titre %(titre)s has been corrected.") % {"titre": titre})
        else:
            found += concerns(titre, laboratory)
            then = next(source for source in used.values() if source.record == titre.reference)
            if titre.titrant.errata and from_titre(titre, day).value != then.value:
                found.append(_("Titre %(titre)s has been corrected.") % {"titre": titre})
    return list(dict.fromkeys(found))
