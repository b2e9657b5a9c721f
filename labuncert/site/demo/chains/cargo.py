"""A simulated cargo, with wet and dry tonnes and its iron on the dry basis."""

from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import DifferenceLimit
from labuncert.bench.services.customers import save_difference_limit
from labuncert.methods.models import Method
from labuncert.quality.buyers.services import save_buyer_result
from labuncert.quality.issuing import services as issuing
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import BuyerResult, Lot
from labuncert.registry import services as registry
from labuncert.registry.models import Instrument

from ..laboratory import SIMULATED, add_customer, add_sample, days_ago, page_of, specify
from ..people import Staff
from ..timeline import Story
from .bench import DAY, approve, entry, measure

CODE = "EXAMPLE-CARGO"
ABOUT = _("A simulated cargo: wet and dry tonnes, and iron on the dry basis")

_BUYER = "Demo steelworks"
# Wet tonnes, two titrations in cm³, and two trays after drying in g.
_HOLDS = (
    ("1250", ("31.20", "31.26"), ("1305.2", "1304.1")),
    ("980", ("31.34", "31.28"), ("1311.8", "1312.6")),
    ("1120", ("31.16", "31.22"), ("1298.9", "1299.8")),
)


def example() -> str:
    """The address of the example's lot."""
    return page_of(Lot.objects.filter(code=CODE).first())


def story(staff: Staff) -> Story:
    """Add three holds' approved results, their lot, its certificate, and the buyer's result."""
    yield days_ago(DAY, 7)
    buyer = add_customer(
        staff, _BUYER, "laboratory", "purchasing", language="en", second_language="uk"
    )
    method = Method.objects.get(code="total-iron-dry")
    specify(staff, "Concentrate", method, customer=buyer, lower="64.0")
    limit = DifferenceLimit(customer=buyer, method=method, limit="0.5", standard=SIMULATED)
    save_difference_limit(limit=limit, by=staff.manager)
    samples = [add_sample(staff, f"SIM-CARGO-{n}", "Concentrate", customer=_BUYER) for n in "123"]

    yield days_ago(DAY, 15)
    parts = []
    for sample, (mass, volumes, dried) in zip(samples, _HOLDS, strict=True):
        parts.append((sample, mass))
        trays = (f"400.0 1400.0 {tray}" for tray in dried)
        dishes = "20.0000 22.0000 21.9940", "21.0000 23.0000 22.9936"
        measure(staff, sample, "total-iron", entry("M Vs", *(f"0.5000 {v}" for v in volumes)))
        measure(staff, sample, "moisture-portion", entry("m0 m1 m2", *dishes))
        measure(staff, sample, "moisture-lot", entry("m0 m1 m2", *trays, balance="BAL-02"))
    approve(staff, *samples)
    lot = Lot(
        code=CODE,
        material=sample.material,
        customer=buyer,
        description=SIMULATED,
        weighing_uncertainty="0.5",
    )
    save_lot(lot=lot, parts=parts, by=staff.manager)
    issuing.issue_lot_certificate(lot=lot, second_language=buyer.second_language, by=staff.manager)

    # With one balance in service, a newcomer's first titration or import need not choose one.
    scales = Instrument.objects.get(code="BAL-02")
    scales.in_service = False
    registry.save_instrument(instrument=scales, by=staff.metrologist, reason="Put away (simulated)")

    yield days_ago(1, 14)
    theirs = BuyerResult(lot=lot, method=method, value="64.71", laboratory=_BUYER, report="SIM-17")
    save_buyer_result(result=theirs, by=staff.manager)
