"""Helpers that the demo's chapters share."""

from datetime import date, datetime, timedelta
from typing import Any

from django.core.files.base import ContentFile
from django.utils import timezone

from labuncert.bench.models import Customer, Sample, Specification
from labuncert.bench.models.customers import Contact
from labuncert.bench.services import materials
from labuncert.bench.services.customers import save_customer
from labuncert.bench.services.samples import register_samples
from labuncert.core.models import Record
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import CertifiedValue

from .people import Staff
from .timeline import present

SIMULATED = "Simulated"
CUSTOMER = "Demo customer"


def page_of(record: Record | None) -> str:
    """A record's address, or "" if a visitor has renamed the example."""
    return record.get_absolute_url() if record else ""


def sample_page(code: str) -> str:
    """The address of the sample with that code, or ""."""
    return page_of(Sample.objects.filter(code=code).only("pk").first())


def at(text: str) -> datetime:
    """An ISO date and time, taken as local."""
    return timezone.make_aware(datetime.fromisoformat(text))


def days_on(days: int) -> date:
    """The date that many days from today. A negative number is in the past."""
    return timezone.localdate(present()) + timedelta(days=days)


def days_ago(days: int, hour: int = 10) -> datetime:
    """That hour, local time, so many days before today."""
    return at(f"{days_on(-days)} {hour:02}:00")


def portions(symbols: str, *rows: str) -> list[Portion]:
    """Portions from rows of readings: portions("M Vs", "0.5011 31.50", …)."""
    return [Portion(readings=dict(zip(symbols.split(), row.split(), strict=True))) for row in rows]


def placeholder(number: str) -> "ContentFile[bytes]":
    """A text file that stands in for a certificate's scan."""
    text = f"Certificate {number} is simulated. A laboratory keeps its PDF or scan here.\n"
    return ContentFile(text.encode(), name=f"{number}.txt")


def add_instrument(
    staff: Staff, code: str, kind: str, name: str, span: tuple[str, str, str]
) -> Instrument:
    """Add an instrument. `span` is the two ends of its range, and their unit."""
    low, high, unit = span
    instrument = Instrument(
        code=code,
        kind=kind,
        name=name,
        serial_number=f"SIM-{code}",
        range_min=low,
        range_max=high,
        unit=unit,
    )
    return registry.save_instrument(instrument=instrument, by=staff.metrologist)


def certify(
    staff: Staff, instrument: Instrument, statement: StatedUncertainty, first: date, last: date
) -> None:
    """Add a simulated certificate that is valid from the first day through the last."""
    number = f"SIM-{first:%y%m%d}-{instrument.pk}"
    calibration = Calibration(
        instrument=instrument,
        number=number,
        issuer=SIMULATED,
        calibrated_on=first,
        valid_until=last,
    )
    registry.save_calibration(
        calibration=calibration,
        statement=statement,
        upload=placeholder(number),
        by=staff.metrologist,
    )


def instruments(*codes: str) -> dict[str, Instrument]:
    """The instruments with those codes, by kind."""
    return {item.kind: item for item in Instrument.objects.filter(code__in=codes)}


def add_crm(
    staff: Staff,
    code: str,
    component: str,
    value: str,
    U: str,
    k: str | None = "2",
    unit: str = "%",
) -> Crm:
    """Add a CRM with one value. With no `k`, U is an error bound."""
    crm = Crm(
        code=code,
        name=f"{component}, {value} {unit}",
        lot="SIM-1",
        producer=SIMULATED,
        certificate_number=f"SIM-{code}",
        certified_on=date(2024, 6, 1),
        expires_on=days_on(5 * 365),
    )
    certified = {"component": component, "value": value, "unit": unit, "uncertainty": U, "k": k}
    return registry.save_crm(
        crm=crm,
        values=[CertifiedValue.read(certified)],
        upload=placeholder(crm.certificate_number),
        by=staff.metrologist,
    )


def add_titrant(staff: Staff, code: str, name: str, first: date, last: date) -> Titrant:
    """Add a titrant batch that is prepared on the first day, and expires on the last."""
    titrant = Titrant(code=code, name=name, prepared_on=first, expires_on=last, notes=SIMULATED)
    return registry.save_titrant(titrant=titrant, by=staff.metrologist)


def add_sample(
    staff: Staff, code: str, material: str, description: str = SIMULATED, customer: str = CUSTOMER
) -> Sample:
    """Register a customer's sample, received now."""
    like = Sample(received_at=timezone.now(), customer=customer, description=description)
    return register_samples(codes=[code], like=like, material=material, by=staff.analyst)[0]


def add_customer(staff: Staff, name: str, *mailboxes: str, **details: str) -> Customer:
    """Add a customer, with contacts at a domain that is reserved for examples."""
    contacts = [Contact(name=f"Simulated {box}", email=f"{box}@example.com") for box in mailboxes]
    customer = Customer(name=name, **details)
    return save_customer(customer=customer, contacts=contacts, by=staff.manager)


def specify(staff: Staff, material: str, method: Method, **limits: Any) -> None:
    """Give a material `lower` or `upper` limits for one method."""
    specification = Specification(
        material=materials.get_or_add_material(material, by=staff.manager),
        method=method,
        standard=SIMULATED,
        **limits,
    )
    materials.save_specification(specification=specification, by=staff.manager)
