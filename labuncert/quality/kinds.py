from django.utils.translation import gettext_lazy as _

from labuncert.documents.kinds import Kind, register

CERTIFICATE = register(
    Kind("test-certificate", "TC", _("Test certificate"), "pdf/certificate.html", "quality:amend")
)
PROTOCOL = register(
    Kind("protocol", "MP", _("Measurement protocol"), "pdf/protocol.html", "quality:amend")
)
LOT_CERTIFICATE = register(
    Kind("lot-certificate", "LC", _("Lot certificate"), "pdf/lot.html", "quality:lot-amend")
)
