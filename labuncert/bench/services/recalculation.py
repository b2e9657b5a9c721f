"""The same readings, worked out again under corrected figures. The caller checks the role."""

from django.utils.translation import gettext_noop

from labuncert.core.models import User
from labuncert.methods.models import MethodVersion

from ..assessment import assess
from ..entry import Entry
from ..models import Result
from ..standing.reassessment import version_for
from .derived import follow
from .holds import keep_held
from .storing import set_status, store


def recalculate_result(
    result: Result, version: MethodVersion | None, *, by: User, reason: str
) -> Result | None:
    """Store and return a recalculated successor, or None if the readings give no sound one.

    An approved result stands until its successor is approved.
    """
    version = version or version_for(result, result.measured_at)
    # It may have followed a result that it is built on a moment ago.
    followed = not result.is_current or result.replacements.filter(status__in=Result.OPEN).exists()
    if followed or not version.definition.has_stage(result.stage_name):
        return None
    entry = Entry.of(result).with_corrected_titres()
    assessment = assess(version, result.stage_name, entry, earlier=result, control=result.control)
    if assessment.errors or assessment.calculation is None:
        return None
    finished = assessment.calculation.value is not None and not result.is_draft
    keep_held(result, by=by)
    if result.is_open:
        set_status(
            result, Result.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason
        )
    successor = result.successor()
    status = Result.Status.SUBMITTED if finished else Result.Status.DRAFT
    store(successor, assessment, status, gettext_noop("recomputed"), by=by, reason=reason)
    follow([successor])
    return successor
