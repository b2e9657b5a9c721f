"""Approval, which issues the documents and governs the instrument."""

from decimal import Decimal
from functools import partial

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core import audit
from labuncert.core import work as course
from labuncert.core.approval import Signature
from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, User
from labuncert.documents.services import issue
from labuncert.documents.work import signatures, withdraw_with_documents
from labuncert.metrology.certificates import Statement
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration

from .. import kinds, report
from ..models import Verification


@audit.writing()
def approve_verification(*, work: Verification, signature: Signature) -> Verification:
    by, work = signature.user, course.approve(work, signature)
    gone = [
        *work.results.exclude(status=Result.Status.APPROVED),
        *work.calibrations.filter(status=Calibration.Status.WITHDRAWN),
    ]
    if gone:
        raise Refused(_("It rests on %(record)s, which no longer stands."), record=gone[0])
    fit, laboratory = not work.log.rejected, Laboratory.load()
    body = report.content(work, laboratory) | signatures(work)
    issuing = partial(issue, subject=f"{work.instrument}, {work}", records=[work], by=by)
    protocol = issuing(kinds.PROTOCOL, body=body)
    kind = kinds.CERTIFICATE if fit else kinds.NOTICE
    outcome = issuing(kind, body=body | {"protocol": protocol.number})

    first, last = report.period(work, laboratory)
    registry.certify(
        Calibration(
            instrument=work.instrument,
            number=outcome.number,
            calibrated_on=first,
            valid_until=last if fit else first,
            fit=fit,
        ),
        Statement(
            work.plan.unit,
            kind="error-bound",
            k=Decimal(str(ERROR_BOUND_FACTOR)),
            sub_ranges=tuple(work.sub_ranges) if fit else (),
        ),
        basis=work,
        by=by,
    )
    registry.set_in_service(work.instrument, fit, by=by, reason=f"{kind.title} {outcome}")
    return work


@audit.writing()
def withdraw_verification(*, work: Verification, by: User, reason: str) -> Verification:
    work = withdraw_with_documents(work, by=by, reason=reason)
    registry.withdraw_certificates_of(work, by=by, reason=reason)
    return work
