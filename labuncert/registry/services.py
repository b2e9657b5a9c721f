from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, refusing, require_reason
from labuncert.core.models import Laboratory, Record, Role, User
from labuncert.core.moments import this_minute
from labuncert.core.records import attachments, audit
from labuncert.core.records.lookalikes import fold
from labuncert.core.records.saving import save_record
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.units import parse_unit

from . import statements
from .errata import Erratum
from .models import Calibration, Corrigible, Crm, Instrument, Titrant
from .statements import CertifiedValue

MAX_COMPONENTS = 60


@dataclass(frozen=True)
class Failure:
    """Work that an instrument failed. It stays out of service until that is made good."""

    work: Record
    since: datetime


# Upper apps add what tells an instrument's standing failure.
failure_suppliers: list[Callable[[Instrument], Failure | None]] = []


@audit.writing()
def save_crm(
    *,
    crm: Crm,
    values: Sequence[CertifiedValue],
    by: User,
    upload: "File[Any] | None" = None,
    reason: str = "",
) -> Crm:
    """Add or change a CRM, with its certified values and its certificate's file."""
    require_role(by, Role.METROLOGIST)
    if not 1 <= len(values) <= MAX_COMPONENTS:
        raise Refused(_("Give from 1 to %(limit)s certified values."), limit=MAX_COMPONENTS)
    if len({value.component.casefold() for value in values}) < len(values):
        raise Refused(_("Each component may be listed only once."))
    with refusing():
        for value in values:
            parse_unit(value.unit)
    _require_period(crm.certified_on, "certified_on", crm.expires_on, "expires_on")
    crm.values = [value.model_dump(mode="json", exclude_none=True) for value in values]
    if upload:
        crm.file = attachments.store_upload(upload, by=by)
    return save_record(crm, by=by, reason=reason)


@audit.writing()
def save_titrant(*, titrant: Titrant, by: User, reason: str = "") -> Titrant:
    """Add or change a titrant batch."""
    require_role(by, Role.METROLOGIST)
    _require_period(titrant.prepared_on, "prepared_on", titrant.expires_on, "expires_on")
    return save_record(titrant, by=by, reason=reason)


@audit.writing()
def save_instrument(*, instrument: Instrument, by: User, reason: str = "") -> Instrument:
    """Add or change an instrument, and record the start or end of an outage."""
    require_role(by, Role.METROLOGIST)
    instrument.kind = " ".join(instrument.kind.lower().split())
    instrument.clean_fields(exclude=["outages"])
    if instrument.range.is_empty:
        raise Refused(_("The range must end above where it starts."), "range_max")
    if instrument.in_service and _stopped_since(instrument) and (failure := _failure(instrument)):
        raise Refused(
            _(
                "%(code)s failed verification %(record)s. It returns to service when a passed "
                "verification is approved, or when a manager withdraws its notice of unfitness."
            ),
            "in_service",
            code=instrument,
            record=failure.work,
        )
    _note_outage(instrument, this_minute())
    return save_record(instrument, by=by, reason=reason)


@audit.writing()
def save_calibration(
    *,
    calibration: Calibration,
    statement: StatedUncertainty,
    by: User,
    upload: "File[Any] | None" = None,
    reason: str = "",
) -> Calibration:
    """Add a certificate, or correct one. Results keep their figures, and are flagged."""
    require_role(by, Role.METROLOGIST)
    if calibration.pk:
        _require_not_withdrawn(audit.lock(calibration))
    if calibration.basis:
        raise Refused(_("This certificate comes from approved work, and cannot be edited."))
    _require_period(
        calibration.calibrated_on, "calibrated_on", calibration.valid_until, "valid_until"
    )
    _require_entered_once(calibration)
    _require_errata_kept(calibration, statement)
    statements.check(statement, calibration.instrument.unit)
    calibration.figures = statements.dump(statement)
    if upload:
        calibration.file = attachments.store_upload(upload, by=by)
    return save_record(calibration, by=by, reason=reason)


@audit.writing()
def withdraw_calibration(*, calibration: Calibration, by: User, reason: str) -> Calibration:
    """Withdraw a certificate, with a reason. A notice of unfitness is refused."""
    require_role(by, Role.METROLOGIST)
    require_reason(reason)
    calibration = audit.lock(calibration)
    _require_not_withdrawn(calibration)
    if not calibration.fit:
        raise Refused(
            _(
                "This entry records a notice of unfitness. Verify the instrument again, or ask a "
                "manager to withdraw the verification behind the notice."
            )
        )
    with following_failures(calibration.instrument, by=by):
        return _withdraw(calibration, by, reason)


def certify(
    calibration: Calibration, statement: StatedUncertainty, *, basis: Record, by: User
) -> Calibration:
    """Write the certificate that approved work amounts to. The caller checks the role."""
    calibration.figures, calibration.basis = statements.dump(statement), basis.reference
    calibration.issuer = Laboratory.load().name[:200]
    return save_record(calibration, by=by)


def add_erratum(record: Corrigible, erratum: Erratum, *, by: User) -> None:
    """Add an erratum to a certificate, CRM or titrant, unless it has that one already."""
    require_role(by, Role.METROLOGIST)
    record = type(record)._default_manager.get(pk=record.pk)
    if isinstance(record, Calibration):
        _require_not_withdrawn(record)
    if erratum.dump() not in record.errata:
        record.errata = [*record.errata, erratum.dump()]
        audit.save(record, gettext_noop("corrected"), by=by, reason=erratum.basis)


def withdraw_certificates_of(basis: Record, *, by: User, reason: str) -> None:
    """Withdraw the certificates that this work wrote. The caller checks the role."""
    for item in Calibration.objects.filter(basis=basis.reference, status=Calibration.Status.VALID):
        _withdraw(item, by, reason)


@contextmanager
def following_failures(instrument: Instrument, *, by: User | None) -> Iterator[None]:
    """Stop the instrument if a failure stands after the change, or free it if one was undone."""
    before = _failure(instrument)
    yield
    instrument = Instrument.objects.get(pk=instrument.pk)
    stopped = _stopped_since(instrument)
    if failure := _failure(instrument):
        # One that stood already, with no outage, is from before failures stopped anything.
        since = this_minute() if before else failure.since
        if stopped is None or since < stopped:
            instrument.in_service = False
            _note_outage(instrument, since)
            reason = _("It failed verification %(record)s.") % {"record": failure.work}
            save_record(instrument, by=by, reason=reason)
    # An outage that began before the failure has a cause of its own.
    elif before and stopped and stopped >= before.since:
        reason = _("The failure in %(record)s no longer stands.") % {"record": before.work}
        return_to_service(instrument, this_minute(), by=by, reason=reason)


def return_to_service(
    instrument: Instrument, moment: datetime, *, by: User | None, reason: str
) -> None:
    """End the outage at the moment when the instrument proved fit, unless it began later."""
    instrument = Instrument.objects.get(pk=instrument.pk)
    if (stopped := _stopped_since(instrument)) and stopped <= moment:
        instrument.in_service = True
        _note_outage(instrument, moment)
        save_record(instrument, by=by, reason=reason)


def _failure(instrument: Instrument) -> Failure | None:
    return next(filter(None, (supplier(instrument) for supplier in failure_suppliers)), None)


def _withdraw(calibration: Calibration, by: User, reason: str) -> Calibration:
    calibration.status, calibration.status_reason = Calibration.Status.WITHDRAWN, reason
    return audit.save(calibration, gettext_noop("withdrawn"), by=by, reason=reason)


def _require_not_withdrawn(calibration: Calibration) -> None:
    if calibration.status == Calibration.Status.WITHDRAWN:
        raise Refused(_("This certificate is withdrawn. Add a new one instead."))


def _require_entered_once(calibration: Calibration) -> None:
    same_day = Calibration.objects.filter(
        instrument=calibration.instrument,
        calibrated_on=calibration.calibrated_on,
        status=Calibration.Status.VALID,
    )
    for other in same_day.exclude(pk=calibration.pk):
        if fold(other.number) == fold(calibration.number):
            raise Refused(
                _("%(certificate)s is on record with this date. Edit or withdraw that entry."),
                "number",
                certificate=other,
            )


def _require_errata_kept(calibration: Calibration, statement: StatedUncertainty) -> None:
    """Withdrawing a certificate and typing it again must not undo its correction."""
    withdrawn = Calibration.objects.filter(
        instrument=calibration.instrument,
        calibrated_on=calibration.calibrated_on,
        status=Calibration.Status.WITHDRAWN,
    )
    for other in withdrawn:
        same = fold(other.number) == fold(calibration.number) and other.statement == statement
        if same and other.errata:
            raise Refused(
                _("These figures of %(certificate)s were found wrong. Enter the corrected ones."),
                "number",
                certificate=other,
            )


def _require_period(first: date | None, first_field: str, last: date, last_field: str) -> None:
    if first and first > Laboratory.load().today():
        raise Refused(_("This date is in the future."), first_field)
    if first and last < first:
        raise Refused(_("The last valid day is before the first."), last_field)


def _stopped_since(instrument: Instrument) -> datetime | None:
    ongoing = instrument.outages and instrument.outages[-1][1] is None
    return datetime.fromisoformat(instrument.outages[-1][0]) if ongoing else None


def _note_outage(instrument: Instrument, moment: datetime) -> None:
    """Begin or end the last outage at the moment, as `in_service` says."""
    stopped = _stopped_since(instrument)
    if instrument.in_service:
        if stopped:
            instrument.outages[-1][1] = moment.isoformat()
    elif stopped is None:
        instrument.outages.append([moment.isoformat(), None])
    elif moment < stopped:
        instrument.outages[-1][0] = moment.isoformat()
