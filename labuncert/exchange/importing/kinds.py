"""The kinds of import, and the importer for each."""

from collections.abc import Callable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.errors import Refused
from labuncert.core.models import User
from labuncert.methods.models import Method
from labuncert.studies.models import Study

from .fields import Importer
from .registers import Crms, Instruments, StudyData, Titrants
from .results import Readings
from .titres import Titres

KINDS = {
    "readings": (gettext_lazy("Readings of samples"), Readings.role),
    "titres": (gettext_lazy("Titres"), Titres.role),
    "crms": (gettext_lazy("CRMs"), Crms.role),
    "instruments": (gettext_lazy("Instruments"), Instruments.role),
    "titrants": (gettext_lazy("Titrant batches"), Titrants.role),
    "precision": (gettext_lazy("A study's data for repeatability"), StudyData.role),
    "trueness": (gettext_lazy("A study's data for bias"), StudyData.role),
}
_REGISTERS: dict[str, Callable[[User], Importer]] = {
    "crms": Crms,
    "instruments": Instruments,
    "titrants": Titrants,
}


def importer_for(
    kind: str, by: User, method: Method | None = None, study: Study | None = None
) -> Importer:
    """The importer for one of `KINDS`. Refuses if the method or study that it needs is missing."""
    if kind in _REGISTERS:
        return _REGISTERS[kind](by)
    if kind in ("readings", "titres"):
        if method is None:
            raise Refused(_("Choose the method."), "method")
        return Readings(method, by) if kind == "readings" else Titres(method, by)
    if study is None:
        raise Refused(_("Choose the study."), "study")
    return StudyData(study, "precision" if kind == "precision" else "trueness", by)
