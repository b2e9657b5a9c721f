from django.utils.translation import gettext_lazy as _

from labuncert.core.models import User
from labuncert.documents.kinds import Kind, register
from labuncert.documents.models import Document
from labuncert.documents.selectors import records_of

from .bodies import VerificationOutcomeBody, VerificationProtocolBody
from .models import Verification


def _withdraw_its_verification(*, document: Document, by: User, reason: str) -> None:
    """A verification cannot stand without its certificate or notice, so it is withdrawn too."""
    # Imported late, because that module issues these kinds.
    from .services.outcome import withdraw_verification

    for work in records_of(document):
        if isinstance(work, Verification) and work.status == work.Status.APPROVED:
            withdraw_verification(work=work, by=by, reason=reason)


PROTOCOL = register(
    Kind(
        "verification-protocol",
        "VP",
        _("Verification protocol"),
        "pdf/verification.html",
        body=VerificationProtocolBody,
    )
)
CERTIFICATE = register(
    Kind(
        "verification-certificate",
        "VC",
        _("Certificate of verification"),
        "pdf/fitness.html",
        body=VerificationOutcomeBody,
        on_withdrawal=_withdraw_its_verification,
    )
)
NOTICE = register(
    Kind(
        "unfitness-notice",
        "VN",
        _("Notice of unfitness"),
        "pdf/fitness.html",
        body=VerificationOutcomeBody,
        on_withdrawal=_withdraw_its_verification,
    )
)
