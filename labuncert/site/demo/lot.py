"""A simulated shipment, whose samples share the published titre."""

from django.utils.translation import gettext_lazy as _

from labuncert.quality.issuing import services as issuing
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.review import services as review

from . import total_iron
from .laboratory import SIMULATED, add_sample, at, page_of
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-LOT"
ABOUT = _("A shipment's mean, weighted by mass, with a decision on conformity")

_WAGONS = (
    ("68.4", "0.5008 31.55", "0.5003 31.45"),
    ("70.1", "0.4996 31.30", "0.5010 31.45"),
    ("66.9", "0.5014 31.65", "0.5002 31.50"),
    ("69.5", "0.5001 31.35", "0.4993 31.40"),
)


def example() -> str:
    """The address of the example's lot."""
    return page_of(Lot.objects.filter(code=CODE).first())


def story(staff: Staff) -> Story:
    """Add four wagons' approved results, their lot, and its certificate."""
    parts, results = [], []
    for n, (mass, *rows) in enumerate(_WAGONS, 1):
        yield at(f"2025-03-18 1{n + 3}:00")
        sample = add_sample(staff, f"SIM-WAGON-{n}", "Concentrate")
        parts.append((sample, mass))
        yield at(f"2025-03-18 1{n + 3}:30")
        results.append(total_iron.measure(staff, sample, *rows))
    yield at("2025-03-18 18:00")
    review.approve_results(results=results, signature=staff.signature)
    lot = Lot(code=CODE, material=parts[0][0].material, description=SIMULATED)
    save_lot(lot=lot, parts=parts, by=staff.manager)
    issuing.issue_lot_certificate(lot=lot, by=staff.manager)
