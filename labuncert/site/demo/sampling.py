"""Simulated duplicates of a loading belt's rounds, their study, and a lot that includes it."""

import random

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.bench.models import Point, Result, Sample
from labuncert.bench.services.batch import Batch
from labuncert.bench.services.duplicates import register_duplicate
from labuncert.bench.services.materials import get_or_add_material
from labuncert.bench.services.rounds import save_point
from labuncert.core.records.planning import planned
from labuncert.methods.models import Method
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.review.services import approve_results
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling import services

from . import total_iron
from .laboratory import SIMULATED, at, days_ago, days_on, instruments, page_of, portions
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-SAMPLING"
ABOUT = _("A simulated lot whose U includes sampling, from eight duplicates")

# One of the simulated months' days, which has a titre and a control.
_DAY = 6
_TONNES = ("1200", "1150", "1240", "980")


def example() -> str:
    """The address of the example's lot."""
    return page_of(Lot.objects.filter(code=CODE).first())


def story(staff: Staff) -> Story:
    """Sample one night's loading twice over, approve its study, and certify a lot."""
    yield at(f"{days_on(-_DAY)} 07:30")
    method = Method.objects.get(code="total-iron")
    point = Point(
        code="SHIP",
        name="Loading belt (simulated)",
        material=get_or_add_material("Concentrate", by=staff.manager),
        every_hours=1,
        allowed_minutes=720,
    )
    save_point(point=point, panel=[method], by=staff.manager, since=days_ago(_DAY, 0))
    rounds = list(point.rounds.order_by("round_at"))
    pairs = [(first, register_duplicate(sample=first, by=staff.analyst)) for first in rounds]
    point.in_use = False
    save_point(point=point, panel=[method], by=staff.manager, reason="Loaded (simulated)")

    yield days_ago(_DAY, 11)
    with planned(lambda: _titrate(staff, method, pairs), lambda batch: True) as batch:
        batch.store()

    yield days_ago(_DAY, 15)
    results = Result.objects.filter(sample__in=[sample for pair in pairs for sample in pair])
    approve_results(results=[*results.order_by("pk")], signature=staff.signature)
    study = SamplingStudy(
        point=point, method=method, since=days_on(-_DAY), valid_until=days_on(360), notes=SIMULATED
    )
    services.save_sampling_study(work=study, by=staff.metrologist)
    study = services.submit_sampling_study(work=study, by=staff.metrologist)
    services.approve_sampling_study(work=study, signature=staff.signature)
    lot = Lot(code=CODE, material=point.material, description=SIMULATED, include_sampling=True)
    save_lot(lot=lot, parts=[*zip(rounds, _TONNES, strict=False)], by=staff.manager)
    issue_lot_certificate(lot=lot, by=staff.manager)


def _titrate(staff: Staff, method: Method, pairs: list[tuple[Sample, Sample]]) -> Batch:
    draw, batch = random.Random(3082), Batch(method, staff.analyst)  # noqa: S311
    used = instruments(*total_iron.INSTRUMENTS)
    batch.expect(sample.code for pair in pairs for sample in pair)
    for pair in pairs:
        stream = draw.gauss(31.4, 0.25)
        for sample in pair:
            volume, apart = draw.gauss(stream, 0.08), draw.uniform(0.005, 0.04)
            rows = (f"0.5000 {volume + sign * apart:.2f}" for sign in (-1, 1))
            batch.enter(sample, Entry(portions("M Vs", *rows), used))
    return batch
