"""Magnetite iron by Annex A, with simulated readings."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result, Titre
from labuncert.bench.services.results import enter_result
from labuncert.bench.services.titres import determine_titre
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import Distribution
from labuncert.quality.issuing import services as issuing
from labuncert.quality.review import services as review
from labuncert.registry.models import Crm

from .laboratory import (
    add_crm,
    add_instrument,
    add_sample,
    add_titrant,
    certify,
    days_ago,
    days_on,
    instruments,
    portions,
    sample_page,
)
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-MAG"
ABOUT = _("Magnetite iron, with a titrant made by weighing and a blank")


def example() -> str:
    """The address of the example's sample."""
    return sample_page(CODE)


def story(staff: Staff) -> Story:
    """Add a flask, two solutions with their titres, and one result with its documents."""
    yield days_ago(6)
    flask = add_instrument(staff, "FLASK-01", "flask", "Volumetric flask", ("1000", "1000", "cm³"))
    tolerance = StatedUncertainty(
        "cm³", a=Decimal("0.8"), kind="tolerance", distribution=Distribution.TRIANGULAR
    )
    certify(staff, flask, tolerance, date(2025, 1, 23), days_on(700))
    crm = add_crm(staff, "CRM-DICHROMATE", "Potassium dichromate", "99.98", "0.030", k=None)
    _solution(staff, crm, "B", "1.7560")
    _solution(staff, crm, "A", "4.3898")
    yield days_ago(5)
    result = measure(staff, CODE, "A", "0.5012 9.30 0.05", "0.5004 9.28 0.05")
    issuing.issue_certificate(results=[result], by=staff.manager)
    issuing.issue_protocol(results=[result], by=staff.manager)


def measure(staff: Staff, code: str, solution: str, *rows: str) -> Result:
    """Register a sample, enter its readings with solution A or B, and approve the result."""
    entry = Entry(
        portions("m V1 V2", *rows),
        instruments=instruments("BAL-01", "BUR-01"),
        titre=Titre.objects.get(titrant__code=f"SOLUTION-{solution}"),
        answers={"Pyrrhotite": "1 % or less, not treated"},
    )
    sample = add_sample(staff, code, "Magnetite ore")
    result = enter_result(sample=sample, method=_method(), entry=entry, by=staff.analyst)
    return review.approve_results(results=[result], signature=staff.signature)[0]


def _solution(staff: Staff, crm: Crm, letter: str, mass: str) -> None:
    name = f"Potassium dichromate, solution {letter}"
    entry = Entry(
        portions("m V", f"{mass} 1000"),
        instruments=instruments("BAL-01", "FLASK-01"),
        crms={"P": crm},
        titrant=add_titrant(staff, f"SOLUTION-{letter}", name, days_on(-7), days_on(180)),
    )
    determine_titre(method=_method(), entry=entry, by=staff.analyst)


def _method() -> Method:
    return Method.objects.get(code="magnetite-iron")
