from django.utils.translation import gettext_lazy as _

from labuncert.core.models import Role, User
from labuncert.core.records import workflow
from labuncert.documents.kinds import Kind, register
from labuncert.documents.models import Document
from labuncert.documents.selectors import records_of

from .characterisation.bodies import CharacterisationBody
from .models import Characterisation, SamplingStudy
from .sampling.bodies import SamplingBody
from .top_down.bodies import UncertaintyReview
from .validation.bodies import ValidationBody


def _withdraw_its_characterisation(*, document: Document, by: User, reason: str) -> None:
    """A characterisation cannot stand without its report, so it is withdrawn too."""
    # Imported late, because that module issues this kind.
    from .characterisation.services import withdraw_characterisation

    for work in records_of(document):
        if isinstance(work, Characterisation) and work.status == work.Status.APPROVED:
            withdraw_characterisation(work=work, by=by, reason=reason)


def _withdraw_its_sampling_study(*, document: Document, by: User, reason: str) -> None:
    for work in records_of(document):
        if isinstance(work, SamplingStudy) and work.status == work.Status.APPROVED:
            workflow.withdraw(work, by=by, reason=reason)


VALIDATION = register(
    Kind("validation-report", "VR", _("Validation report"), "pdf/study.html", body=ValidationBody)
)
UNCERTAINTY_REVIEW = register(
    Kind(
        "uncertainty-review",
        "UR",
        _("Uncertainty review"),
        "pdf/uncertainty.html",
        body=UncertaintyReview,
        issuers=(Role.METROLOGIST, Role.MANAGER),
    )
)
CHARACTERISATION = register(
    Kind(
        "characterisation-report",
        "CR",
        _("Characterisation report"),
        "pdf/characterisation.html",
        body=CharacterisationBody,
        on_withdrawal=_withdraw_its_characterisation,
    )
)
SAMPLING = register(
    Kind(
        "sampling-report",
        "SU",
        _("Report on the uncertainty of sampling"),
        "pdf/sampling.html",
        body=SamplingBody,
        on_withdrawal=_withdraw_its_sampling_study,
    )
)
