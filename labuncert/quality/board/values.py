"""What the board says of one result, or of the lack of one."""

from datetime import datetime

from django.utils.translation import gettext as _

from labuncert.bench.models import Order, Result, Sample
from labuncert.bench.rounds import RoundStatus, status_of
from labuncert.bench.standing import Examination
from labuncert.core.models import Laboratory
from labuncert.documents.services import local_time
from labuncert.methods.judgement import Judgement
from labuncert.metrology.conformity import Decision

from .bodies import BoardValue, Gap, Verdict


def board_value(examination: Examination, laboratory: Laboratory) -> BoardValue | None:
    """An examined result of a round, or None while it lacks portions."""
    result = examination.result
    reported, judgement = result.calculation.reported, result.judgement
    if reported is None:
        return None
    approved = result.status == Result.Status.APPROVED
    doubts = [finding.label for finding in examination.doubts]
    doubts += [result.get_status_display()] if result.status == Result.Status.RETURNED else []
    remarks = [*doubts, *_conformity_remarks(judgement), *([] if approved else [_("Not approved")])]
    return {
        "result": result.pk,
        "number": result.number,
        "at": local_time(result.sample.round_at, laboratory) or "",
        "bound": reported.bound,
        "value": reported.value,
        "U": None if reported.ends else reported.U,
        "unit": result.calculation.measurand.unit,
        "statement": result.statement,
        "specification": judgement.limits.text if judgement else "",
        "decision": judgement.decision.value if judgement and judgement.decision else None,
        "approved": approved,
        "verdict": _verdict(examination, judgement),
        "remarks": [str(remark) for remark in dict.fromkeys(remarks)],
    }


def _verdict(examination: Examination, judgement: Judgement | None) -> Verdict:
    status, decision = examination.result.status, judgement.decision if judgement else None
    if examination.stops:
        return "stopped"
    if decision in (Decision.FAIL, Decision.CONDITIONAL_FAIL):
        return "out"
    if examination.open_queries or status == Result.Status.RETURNED:
        return "queried"
    if decision == Decision.CONDITIONAL_PASS:
        return "near"
    if judgement and decision is None:
        return "unjudged"
    return "pass" if decision == Decision.PASS and status == Result.Status.APPROVED else "plain"


def _conformity_remarks(judgement: Judgement | None) -> list[str]:
    if judgement is None or judgement.decision == Decision.PASS:
        return []
    if judgement.decision == Decision.FAIL:
        return [_("Out of specification")]
    return [judgement.state[1]]


def gap_in(sample: Sample, method: int, variant: str | None, now: datetime) -> Gap:
    """Why a round has no value of a quantity. A `variant` of None is any of the method's."""
    orders = [order for order in sample.orders.all() if order.method_id == method]
    statuses = {order.status for order in orders}
    results = [
        result
        for result in sample.results.all()
        if result.method_id == method and variant in (None, result.variant)
    ]
    if Order.Status.ORDERED in statuses or any(result.is_current for result in results):
        status = status_of(sample, now)
        if status in (RoundStatus.MISSED, RoundStatus.PLANNED) and not results:
            return "missed" if status == RoundStatus.MISSED else "planned"
        return "overdue" if sample.overdue_at and now >= sample.overdue_at else "waiting"
    if Order.Status.MISSED in statuses:
        return "missed"
    if results:
        return "withdrawn"
    return "cancelled" if statuses == {Order.Status.CANCELLED} else ""
