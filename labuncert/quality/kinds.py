from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Role
from labuncert.documents.kinds import Kind, register

CERTIFICATE = register(
    Kind(
        "test-certificate",
        "TC",
        _("Test certificate"),
        "pdf/certificate.html",
        amend_url="quality:amend",
    )
)
PROTOCOL = register(
    Kind(
        "protocol", "MP", _("Measurement protocol"), "pdf/protocol.html", amend_url="quality:amend"
    )
)
LOT_CERTIFICATE = register(
    Kind(
        "lot-certificate", "LC", _("Lot certificate"), "pdf/lot.html", amend_url="quality:lot-amend"
    )
)
NONCONFORMITY = register(
    Kind("nonconformity", "NR", _("Record of nonconforming work"), "pdf/nonconformity.html")
)
SELF_CHECK = register(
    Kind(
        "software-validation",
        "SV",
        _("Software validation"),
        "pdf/self_check.html",
        issuers=(Role.METROLOGIST, Role.MANAGER, Role.ADMINISTRATOR),
    )
)
MONTH = register(Kind("monthly-report", "MR", _("Monthly report"), "pdf/month.html"))
