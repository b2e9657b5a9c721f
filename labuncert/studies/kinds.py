from django.utils.translation import gettext_lazy as _

from labuncert.documents.kinds import Kind, register

VALIDATION = register(Kind("validation-report", "VR", _("Validation report"), "pdf/study.html"))
CHARACTERISATION = register(
    Kind("characterisation-report", "CR", _("Characterisation report"), "pdf/characterisation.html")
)
