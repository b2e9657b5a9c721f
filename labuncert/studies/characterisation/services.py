from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core import audit
from labuncert.core import work as course
from labuncert.core.approval import Signature
from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Laboratory, User
from labuncert.documents.models import Document
from labuncert.documents.selectors import records_of
from labuncert.documents.services import issue
from labuncert.documents.work import signatures, withdraw_with_documents
from labuncert.metrology import units
from labuncert.metrology.certificates import Statement
from labuncert.metrology.characterisation import Response
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration

from ..kinds import CHARACTERISATION
from ..models import Characterisation
from . import analysis
from .equation import Equation


@audit.writing()
def save_characterisation(
    *, work: Characterisation, equation: Equation, by: User
) -> Characterisation:
    with refusing("unit"):
        units.convert(Decimal(1), equation.unit, work.instrument.unit)
    work.content = equation.dump()
    # Refuses figures that overflow, before they are stored.
    report(work)
    return course.save(work, "CH", by=by)


@audit.writing()
def submit_characterisation(*, work: Characterisation, by: User) -> Characterisation:
    work = course.require_open(work, by)
    if obstacle := analysis.obstacle(work.equation):
        raise Refused(obstacle)
    if work.valid_until < Laboratory.load().today():
        raise Refused(_("Its last valid day has passed. Edit it first."))
    return course.submit(work, by=by)


@audit.writing()
def approve_characterisation(
    *, work: Characterisation, signature: Signature, reason: str = ""
) -> Characterisation:
    """Issue the report, and apply it to readings from today. A query needs a `reason`."""
    queries = analysis.queries(audit.lock(work).equation)
    by, work = signature.user, course.approve(work, signature, queries=queries, reason=reason)
    today: date = Laboratory.load().today()
    if work.valid_until < today:
        raise Refused(_("Its last valid day has passed. Return it to the metrologist."))
    body = report(work) | signatures(work)
    document = issue(
        CHARACTERISATION, subject=f"{work.instrument}, {work}", records=[work], body=body, by=by
    )
    calibration = Calibration(
        instrument=work.instrument,
        number=document.number,
        calibrated_on=today,
        valid_until=work.valid_until,
    )
    registry.certify(calibration, statement_of(work.equation), basis=work, by=by)
    return work


def statement_of(e: Equation) -> Statement:
    """What the characterisation's entry in the register says about each reading."""
    response = Response(
        conversion=e.conversion,
        low=e.low,
        high=e.high,
        deviation=e.deviation,
        reference=e.reference,
        influence_unit=e.influence_unit,
        influence_deviation=e.influence_deviation,
        nonlinearity=analysis.nonlinearity(e),
    )
    return Statement(e.unit, response=response)


@audit.writing()
def withdraw_characterisation(*, work: Characterisation, by: User, reason: str) -> Characterisation:
    work = withdraw_with_documents(work, by=by, reason=reason)
    registry.withdraw_certificates_of(work, by=by, reason=reason)
    return work


def follow_withdrawn_report(*, document: Document, by: User, reason: str) -> None:
    """A characterisation cannot stand without its report, so it is withdrawn too."""
    for work in records_of(document):
        if isinstance(work, Characterisation) and work.status == work.Status.APPROVED:
            withdraw_characterisation(work=work, by=by, reason=reason)


def report(work: Characterisation) -> dict[str, Any]:
    instrument = work.instrument
    with refusing():
        return analysis.content(work.equation) | {
            "instrument": f"{instrument.code}: {instrument.name}, № {instrument.serial_number}",
            "valid_until": work.valid_until.isoformat(),
            "notes": work.notes,
            "approval_reason": course.approval_reason(work),
        }


def remarks(work: Characterisation) -> list[str]:
    """What a reader should know, which is no part of the report."""
    with refusing():
        return list(analysis.remarks(work.equation))
