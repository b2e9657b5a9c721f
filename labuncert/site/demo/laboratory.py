"""The demo's people, and helpers that its chapters share."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.contrib.auth.hashers import make_password
from django.core.files.base import ContentFile
from django.utils import timezone

from labuncert.bench.models import Sample, Specification
from labuncert.bench.services import materials
from labuncert.bench.services.samples import register_samples
from labuncert.core.accounts import services
from labuncert.core.accounts.approval import Signature, sign
from labuncert.core.models import Laboratory, Record, Role, User
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import CertifiedValue

USERNAMES = tuple(Role.values)
SIMULATED = "Simulated"


@dataclass(frozen=True)
class Staff:
    """The demo's users who do its work, and the manager's signature."""

    analyst: User
    metrologist: User
    manager: User
    signature: Signature


def open_laboratory(password: str) -> Staff:
    """Set the demo laboratory up if it is new, and give its users this password."""
    if User.objects.exists():
        for user in User.objects.filter(username__in=USERNAMES):
            if not user.check_password(password):
                services.set_password(user=user, password=password, by=None)
    else:
        _set_up(make_password(password))
    analyst, metrologist, manager = (
        User.objects.get(username=name) for name in ("analyst", "metrologist", "manager")
    )
    return Staff(analyst, metrologist, manager, sign(manager, password))


def _set_up(hashed_password: str) -> None:
    users = {
        role: User(
            username=role.value,
            full_name=f"Demo {role.value}",
            position=str(role.label),
            roles=[role.value],
            password=hashed_password,
        )
        for role in Role
    }
    laboratory = Laboratory(
        name="Demo ore laboratory",
        address="Simulated laboratory, not accredited",
        time_zone="Europe/Kyiv",
        is_demo=True,
    )
    first = services.set_up(laboratory=laboratory, administrator=users.pop(Role.ADMINISTRATOR))
    for user in users.values():
        services.save_user(user=user, by=first)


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
    return timezone.localdate() + timedelta(days=days)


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


def keep_certified(staff: Staff) -> None:
    """Give each of the demo's instruments a certificate for today, joined on to its last one."""
    for instrument in Instrument.objects.filter(serial_number__startswith="SIM-"):
        last = instrument.certificate
        if last and last.issuer == SIMULATED and not last.holds_on(days_on(0)):
            first = last.valid_until + timedelta(days=1)
            certify(staff, instrument, last.statement, first, days_on(300))


def put_away_expired(staff: Staff) -> None:
    """Take the demo's expired titrants out of use."""
    for titrant in Titrant.objects.filter(notes=SIMULATED, in_use=True, expires_on__lt=days_on(0)):
        titrant.in_use = False
        registry.save_titrant(titrant=titrant, by=staff.metrologist, reason="Expired")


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
    staff: Staff, code: str, material: str, received: datetime, description: str = SIMULATED
) -> Sample:
    """Register a sample of the demo's customer."""
    like = Sample(
        received_at=received,
        customer="Demo customer",
        customer_contact="Simulated address",
        description=description,
    )
    return register_samples(codes=[code], like=like, material=material, by=staff.analyst)[0]


def specify(staff: Staff, material: str, method: Method, **limits: str) -> None:
    """Give a material `lower` or `upper` limits for one method."""
    specification = Specification(
        material=materials.get_or_add_material(material, by=staff.manager),
        method=method,
        standard=SIMULATED,
        **limits,
    )
    materials.save_specification(specification=specification, by=staff.manager)
