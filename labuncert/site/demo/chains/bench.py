"""What these examples share: one simulated day at the bench."""

from decimal import Decimal
from typing import Any

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result, Sample
from labuncert.bench.services.results import enter_result
from labuncert.bench.services.titres import determine_titre
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.quality.review import services as review
from labuncert.registry.models import Instrument

from ..laboratory import (
    SIMULATED,
    add_instrument,
    certify,
    days_on,
    instruments,
    portions,
)
from ..people import Staff

# The last of the simulated months' days, which has an iron titre and a control.
DAY = 2


def add_certified(staff: Staff, code: str, kind: str, top: str, unit: str, U: str) -> Instrument:
    """Add an instrument with a range from 0 to `top`, and a simulated certificate."""
    instrument = add_instrument(staff, code, kind, kind.capitalize(), ("0", top, unit))
    stated = StatedUncertainty(unit, a=Decimal(U), k=Decimal(2))
    certify(staff, instrument, stated, days_on(-30), days_on(335))
    return instrument


def entry(symbols: str, *rows: str, balance: str = "BAL-01", **more: Any) -> Entry:
    """Simulated readings, taken now."""
    used = instruments(balance, "BUR-01", "PIP-01", "FLASK-02", "PHOT-01")
    return Entry(portions(symbols, *rows), used, remarks=SIMULATED, **more)


def measure(staff: Staff, sample: Sample, code: str, readings: Entry) -> Result:
    """Enter a result by the method with that code."""
    method = Method.objects.get(code=code)
    return enter_result(sample=sample, method=method, entry=readings, by=staff.analyst)


def prepare(staff: Staff, code: str, stage: str, readings: Entry) -> None:
    """Determine one of a method's titres, blanks or curves."""
    method = Method.objects.get(code=code)
    determine_titre(method=method, stage=stage, entry=readings, by=staff.analyst)


def approve(staff: Staff, *samples: Sample) -> list[Result]:
    """Approve all that these samples have, with what was calculated from it."""
    waiting = Result.objects.filter(sample__in=samples, status=Result.Status.SUBMITTED)
    return review.approve_results(results=[*waiting.order_by("pk")], signature=staff.signature)
