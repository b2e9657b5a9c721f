from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Role
from labuncert.documents.kinds import Kind, register

from .board.bodies import ShiftBody
from .impact.bodies import NonconformityBody
from .issuing.bodies import CertificateBody, LotCertificateBody, ProtocolBody
from .month.bodies import MonthBody
from .proof.bodies import SoftwareValidationBody

CERTIFICATE = register(
    Kind(
        "test-certificate",
        "TC",
        _("Test certificate"),
        "pdf/certificate.html",
        body=CertificateBody,
        amend_url="quality:amend",
    )
)
PROTOCOL = register(
    Kind(
        "protocol",
        "MP",
        _("Measurement protocol"),
        "pdf/protocol.html",
        body=ProtocolBody,
        amend_url="quality:amend",
    )
)
LOT_CERTIFICATE = register(
    Kind(
        "lot-certificate",
        "LC",
        _("Lot certificate"),
        "pdf/lot.html",
        body=LotCertificateBody,
        amend_url="quality:lot-amend",
    )
)
NONCONFORMITY = register(
    Kind(
        "nonconformity",
        "NR",
        _("Record of nonconforming work"),
        "pdf/nonconformity.html",
        body=NonconformityBody,
    )
)
SELF_CHECK = register(
    Kind(
        "software-validation",
        "SV",
        _("Software validation"),
        "pdf/self_check.html",
        body=SoftwareValidationBody,
        issuers=(Role.METROLOGIST, Role.MANAGER, Role.ADMINISTRATOR),
    )
)
MONTH = register(
    Kind("monthly-report", "MR", _("Monthly report"), "pdf/month.html", body=MonthBody)
)
YEAR = register(
    Kind(
        "management-review-input",
        "YR",
        _("Input to the management review"),
        "pdf/month.html",
        body=MonthBody,
    )
)
SHIFT_REPORT = register(
    Kind(
        "shift-report",
        "SR",
        _("Shift report"),
        "pdf/shift.html",
        body=ShiftBody,
        issuers=(Role.ANALYST, Role.MANAGER),
    )
)
