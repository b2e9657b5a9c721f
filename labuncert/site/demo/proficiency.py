"""Simulated proficiency rounds for total iron, one of which called for action, and their review."""

from datetime import date
from typing import Any

from labuncert.bench.entry import Entry
from labuncert.bench.services.titres import determine_titre
from labuncert.methods.models import Method
from labuncert.quality.impact.services import close
from labuncert.quality.models import ProficiencyRound
from labuncert.quality.proficiency import services
from labuncert.quality.review.services import approve_results
from labuncert.registry.models import Crm
from labuncert.studies.top_down.analysis import Scope, review
from labuncert.studies.top_down.services import issue_review

from . import total_iron
from .laboratory import SIMULATED, add_titrant, at, days_ago, days_on, instruments, portions
from .people import Staff
from .timeline import Story

# No round may come before the published example's certificates and titrant.
_EARLIEST = date(2025, 4, 12)
_PROVIDER = {"uncertainty": "0.08", "sigma": "0.15"}
# Days ago, the volumes for two portions of 0.5000 g, and the figures that came back.
_ROUNDS: tuple[tuple[int, tuple[str, str], dict[str, Any]], ...] = (
    (560, ("31.21", "31.25"), {"assigned": "64.41", **_PROVIDER}),
    (420, ("29.62", "29.59"), {"assigned": "61.31", **_PROVIDER}),
    (280, ("31.38", "31.42"), {"assigned": "65.37", **_PROVIDER}),
    (190, ("30.71", "30.69"), {"others": ["63.38", "63.61", "63.29", "63.52"], "sigma": "0.15"}),
    (100, ("32.04", "32.08"), {"assigned": "66.15", **_PROVIDER}),
)


def story(staff: Staff) -> Story:
    """Measure, report and score each round, close the bad one's record, and issue the review."""
    yield at(f"{_EARLIEST} 08:00")
    method, crm = Method.objects.get(code="total-iron"), Crm.objects.get(code="CRM-FE-62")
    titrant = add_titrant(staff, "SIM-ROUNDS", "Potassium dichromate", _EARLIEST, days_on(-95))
    for n, (days, volumes, figures) in enumerate(_ROUNDS, 1):
        if days_on(-days) < _EARLIEST:
            continue
        yield days_ago(days, 8)
        round = ProficiencyRound(
            kind="neighbours" if "others" in figures else "provider",
            name=f"Iron ore, {days_on(-days):%Y-%m} (simulated)",
            organiser=SIMULATED,
            due_on=days_on(14 - days),
        )
        services.save_round(round=round, codes=[f"SIM-PT-{n}"], methods=[method], by=staff.manager)
        entry = Entry(
            portions("m V", "0.5000 30.00", "0.5000 30.02", "0.5000 30.01"),
            instruments=instruments("BAL-01", "BUR-01"),
            crms={"A": crm},
            titrant=titrant,
        )
        determine_titre(method=method, entry=entry, by=staff.analyst)
        rows = (f"0.5000 {volume}" for volume in volumes)
        yield days_ago(days)
        result = total_iron.measure(staff, round.samples.get(), *rows)
        approve_results(results=[result], signature=staff.signature)
        score = services.report_round(round=round, by=staff.manager).scores.get()
        yield days_ago(days - 7)
        vars(score).update(figures)
        for record in services.save_figures(score=score, by=staff.metrologist).nonconformities:
            cause, action = "The sample was not dried (simulated)", "Added drying to the routine"
            close(record=record, by=staff.manager, cause=cause, action=action)
    yield days_ago(1, 15)
    issue_review(body=review(Scope(method)), by=staff.metrologist)
