"""What was in force when, and what falls due."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, Record

from .models import (
    WARNING_DAYS,
    Calibration,
    Crm,
    Instrument,
    Stock,
    Titrant,
    expiry_state,
    latest_of,
)


def certificate_in_force(
    instrument: Instrument, moment: datetime, day: date, field: str | None = None
) -> Calibration:
    """The instrument's certificate at a moment, whose local date is `day`."""
    return require_in_force(instrument, instrument.latest_certificate(day), moment, day, field)


def require_in_force(
    instrument: Instrument,
    certificate: Calibration | None,
    moment: datetime,
    day: date,
    field: str | None = None,
) -> Calibration:
    """Return the certificate in force, or refuse an instrument that was unusable at the moment."""
    if instrument.was_out_of_service(moment):
        raise Refused(_("%(code)s was out of service at that time."), field, code=instrument)
    if certificate and not certificate.fit and certificate.calibrated_on == day:
        # A notice bears only its day. Within that day, the outage says when it began to count.
        others = instrument.calibrations.exclude(fit=False, calibrated_on=day)
        certificate = latest_of(others, day) or certificate
    if certificate is None:
        raise Refused(
            _("%(code)s had no certificate on %(day)s. Ask the metrologist to add one."),
            field,
            code=instrument,
            day=localize(day),
        )
    if not certificate.fit:
        raise Refused(
            _("%(code)s was found unfit. It must be verified again."), field, code=instrument
        )
    if not certificate.holds_on(day):
        raise Refused(
            _(
                "The certificate of %(code)s ran out on %(day)s. Use another instrument, or ask "
                "the metrologist to add the new certificate."
            ),
            field,
            code=instrument,
            day=localize(certificate.valid_until),
        )
    return certificate


def certificates_in_force(
    instrument: Instrument,
    certificate: Calibration | None,
    characterisation: Calibration | None,
    moment: datetime,
    day: date,
) -> list[Calibration]:
    """Of an instrument's latest two, those that a reading rests on: the characterisation first.

    A characterisation may serve alone, but not for an instrument that was found unfit.
    """
    if characterisation is None or (certificate and not certificate.fit):
        return [require_in_force(instrument, certificate, moment, day)]
    holding = [item for item in (characterisation, certificate) if item and item.holds_on(day)]
    require_in_force(instrument, next(iter(holding), certificate or characterisation), moment, day)
    return holding


def is_available(stock: Stock) -> bool:
    """Whether a CRM or titrant may be chosen: it is in use, or it has expired.

    Putting away what has expired is housekeeping, and must not stop a late entry.
    """
    return stock.in_use or stock.last_day < Laboratory.load().today()


def require_available(item: Instrument | Stock, field: str | None = None) -> None:
    """Refuse an instrument that is out of service, or stock that was put away while in date."""
    if isinstance(item, Instrument) and not item.in_service:
        raise Refused(_("%(code)s is out of service. Choose another."), field, code=item)
    if isinstance(item, Stock) and not is_available(item):
        raise Refused(_("%(code)s is no longer in use. Choose another."), field, code=item)


def require_in_date(stock: Stock, day: date, field: str | None = None) -> None:
    """Refuse a CRM or titrant on a day outside its life, which opening may have shortened."""
    if isinstance(stock, Crm) and stock.is_sealed:
        raise Refused(
            _("%(code)s has a life after opening. Ask the metrologist to enter its opening date."),
            field,
            code=stock,
        )
    if stock.last_day < day <= stock.expires_on:
        raise Refused(
            _("The life of %(code)s after opening ended on %(day)s. Choose another."),
            field,
            code=stock,
            day=localize(stock.last_day),
        )
    if day > stock.expires_on:
        raise Refused(
            _("%(code)s expired on %(day)s. Choose another."),
            field,
            code=stock,
            day=localize(stock.expires_on),
        )
    if not stock.holds_on(day):
        raise Refused(
            _("%(code)s holds only from %(day)s. Check the time, or choose another."),
            field,
            code=stock,
            day=localize(stock.first_day),
        )


@dataclass(frozen=True)
class Due:
    """A certificate, characterisation, CRM or titrant that has expired or soon will."""

    record: Record
    what: str
    last_day: date

    @property
    def state(self) -> tuple[str, str]:
        return expiry_state(self.last_day)


def falling_due() -> list[Due]:
    """What is in use, and has expired or will within WARNING_DAYS."""
    today = Laboratory.load().today()
    horizon = today + timedelta(days=WARNING_DAYS)
    due = [
        Due(stock, stock.name, stock.last_day)
        for stocks in (
            Crm.objects.filter(in_use=True),
            Titrant.objects.filter(in_use=True, expires_on__lte=horizon),
        )
        for stock in stocks
        if stock.last_day <= horizon
    ]
    for instrument in Instrument.objects.filter(in_service=True).prefetch_related("calibrations"):
        certificate = instrument.latest_certificate(today)
        if certificate and certificate.valid_until <= horizon:
            due.append(Due(instrument, instrument.name, certificate.valid_until))
        if (
            characterisation := instrument.characterisation
        ) and characterisation.valid_until <= horizon:
            what = f"{instrument.name}: {_('characterisation')}"
            due.append(Due(instrument, what, characterisation.valid_until))
    return sorted(due, key=lambda item: item.last_day)
