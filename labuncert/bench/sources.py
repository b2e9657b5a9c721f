"""The figures that a measurement takes from other records."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from labuncert.core.models import Laboratory
from labuncert.core.records.database import record_of
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Source, scaled
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import Origin
from labuncert.methods.steps import Step
from labuncert.methods.terms import as_source, as_titre
from labuncert.metrology.errors import InputError, gettext_noop
from labuncert.registry.models import Calibration, Crm, Instrument, latest_of
from labuncert.registry.statements import CertifiedValue

from .models import Measurement, Result, Titre


class SourceRecords:
    """The records that measurements rest on, as they are now. Each is read once.

    Make one for a request or a service, and a new one after changing any of them.
    """

    def __init__(self, laboratory: Laboratory | None = None) -> None:
        self.laboratory = laboratory or Laboratory.load()
        self._instruments: dict[int, Instrument] = {}
        self._calibrations: dict[int, Calibration] = {}
        self._titres: dict[int, Titre] = {}
        self.results: dict[int, Result] = {}
        self._versions: dict[int, MethodVersion] = {}
        # By identity, since two copies of one record are equal.
        self._already_read: dict[int, Measurement] = {}
        self.crm = cache(lambda key: Crm.objects.get(pk=key))
        self.certificates_of = cache(self._certificates_of)
        self._latest = cache(lambda key, day: _latest(self.certificates_of(key), day))
        self._onset = cache(lambda basis: record_of(basis).onset)
        self.from_calibration = cache(from_calibration)
        self.from_titre = cache(from_titre)

    def read_for(self, measurements: Iterable[Measurement]) -> None:
        """Read what these rest on in a few queries, and give each its titre and version."""
        measurements = [
            item for item in measurements if self._already_read.get(id(item)) is not item
        ]
        if not measurements:
            return
        results = [item for item in measurements if isinstance(item, Result)]
        users: Sequence[Measurement] = measurements
        while keys := {key for item in users for key in item.source_keys(Titre)}:
            self.read_titres(keys)
            users = [self._titres[key] for key in keys]
            measurements += users
        for result in results:
            result.titre = self.titre(result.titre_id) if result.titre_id else None
        self._already_read |= {id(item): item for item in measurements}
        self.read_versions(measurements)
        used = {key for item in measurements for key in item.source_keys(Calibration)}
        if missing := used - self._calibrations.keys():
            self._read_certificates(Calibration.objects.filter(pk__in=missing).values("instrument"))

    def read_versions(self, measurements: Sequence[Measurement]) -> None:
        """Give each measurement its method version, reading the missing ones in one query."""
        if missing := {item.version_id for item in measurements} - self._versions.keys():
            self._versions |= MethodVersion.objects.in_bulk(missing)
        for item in measurements:
            item.version = self._versions[item.version_id]

    def read_instruments(self, keys: Iterable[int]) -> None:
        """Read these instruments and all their certificates in one query."""
        if missing := set(keys) - self._instruments.keys():
            self._read_certificates(missing)

    def instrument(self, key: int) -> Instrument | None:
        """The instrument with this key, or None if there is none."""
        return self._instruments.get(key) or Instrument.objects.filter(pk=key).first()

    def calibration(self, key: int) -> Calibration:
        """The certificate with this key, which `read_for` must have read."""
        return self._calibrations[key]

    def titre(self, key: int) -> Titre:
        """The titre with this key, and its titrant."""
        self.read_titres({key})
        return self._titres[key]

    @property
    def titres(self) -> list[Titre]:
        """The titres that have been read."""
        return list(self._titres.values())

    def result(self, key: int) -> Result:
        """The result with this key."""
        if key not in self.results:
            self.results[key] = Result.objects.get(pk=key)
        return self.results[key]

    def used_by(self, measurement: Measurement) -> dict[str, Titre | Result]:
        """The measurements that its snapshot names, by the symbol of the input that each serves."""
        titres, results = measurement.keys_by_symbol(Titre), measurement.keys_by_symbol(Result)
        used: dict[str, Titre | Result] = {s: self.titre(key) for s, key in titres.items()}
        return used | {symbol: self.result(key) for symbol, key in results.items()}

    def chain_of(self, measurement: Measurement) -> list[Titre | Result]:
        """All the measurements that it rests on, each once, and after those that it uses itself."""
        direct = self.used_by(measurement)
        in_order = (
            direct[item.symbol] for item in measurement.stage.inputs if item.symbol in direct
        )
        chain = (
            [step for used in in_order for step in (*self.chain_of(used), used)] if direct else []
        )
        return list(dict.fromkeys(chain))

    def step_of(self, measurement: Measurement) -> Step:
        """The measurement with its whole chain, as far as that still has the figures it used."""
        calculation = measurement.calculation
        used = {
            symbol: self.step_of(source)
            for symbol, source in self.used_by(measurement).items()
            if isinstance(source, Titre) or _is_unchanged(source, calculation.sources[symbol])
        }
        return Step(
            measurement.reference, measurement.stage_name, measurement.stage, calculation, used
        )

    def latest_certificates(
        self, instrument: int, moment: datetime, day: date, served: Collection[int] = ()
    ) -> tuple[Calibration | None, Calibration | None]:
        """The latest certificate, and the latest characterisation, at a moment of that day.

        One from approved work counts from the work's minute. Earlier that day it serves only if
        nothing else does and no failure lies between, or if its key is in `served`.
        """
        certificates = self.certificates_of(instrument)
        early = [
            item
            for item in certificates
            if item.basis and item.calibrated_on == day and item.holds_on(day)
            if item.pk not in served and moment < self._onset(item.basis).at
        ]
        if not early:
            return self._latest(instrument, day)
        # A notice of that day counts from its failure, which the outage tells.
        others = [
            other
            for other in certificates
            if other not in early and (other.fit or other.calibrated_on != day)
        ]
        if not any(item and item.holds_on(day) for item in _latest(others, day)):
            earliest = {item.is_characterisation: item for item in reversed(early)}
            for item in earliest.values():
                failed_at = self._onset(item.basis).failed_at
                if failed_at is None or failed_at < moment:
                    others.append(item)
        return _latest(others, day)

    def read_titres(self, keys: set[int]) -> None:
        """Read these titres in one query, unless they are known."""
        if missing := keys - self._titres.keys():
            self._titres |= Titre.objects.select_related("titrant").in_bulk(missing)

    def _read_certificates(self, instruments: object) -> None:
        certificates = Calibration.objects.filter(instrument__in=instruments)  # type: ignore[misc]
        for item in certificates.select_related("instrument").order_by():
            item.instrument = self._instruments.setdefault(item.instrument_id, item.instrument)
            self._calibrations.setdefault(item.pk, item)

    def _certificates_of(self, instrument: int) -> list[Calibration]:
        """All of an instrument that has been read, the oldest first."""
        own = [item for item in self._calibrations.values() if item.instrument_id == instrument]
        return sorted(own, key=lambda item: item.place)


def _is_unchanged(result: Result, used: Source) -> bool:
    """An unapproved result is corrected in place, and what was withdrawn does not follow it."""
    if result.calculation.value is None:
        return False
    now = as_source(result.calculation, result.reference)
    return (now.value, now.terms) == (used.value, used.terms)


def _latest(
    certificates: list[Calibration], day: date
) -> tuple[Calibration | None, Calibration | None]:
    return latest_of(certificates, day), latest_of(certificates, day, characterisation=True)


def from_calibration(calibration: Calibration, day: date) -> Source:
    """A certificate as the source of a reading, with the errata for that day."""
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
    """A CRM's certified value as the source of an input."""
    return Source(
        record=crm.reference,
        label=crm.code,
        description=f"{crm.name}, № {crm.lot}",
        certificate=crm.certificate_number,
        issuer=crm.producer,
        valid_until=crm.last_day,
        statement=certified.statement,
        value=certified.value,
        unit=certified.unit,
    )


def from_titre(titre: Titre, day: date) -> Source:
    """A titre as the source of an input, with its titrant's errata for that day."""
    return from_standardisation(titre, titre.calculation, titre.factor_on(day))


def from_standardisation(titre: Titre, calculation: Calculation, factor: Decimal) -> Source:
    """The titre as a source, were this its calculation and `factor` that of its erratum."""
    inputs = titre.stage.inputs_from(Origin.CRM) if titre.kind == Titre.Kind.TITRE else []
    crm = calculation.sources[inputs[0].symbol] if inputs else None
    return _apply_erratum(as_titre(calculation, titre.reference), factor).model_copy(
        update={
            "label": titre.number,
            "description": f"{batch.code}, {batch.name}" if (batch := titre.titrant) else "",
            "crm_value": crm and (crm.value, crm.unit),
        }
    )


def from_result(result: Result, calculation: Calculation) -> Source:
    """A result as the source of an input, were this its calculation. A mere bound is refused."""
    printed = calculation.reported
    if calculation.value is None or printed is None or printed.bound:
        raise InputError(
            gettext_noop("%(result)s has no value to calculate with: %(statement)s."),
            result=result.number,
            statement=wording.result(calculation) or wording.outcome(calculation)[1],
        )
    return as_source(calculation, result.reference).model_copy(update={"label": result.number})


def from_measurement(used: Titre | Result, calculation: Calculation, day: date) -> Source:
    """Either kind as a source on that day, were this its calculation."""
    if isinstance(used, Result):
        return from_result(used, calculation)
    if calculation.value is None:
        raise InputError(gettext_noop("Its titre would fail its check."))
    return from_standardisation(used, calculation, used.factor_on(day))


def _apply_erratum(titre: Source, factor: Decimal) -> Source:
    if factor == 1 or titre.value is None:
        return titre
    return titre.model_copy(
        update={
            "value": factor * titre.value,
            "u": float(factor) * titre.u,
            "terms": scaled(titre.terms, float(factor)),
            "uncorrected": scaled(titre.uncorrected, float(factor)),
        }
    )
