from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Laboratory, User
from labuncert.core.records import audit, workflow
from labuncert.documents.services import issue
from labuncert.documents.workflow import signatures, withdraw_with_documents
from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.characterisation import Response
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration

from ..kinds import CHARACTERISATION
from ..models import Characterisation
from . import analysis
from .bodies import CharacterisationBody, CharacterisationReport
from .equation import Equation


@audit.writing()
def save_characterisation(
    *, work: Characterisation, equation: Equation, by: User
) -> Characterisation:
    """Save a draft with its equation, whose unit must convert to the instrument's."""
    with refusing("unit"):
        units.convert(Decimal(1), equation.unit, work.instrument.unit)
    work.content = equation.dump()
    # Refuses figures that overflow, before they are stored.
    report(work)
    return workflow.save(work, "CH", by=by)


@audit.writing()
def submit_characterisation(*, work: Characterisation, by: User) -> Characterisation:
    """Submit it for approval, unless its equation is unusable or its last day has passed."""
    work = workflow.require_open(work, by)
    if obstacle := analysis.obstacle(work.equation):
        raise Refused(obstacle)
    if work.valid_until < Laboratory.load().today():
        raise Refused(_("Its last valid day has passed. Edit it first."))
    return workflow.submit(work, by=by)


@audit.writing()
def approve_characterisation(
    *, work: Characterisation, signature: Signature, reason: str = ""
) -> Characterisation:
    """Issue the report, and apply it to readings from today. A query needs a `reason`."""
    queries = analysis.queries(audit.lock(work).equation)
    by, work = signature.user, workflow.approve(work, signature, queries=queries, reason=reason)
    today: date = Laboratory.load().today()
    if work.valid_until < today:
        raise Refused(_("Its last valid day has passed. Return it to the metrologist."))
    body: CharacterisationBody = {**report(work), **signatures(work)}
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


def statement_of(equation: Equation) -> StatedUncertainty:
    """What the characterisation's entry in the register says about each reading."""
    response = Response(
        conversion=equation.conversion,
        low=equation.low,
        high=equation.high,
        deviation=equation.deviation,
        reference=equation.reference,
        influence_unit=equation.influence_unit,
        influence_deviation=equation.influence_deviation,
        nonlinearity=analysis.nonlinearity(equation),
    )
    return StatedUncertainty(equation.unit, response=response)


@audit.writing()
def withdraw_characterisation(*, work: Characterisation, by: User, reason: str) -> Characterisation:
    """Withdraw it, with its report and its entry in the instrument's register."""
    work = withdraw_with_documents(work, by=by, reason=reason)
    registry.withdraw_certificates_of(work, by=by, reason=reason)
    return work


def report(work: Characterisation) -> CharacterisationReport:
    """The characterisation's report, with figures worked out afresh from its equation."""
    instrument = work.instrument
    with refusing():
        return {
            **analysis.content(work.equation),
            "instrument": f"{instrument.code}: {instrument.name}, № {instrument.serial_number}",
            "valid_until": work.valid_until.isoformat(),
            "notes": work.notes,
            "approval_reason": workflow.approval_reason(work),
        }


def remarks(work: Characterisation) -> list[str]:
    """What a reader should know, which is no part of the report."""
    with refusing():
        return list(analysis.remarks(work.equation))
