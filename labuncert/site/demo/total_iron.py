"""The example of Diadiura et al. (2025), and a simulated shift for today."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result, Sample
from labuncert.bench.services.results import enter_result
from labuncert.bench.services.samples import register_samples
from labuncert.bench.services.titres import determine_titre
from labuncert.core.moments import this_minute
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.quality.issuing import services as issuing
from labuncert.quality.review import services as review
from labuncert.registry.models import Crm, Titrant

from .laboratory import (
    CUSTOMER,
    SIMULATED,
    add_crm,
    add_customer,
    add_instrument,
    add_sample,
    add_titrant,
    at,
    certify,
    instruments,
    portions,
    sample_page,
    specify,
)
from .people import Staff
from .timeline import Story, present

CODE = "EXAMPLE-FE"
ABOUT = _("Total iron: the published example of Diadiura et al. (2025)")

# Table 1 of the paper.
_CERTIFICATES = {
    "BAL-01": StatedUncertainty("mg", a=Decimal("0.17"), k=Decimal(2)),
    "BUR-01": StatedUncertainty("cm³", a=Decimal("0.026"), k=Decimal(2)),
}
INSTRUMENTS = tuple(_CERTIFICATES)
# Tables 3 and 6.
_TITRE = portions("m V", "0.5018 30.15", "0.5030 30.20", "0.5026 30.20")
_SAMPLE = ("0.5011 31.50", "0.5012 31.40")


def example() -> str:
    """The address of the example's sample."""
    return sample_page(CODE)


def story(staff: Staff) -> Story:
    """Add the published titre and result with their documents, and today's samples."""
    for instrument in (
        add_instrument(staff, "BAL-01", "balance", "Analytical balance", ("0", "61", "g")),
        add_instrument(staff, "BUR-01", "burette", "Graduated burette", ("0", "50", "cm³")),
    ):
        statement = _CERTIFICATES[instrument.code]
        certify(staff, instrument, statement, date(2025, 1, 23), date(2026, 1, 22))
    add_crm(staff, "CRM-FE-62", "Total iron", "62", "0.1")
    add_customer(staff, CUSTOMER, "office")
    specify(staff, "Concentrate", _method(), lower="64.0")
    specify(staff, "Pellets", _method(), lower="62.0")
    titrant = add_dichromate(staff, date(2025, 3, 10), date(2025, 4, 10))

    yield at("2025-03-18 07:30")
    sample = add_sample(staff, CODE, "Concentrate", str(ABOUT))
    yield at("2025-03-18 08:00")
    titre = determine_titre(method=_method(), entry=titre_entry(titrant), by=staff.analyst)
    yield at("2025-03-18 09:30")
    result = measure(staff, sample, *_SAMPLE)
    yield at("2025-03-18 11:00")
    approved = review.approve_results(results=[result], signature=staff.signature)
    issuing.issue_certificate(results=approved, by=staff.manager)
    issuing.issue_protocol(results=approved, by=staff.manager)
    issuing.issue_titre_protocol(titre=titre, by=staff.manager)

    yield present() - timedelta(hours=1)
    first, second, *_waiting = register_samples(
        codes=[f"SIM-{n:03}" for n in range(1, 6)],
        like=Sample(description=SIMULATED, received_at=this_minute()),
        material="Pellets",
        methods=[_method()],
        by=staff.analyst,
    )
    yield present()
    measure(staff, first, "0.5006 30.35", "0.4997 30.25")
    measure(staff, second, "0.5015 30.10", "0.5009 30.40")


def measure(staff: Staff, sample: Sample, *rows: str, when: datetime | None = None) -> Result:
    """Enter a total-iron result. Each row is one portion's mass in g and volume in cm³."""
    entry = Entry(portions("M Vs", *rows), instruments=instruments(*INSTRUMENTS), measured_at=when)
    return enter_result(sample=sample, method=_method(), entry=entry, by=staff.analyst)


def _method() -> Method:
    return Method.objects.get(code="total-iron")


def add_dichromate(staff: Staff, first: date, last: date) -> Titrant:
    """Add a batch of the titrant."""
    return add_titrant(staff, f"DICHROMATE-{first:%y%m%d}", "Potassium dichromate", first, last)


def titre_entry(titrant: Titrant, remarks: str = "") -> Entry:
    """The published readings of the titre, taken now."""
    return Entry(
        _TITRE,
        instruments=instruments(*INSTRUMENTS),
        crms={"A": Crm.objects.get(code="CRM-FE-62")},
        titrant=titrant,
        remarks=remarks,
    )
