"""A small laboratory, with the certificates and readings of Diadiura et al. (2025)."""

from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from django.contrib.auth.hashers import make_password
from django.test import Client
from django.utils import timezone

from labuncert.bench.entry import Entry
from labuncert.bench.services.results import enter_result
from labuncert.bench.services.samples import register_samples
from labuncert.bench.services.titres import determine_titre
from labuncert.core.accounts import services as core
from labuncert.core.accounts.approval import sign
from labuncert.core.models import Laboratory, Role, User
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.quality.issuing.services import issue_certificate
from labuncert.quality.review.services import approve_results
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import CertifiedValue

PASSWORD = "a test password"
TITRE = ("0.5018 30.15", "0.5030 30.20", "0.5026 30.20")
SAMPLE = ("0.5011 31.50", "0.5012 31.40")
DISAGREEING = ("0.5020 28.10", "0.5016 28.45")
FIRST_DAY, LAST_DAY = date(2025, 1, 23), date(2099, 1, 22)


def at(text, zone="Europe/Kyiv"):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone))


def portions(symbols, *rows):
    return [Portion(readings=dict(zip(symbols.split(), row.split(), strict=False))) for row in rows]


def expanded(U, unit, **more):
    return StatedUncertainty(unit, a=Decimal(U), k=Decimal(2), **more)


def table(*points):
    return tuple((Decimal(x), Decimal(y)) for x, y in points)


def fresh(record):
    return type(record).objects.get(pk=record.pk)


class Lab:
    def __init__(self):
        self.administrator = core.set_up(
            laboratory=Laboratory(
                name="Test laboratory", address="1 Road", time_zone="Europe/Kyiv"
            ),
            administrator=self._user("administrator", Role.ADMINISTRATOR),
        )
        timezone.activate(ZoneInfo("Europe/Kyiv"))
        for role in ("analyst", "metrologist", "manager", "auditor", "dispatcher"):
            setattr(self, role, self.add_user(role, role))
        self.method = Method.objects.get(code="total-iron")
        self.balance = self.instrument("BAL-01", "balance", "61", "g", expanded("0.17", "mg"))
        self.burette = self.instrument("BUR-01", "burette", "50", "cm³", expanded("0.026", "cm³"))
        self.crm = self.add_crm("CRM-62", "Total iron", "62", "0.1")
        self.titrant = self.add_titrant("DICHROMATE")
        self.count = 0

    @staticmethod
    def _user(name, *roles):
        return User(
            username=name,
            full_name=f"Test {name}",
            roles=[str(role) for role in roles],
            password=make_password(PASSWORD),
        )

    def add_user(self, name, *roles):
        return core.save_user(user=self._user(name, *roles), by=self.administrator)

    def client(self, who):
        client = Client()
        user = getattr(self, who) if isinstance(who, str) else who
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        return client

    def configure(self, **fields):
        laboratory = Laboratory.load()
        vars(laboratory).update(fields)
        core.save_laboratory(laboratory=laboratory, by=self.administrator, reason="test")
        timezone.activate(laboratory.zone)

    def instrument(self, code, kind, high, unit, statement=None, low="0", **dates):
        instrument = Instrument(
            code=code,
            kind=kind,
            name=kind,
            serial_number="1",
            unit=unit,
            range_min=low,
            range_max=high,
        )
        registry.save_instrument(instrument=instrument, by=self.metrologist)
        if statement:
            self.certify(instrument, statement, **dates)
        return instrument

    def certify(self, instrument, statement, first=FIRST_DAY, last=LAST_DAY):
        calibration = Calibration(
            instrument=instrument, number=f"C-{first}", calibrated_on=first, valid_until=last
        )
        return registry.save_calibration(
            calibration=calibration, statement=statement, by=self.metrologist
        )

    def add_crm(self, code, component, value, U, k="2", last=LAST_DAY, unit="%"):
        certified = {"component": component, "value": value, "unit": unit, "uncertainty": U, "k": k}
        return registry.save_crm(
            crm=Crm(code=code, name=component, lot="1", expires_on=last),
            values=[CertifiedValue.read(certified)],
            by=self.metrologist,
        )

    def add_titrant(self, code, last=LAST_DAY):
        titrant = Titrant(code=code, name="Titrant", prepared_on=FIRST_DAY, expires_on=last)
        return registry.save_titrant(titrant=titrant, by=self.metrologist)

    def entry(self, *rows, symbols="M Vs", when=None, **more):
        more.setdefault("instruments", {"balance": self.balance, "burette": self.burette})
        moment = at(when) if isinstance(when, str) else when
        return Entry(portions(symbols, *rows), measured_at=moment, **more)

    def titre_entry(self, *rows, **more):
        more = {"crms": {"A": self.crm}, "titrant": self.titrant} | more
        return self.entry(*(rows or TITRE), symbols="m V", **more)

    def titre(self, *rows, **more):
        entry = self.titre_entry(*rows, **more)
        return determine_titre(method=self.method, entry=entry, by=self.analyst)

    def sample(self, code=None, **more):
        self.count += 1
        return register_samples(codes=[code or f"ORE-{self.count}"], by=self.analyst, **more)[0]

    def result(self, *rows, sample=None, submit=True, by=None, method=None, **more):
        return enter_result(
            sample=sample or self.sample(),
            method=Method.objects.get(code=method) if method else self.method,
            entry=self.entry(*(rows or SAMPLE), **more),
            by=by or self.analyst,
            submit=submit,
        )

    @property
    def signature(self):
        return sign(self.manager, PASSWORD)

    def approve(self, *results):
        return approve_results(results=results, signature=self.signature)

    def approved(self, *rows, **more):
        return self.approve(self.result(*rows, **more))[0]

    def certificate(self, *results, **more):
        return issue_certificate(results=results, by=self.manager, **more)
