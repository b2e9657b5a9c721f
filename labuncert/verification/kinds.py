from django.utils.translation import gettext_lazy as _

from labuncert.documents.kinds import Kind, register

PROTOCOL = register(
    Kind("verification-protocol", "VP", _("Verification protocol"), "pdf/verification.html")
)
CERTIFICATE = register(
    Kind("verification-certificate", "VC", _("Certificate of verification"), "pdf/fitness.html")
)
NOTICE = register(Kind("unfitness-notice", "VN", _("Notice of unfitness"), "pdf/fitness.html"))
