"""Approval, which issues the documents and governs the instrument."""

from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, User
from labuncert.core.records import audit, workflow
from labuncert.documents.services import issue
from labuncert.documents.workflow import signatures, withdraw_with_documents
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR
from labuncert.registry import services as registry
from labuncert.registry.models import Calibration, Instrument

from .. import kinds, proof, report
from ..bodies import VerificationOutcomeBody, VerificationProtocolBody
from ..models import Verification


@audit.writing()
def approve_verification(*, work: Verification, signature: Signature) -> Verification:
    """Issue the protocol, with a certificate or a notice of unfitness (clause 13)."""
    with registry.following_failures(work.instrument, by=signature.user):
        return _approve(work, signature)


def _approve(work: Verification, signature: Signature) -> Verification:
    by, work = signature.user, workflow.approve(work, signature)
    if unapproved := work.results.exclude(status=Result.Status.APPROVED).first():
        raise Refused(_("It rests on %(record)s, which no longer stands."), record=unapproved)
    fit, laboratory = not work.log.rejected, Laboratory.load()
    if concerns := proof.concerns(work, laboratory):
        raise Refused(
            _("%(concerns)s Put that right, or withdraw this verification and start another."),
            concerns=" ".join(concerns),
        )
    body: VerificationProtocolBody = {**report.content(work, laboratory), **signatures(work)}
    subject, kind = f"{work.instrument}, {work}", kinds.CERTIFICATE if fit else kinds.NOTICE
    protocol = issue(kinds.PROTOCOL, subject=subject, records=[work], body=body, by=by)
    outcome_body: VerificationOutcomeBody = {**body, "protocol": protocol.number}
    outcome = issue(kind, subject=subject, records=[work], body=outcome_body, by=by)

    first, last = report.period(work, laboratory)
    registry.certify(
        Calibration(
            instrument=work.instrument,
            number=outcome.number,
            calibrated_on=first,
            valid_until=last if fit else first,
            fit=fit,
        ),
        StatedUncertainty(
            work.plan.unit,
            kind="error-bound",
            k=Decimal(str(ERROR_BOUND_FACTOR)),
            sub_ranges=tuple(work.sub_ranges) if fit else (),
        ),
        basis=work,
        by=by,
    )
    if fit:
        passed_at, reason = work.log.attempts[-1].at, f"{kind.title} {outcome}"
        registry.return_to_service(work.instrument, passed_at, by=by, reason=reason)
    return work


@audit.writing()
def withdraw_verification(*, work: Verification, by: User, reason: str) -> Verification:
    """Withdraw it with its documents. Only a notice of unfitness takes its failure with it."""
    with registry.following_failures(work.instrument, by=by):
        work = withdraw_with_documents(work, by=by, reason=reason)
        registry.withdraw_certificates_of(work, by=by, reason=reason)
    return work


@audit.writing()
def stop_failed_analysers() -> None:
    """On an upgrade, stop from now on any analyser that is in service with a failure standing."""
    verified = Verification.objects.values("instrument")
    for analyser in Instrument.objects.filter(pk__in=verified, in_service=True):
        with registry.following_failures(analyser, by=None):
            pass
