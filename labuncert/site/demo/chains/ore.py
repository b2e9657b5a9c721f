"""One sample of pellets, by a blank, a curve, XRF, sieves and what is calculated from them."""

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.quality.issuing import services as issuing
from labuncert.registry.models import Crm, Titrant

from ..laboratory import SIMULATED, add_crm, add_sample, days_ago, portions, sample_page
from ..people import Staff
from ..timeline import Story
from .bench import DAY, add_certified, approve, entry, measure, prepare

CODE = "EXAMPLE-PELLETS"
ABOUT = _("Simulated pellets: a blank, a calibration curve, XRF, basicity and sieves")

_STANDARDS = ("0 0.002", "1 0.103", "2 0.199", "3 0.304", "4 0.401", "5 0.499")


def example() -> str:
    """The address of the example's sample."""
    return sample_page(CODE)


def story(staff: Staff) -> Story:
    """Add the instruments, the blank and the curve, and the sample's certified results."""
    yield days_ago(DAY, 7)
    sample = add_sample(staff, CODE, "Pellets")
    add_certified(staff, "PIP-01", "pipette", "25", "cm³", "0.02")
    add_certified(staff, "FLASK-02", "flask", "250", "cm³", "0.10")
    add_certified(staff, "PHOT-01", "photometer", "3", "1", "0.004")
    add_certified(staff, "BAL-02", "balance", "6000", "g", "0.2")
    add_crm(staff, "CRM-P-10", "Phosphorus in solution", "10", "0.1", unit="mg/dm³")
    yield days_ago(DAY, 12)
    determine_blank(staff, Titrant.objects.get(code="SIM-DRIFTING"))
    determine_curve(staff)

    yield days_ago(DAY, 15)
    sieved = "50.0 600.0 300.0 50.0", "54.0 590.0 310.0 46.0"
    elements = portions("Fe SiO2 Al2O3 CaO MgO S", "62.7 7.60 0.40 1.10 0.60 <0.01")
    for code, readings in {
        "ferrous-oxide": entry("m V", "1.0004 1.30", "1.0010 1.32"),
        "phosphorus": entry("m Vf Va A", "0.5000 100 10 0.250", "0.5004 100 10 0.254"),
        "loss-on-ignition": entry("m0 m1 m2", "15.0000 16.0000 15.9978", "15.5000 16.5000 16.4977"),
        "sieve-analysis": entry("m1 m2 m3 m4", *sieved, balance="BAL-02"),
        "xrf": Entry(elements, remarks=SIMULATED),
    }.items():
        measure(staff, sample, code, readings)
    issuing.issue_certificate(results=approve(staff, sample), by=staff.manager)


def determine_blank(staff: Staff, titrant: Titrant | None) -> None:
    """Determine the blank of ferrous oxide for that titrant."""
    prepare(staff, "ferrous-oxide", "blank", entry("Vb", "0.05", titrant=titrant))


def determine_curve(staff: Staff) -> None:
    """Read the standards of phosphorus."""
    stock = Crm.objects.get(code="CRM-P-10")
    prepare(staff, "phosphorus", "curve", entry("Vs A", *_STANDARDS, crms={"c": stock}))
