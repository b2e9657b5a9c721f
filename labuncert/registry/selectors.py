"""What was in force when, and what falls due."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, Record

from .models import WARNING_DAYS, Calibration, Crm, Instrument, Stock, Titrant, expiry_state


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
    if instrument.was_out_of_service(moment):
        raise Refused(_("%(code)s was out of service at that time."), field, code=instrument)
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


def is_available(stock: Stock) -> bool:
    """Putting away what has expired is housekeeping, and must not stop a late entry."""
    return stock.in_use or stock.expires_on < Laboratory.load().today()


def require_available(item: Instrument | Stock, field: str | None = None) -> None:
    if isinstance(item, Instrument) and not item.in_service:
        raise Refused(_("%(code)s is out of service. Choose another."), field, code=item)
    if isinstance(item, Stock) and not is_available(item):
        raise Refused(_("%(code)s is no longer in use. Choose another."), field, code=item)


def require_in_date(stock: Stock, day: date, field: str | None = None) -> None:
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
        Due(stock, stock.name, stock.expires_on)
        for model in (Crm, Titrant)
        for stock in model.objects.filter(in_use=True, expires_on__lte=horizon)
    ]
    for instrument in Instrument.objects.filter(in_service=True).prefetch_related("calibrations"):
        certificate = instrument.latest_certificate(today)
        if certificate and certificate.valid_until <= horizon:
            due.append(Due(instrument, instrument.name, certificate.valid_until))
    return sorted(due, key=lambda item: item.last_day)
