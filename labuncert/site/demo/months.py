"""Simulated months: a titrant that drifts, a failed control, an amended certificate."""

import random
from dataclasses import replace
from itertools import cycle

from labuncert.bench.entry import Entry
from labuncert.bench.models import Hold, Result
from labuncert.bench.services.holds import lift_hold
from labuncert.bench.services.orders import cancel_orders
from labuncert.bench.services.results import correct_result, withdraw_result
from labuncert.bench.services.titres import determine_titre
from labuncert.methods.models import Method
from labuncert.quality.control import services as control
from labuncert.quality.issuing import services as issuing
from labuncert.quality.models import ControlLimits
from labuncert.quality.review import services as review
from labuncert.registry.models import Crm

from . import total_iron
from .laboratory import (
    SIMULATED,
    add_sample,
    add_titrant,
    days_ago,
    days_on,
    instruments,
    portions,
)
from .people import Staff
from .timeline import Story

FIRST_DAY, LAST_DAY, STEP = 90, 2, 4
# The day, counted back from today, on which the control fails.
FAILS_ON = 14
# The days whose sample is typed in only in the afternoon, which makes it a late entry.
TYPED_LATE = (50, 26, 2)
_LEVELS = {"Concentrate": 64.7, "Pellets": 62.6}


def story(staff: Staff) -> Story:
    """Add 90 days of titres, controls and results, with a lifted hold and an amendment."""
    yield days_ago(FIRST_DAY, 6)
    draw = random.Random(17025)  # noqa: S311
    method, crm = Method.objects.get(code="total-iron"), Crm.objects.get(code="CRM-FE-62")
    titrant = add_titrant(
        staff, "SIM-DRIFTING", "Potassium dichromate", days_on(-FIRST_DAY - 1), days_on(9)
    )
    limits = ControlLimits(
        method=method,
        crm=crm,
        centre="62",
        sigma="0.09",
        valid_from=days_ago(FIRST_DAY, 6),
        basis=SIMULATED,
    )
    control.set_limits(limits=limits, by=staff.metrologist)

    def rows(content: float, titre: float, count: int, scatter: float) -> list[str]:
        masses = [draw.gauss(0.5, 0.001) for _portion in range(count)]
        return [f"{m:.4f} {draw.gauss(content, scatter) * m / (100 * titre):.2f}" for m in masses]

    def run_control(titre: float, bias: float = 0.0) -> Result:
        sample = control.register_control(method=method, crm=crm, by=staff.analyst)
        return total_iron.measure(staff, sample, *rows(62 + bias, titre, 2, 0.08))

    results: list[Result] = []
    for day, material in zip(range(FIRST_DAY, LAST_DAY - 1, -STEP), cycle(_LEVELS), strict=False):
        yield days_ago(day, 7)
        sample = add_sample(staff, f"SIM-{material[0]}-{days_on(-day):%m%d}", material)
        yield days_ago(day, 8)
        # Water evaporates from the bottle in the last weeks.
        titre = 0.01032 * (1 + 0.00012 * max(46 - day, 0))
        entry = Entry(
            portions("m V", *rows(62, titre, 3, 0.05)),
            instruments=instruments(*total_iron.INSTRUMENTS),
            crms={"A": crm},
            titrant=titrant,
        )
        determine_titre(method=method, entry=entry, by=staff.analyst)
        yield days_ago(day, 9)
        results.append(run_control(titre, 0.5 * (day == FAILS_ON)))
        yield days_ago(day, 16 if day in TYPED_LATE else 10)
        readings = rows(draw.gauss(_LEVELS[material], 0.3), titre, 2, 0.11)
        results.append(total_iron.measure(staff, sample, *readings, when=days_ago(day, 10)))
        if day == FAILS_ON:
            yield days_ago(day, 13)
            results.append(run_control(titre))
        # This includes the day of the failure, and the last.
        if (day - LAST_DAY) % (3 * STEP) == 0:
            yield days_ago(day, 17)
            approved, results = _review(staff, results), []
    _amend(staff, next(r for r in reversed(approved) if not r.control_id))


def _review(staff: Staff, results: list[Result]) -> list[Result]:
    """Clear unfinished pairs and any hold, and approve the rest."""
    for draft in (result for result in results if result.is_draft):
        withdraw_result(result=draft, by=staff.analyst, reason="The pair disagreed (simulated)")
        cancel_orders(sample=draft.sample, by=staff.analyst, reason="None was left (simulated)")
    for hold in Hold.objects.filter(status=Hold.Status.OPEN):
        cause, action = "The CRM was not dried (simulated)", "Dried it, and ran the control again"
        lift_hold(hold=hold, by=staff.manager, cause=cause, action=action)
    submitted = [result for result in results if result.status == Result.Status.SUBMITTED]
    return review.approve_results(results=submitted, signature=staff.signature)


def _amend(staff: Staff, result: Result) -> None:
    old, entry = issuing.issue_certificate(results=[result], by=staff.manager), Entry.of(result)
    first, second = entry.portions
    middle = (float(first.readings["Vs"]) + float(second.readings["Vs"])) / 2
    reread = first.model_copy(update={"readings": first.readings | {"Vs": f"{middle + 0.03:.2f}"}})
    reason = "A volume was copied wrongly (simulated)"
    new = correct_result(
        result=result,
        entry=replace(entry, portions=[reread, second]),
        by=staff.analyst,
        reason=reason,
    )
    approved = review.approve_results(results=[new], signature=staff.signature)
    issuing.issue_certificate(results=approved, by=staff.manager, replaces=old, reason=reason)
