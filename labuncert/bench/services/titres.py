"""Determining, correcting and withdrawing titres."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import version_at, version_for_titres
from labuncert.methods.stages import STANDARDISATION, Origin
from labuncert.registry.models import Titrant

from ..assessment import Assessment, assess
from ..entry import Entry
from ..models import Result, Titre
from ..selectors import results_using
from ..standing.reassessment import version_for
from .holds import keep_held, keep_titre_held
from .reentry import assess_correction
from .storing import require_portions_kept, set_status, store


@audit.writing()
def determine_titre(
    *, method: Method, entry: Entry, by: User, stage: str = STANDARDISATION
) -> Titre:
    """Record a titre, or the blank or curve of the shared stage with that key.

    It is usable at once if its check passes. A failed one stays on record.
    """
    return store_titre(*plan_titre(method=method, entry=entry, by=by, stage=stage), by=by)


def store_titre(titre: Titre, assessment: Assessment, status: str, *, by: User) -> Titre:
    """Save what `plan_titre` gave."""
    return store(titre, assessment, status, gettext_noop("entered"), by=by)


def plan_titre(
    *, method: Method, entry: Entry, by: User, stage: str = STANDARDISATION
) -> tuple[Titre, Assessment, str]:
    """Check and calculate a new titre, and return it unsaved, with its assessment and status."""
    require_role(by, Role.ANALYST)
    version = version_at(version_for_titres(method), entry.measured_at)
    return _plan(Titre(stage_key=stage), version, entry)


@audit.writing()
def correct_titre(*, titre: Titre, entry: Entry, by: User, reason: str) -> Titre:
    """Replace a titre. Drafts that used it are recomputed; other results are stopped."""
    require_role(by, Role.ANALYST)
    require_reason(reason)
    old = _current(titre)
    require_portions_kept(old, entry)
    entry = replace(
        entry,
        measured_at=entry.measured_at or old.measured_at,
        parameters=old.parameters | entry.parameters,
    )
    new = replace_titre(old, entry, gettext_noop("corrected"), by=by, reason=reason)
    for draft in results_using(old).filter(status__in=Result.DRAFTS):
        assessment = assess_correction(audit.lock(draft), Entry.of(draft).with_corrected_titres())
        # A draft that the new titre cannot serve stays stopped.
        if not assessment.errors:
            keep_held(draft, by=by)
            store(draft, assessment, draft.status, gettext_noop("recomputed"), by=by, reason=reason)
    return new


@audit.writing()
def withdraw_titre(*, titre: Titre, by: User, reason: str) -> Titre:
    """Take a titre out of use, which stops the results that rest on it."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    action = gettext_noop("withdrawn")
    return set_status(_current(titre), Titre.Status.WITHDRAWN, action, by=by, reason=reason)


def assess_titre_correction(titre: Titre, entry: Entry) -> Assessment:
    """Assess a titre's corrected entry without saving it."""
    version = version_for(titre, entry.measured_at or titre.measured_at)
    return assess(version, titre.stage_name, entry, earlier=titre)


def replace_titre(old: Titre, entry: Entry, action: str, *, by: User, reason: str) -> Titre:
    """Store a new titre from the entry, and supersede the old. The caller checks the role."""
    keep_titre_held(old, by=by)
    new = Titre(replaces=old, analyst=old.analyst, entered_at=old.entered_at)
    new.stage_key = old.stage_key
    version = version_for(old, entry.measured_at or old.measured_at)
    store(*_plan(new, version, entry), action, by=by, reason=reason)
    set_status(old, Titre.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason)
    return new


def _current(titre: Titre) -> Titre:
    titre = audit.lock(titre)
    if not titre.is_current:
        raise Refused(_("%(titre)s is already corrected or withdrawn."), titre=titre)
    return titre


def _plan(titre: Titre, version: MethodVersion, entry: Entry) -> tuple[Titre, Assessment, str]:
    definition = version.definition
    stage = next((item for item in definition.shared_stages if item.key == titre.stage_key), None)
    if stage is None:
        raise Refused(_("This method has no titre."))
    titrant = None
    if entry.titrant and definition.needs_titrant(stage):
        titrant = Titrant.objects.get(pk=entry.titrant.pk)
    assessment = assess(version, stage.key, replace(entry, titrant=titrant), earlier=titre.replaces)
    outcome = assessment.require_calculation().outcome
    if outcome == "incomplete":
        if stage.kind == Origin.CURVE:
            raise Refused(_("It needs %(n)s or more complete standards."), n=stage.portions)
        raise Refused(_("It needs %(n)s or more complete portions."), n=stage.portions)
    titre.kind, titre.titrant = stage.kind.value, titrant
    titre.valid_until = _valid_until(assessment, titrant, stage.valid_hours)
    status = Titre.Status.FAILED if outcome == "failed" else Titre.Status.PASSED
    return titre, assessment, status


def _valid_until(
    assessment: Assessment, titrant: Titrant | None, hours: Decimal | None
) -> datetime:
    ends = [assessment.measured_at + timedelta(hours=float(hours))] if hours else []
    if titrant:
        # fold=1 takes the later 23:59 where the clocks go back at midnight.
        last_second = time(23, 59, 59, fold=1)
        zone = assessment.records.laboratory.zone
        ends.append(datetime.combine(titrant.expires_on, last_second, zone).astimezone(UTC))
    return min(ends)
