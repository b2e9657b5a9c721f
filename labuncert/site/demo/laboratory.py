"""The demo's people, and helpers that its chapters share."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.contrib.auth.hashers import make_password
from django.core.files.base import ContentFile
from django.utils import timezone

from labuncert.bench.models import Sample, Specification
from labuncert.bench.services import materials
from labuncert.bench.services.samples import register_samples
from labuncert.core import services
from labuncert.core.approval import Signature, sign
from labuncert.core.models import Laboratory, Record, Role, User
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.metrology.certificates import Statement
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import CertifiedValue

USERNAMES = tuple(Role.values)
SIMULATED = "Simulated"


@dataclass(frozen=True)
class Staff:
    analyst: User
    metrologist: User
    manager: User
    signature: Signature


def open_laboratory(password: str) -> Staff:
    if User.objects.exists():
        for user in User.objects.filter(username__in=USERNAMES):
            if not user.check_password(password):
                services.set_password(user=user, password=password, by=None)
    else:
        _found(make_password(password))
    analyst, metrologist, manager = (
        User.objects.get(username=name) for name in ("analyst", "metrologist", "manager")
    )
    return Staff(analyst, metrologist, manager, sign(manager, password))


def _found(hashed_password: str) -> None:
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
    """Nothing, if a visitor has renamed the example."""
    return record.get_absolute_url() if record else ""


def sample_page(code: str) -> str:
    return page_of(Sample.objects.filter(code=code).first())


def at(text: str) -> datetime:
    return timezone.make_aware(datetime.fromisoformat(text))


def days_on(days: int) -> date:
    return timezone.localdate() + timedelta(days=days)


def days_ago(days: int, hour: int = 10) -> datetime:
    return at(f"{days_on(-days)} {hour:02}:00")


def portions(symbols: str, *rows: str) -> list[Portion]:
    """portions("M Vs", "0.5011 31.50", …)"""
    return [Portion(readings=dict(zip(symbols.split(), row.split(), strict=True))) for row in rows]


def placeholder(number: str) -> "ContentFile[bytes]":
    text = f"Certificate {number} is simulated. A laboratory keeps its PDF or scan here.\n"
    return ContentFile(text.encode(), name=f"{number}.txt")


def add_instrument(
    staff: Staff, code: str, kind: str, name: str, span: tuple[str, str, str]
) -> Instrument:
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
    staff: Staff, instrument: Instrument, statement: Statement, first: date, last: date
) -> None:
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
    for titrant in Titrant.objects.filter(notes=SIMULATED, in_use=True, expires_on__lt=days_on(0)):
        titrant.in_use = False
        registry.save_titrant(titrant=titrant, by=staff.metrologist, reason="Expired")


def instruments(*codes: str) -> dict[str, Instrument]:
    return {item.kind: item for item in Instrument.objects.filter(code__in=codes)}


def add_crm(
    staff: Staff, code: str, component: str, value: str, U: str, k: str | None = "2"
) -> Crm:
    crm = Crm(
        code=code,
        name=f"{component}, {value} %",
        lot="SIM-1",
        producer=SIMULATED,
        certificate_number=f"SIM-{code}",
        certified_on=date(2024, 6, 1),
        expires_on=days_on(5 * 365),
    )
    certified = {"component": component, "value": value, "unit": "%", "uncertainty": U, "k": k}
    return registry.save_crm(
        crm=crm,
        values=[CertifiedValue.read(certified)],
        upload=placeholder(crm.certificate_number),
        by=staff.metrologist,
    )


def add_titrant(staff: Staff, code: str, name: str, first: date, last: date) -> Titrant:
    titrant = Titrant(code=code, name=name, prepared_on=first, expires_on=last, notes=SIMULATED)
    return registry.save_titrant(titrant=titrant, by=staff.metrologist)


def add_sample(
    staff: Staff, code: str, material: str, received: datetime, description: str = SIMULATED
) -> Sample:
    like = Sample(
        received_at=received,
        customer="Demo customer",
        customer_contact="Simulated address",
        description=description,
    )
    return register_samples(codes=[code], like=like, material=material, by=staff.analyst)[0]


def specify(staff: Staff, material: str, method: Method, **limits: str) -> None:
    specification = Specification(
        material=materials.material_named(material, by=staff.manager),
        method=method,
        standard=SIMULATED,
        **limits,
    )
    materials.save_specification(specification=specification, by=staff.manager)
