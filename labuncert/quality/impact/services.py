import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Count
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench.entry import Entry
from labuncert.bench.models import Hold, Result, Titre
from labuncert.bench.services import holds
from labuncert.bench.services.recalculation import recalculate_result
from labuncert.bench.services.titres import replace_titre
from labuncert.bench.sources import SourceRecords
from labuncert.bench.standing.reassessment import reassess
from labuncert.core.accounts.access import require_role
from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused, require_reason
from labuncert.core.jobs import progress
from labuncert.core.models import Laboratory, Record, Role, User
from labuncert.core.records import audit, bulk
from labuncert.core.records.database import record_of
from labuncert.core.records.numbering import next_number
from labuncert.documents.services import issue
from labuncert.methods.models import MethodVersion
from labuncert.registry import statements
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Crm, Titrant
from labuncert.registry.services import add_erratum

from ..kinds import NONCONFORMITY
from ..models import Nonconformity
from . import report
from .tracing import SOURCES, certificates_of, trace

# Everyone's saves wait while results are recalculated, so a large set goes in several runs.
MOST_AT_ONCE = 500
# A job gives the lock up after so many, for longer than SQLite's waiting saves sleep.
TURN, _PAUSE_SECONDS = 20, 0.12


def check_figures(source: Record, erratum: Erratum, version: MethodVersion | None) -> None:
    """Refuse a source that cannot be traced, or a period or figures that do not suit it."""
    if not isinstance(source, SOURCES):
        raise Refused(
            _("Choose a certificate, CRM, titrant, titre, verification or method version.")
        )
    if erratum.first and erratum.last and erratum.last < erratum.first:
        raise Refused(_("The last valid day is before the first."), "last")
    certificate, stated = (
        certificates_of(source).first(),
        set(erratum.dump()) - {"basis", "first", "last"},
    )
    allowed = {"errors", "uncertainty"} if certificate else set()
    if isinstance(source, Crm):
        allowed = {"component", "value", "uncertainty"}
        if erratum.has_figures and not source.value_of(erratum.component):
            raise Refused(
                _("%(crm)s does not certify “%(name)s”."), crm=source, name=erratum.component
            )
    elif isinstance(source, Titre) and source.kind != Titre.Kind.TITRE:
        allowed = {"titre"}
    elif isinstance(source, Titrant | Titre):
        allowed = {"strength", "titre"}
    elif certificate and erratum.has_figures:
        if certificate.basis and erratum.uncertainty:
            raise Refused(_("This certificate comes from approved work, and cannot be edited."))
        statements.check(erratum.statement(certificate.statement), certificate.instrument.unit)
    same_method = (
        isinstance(source, MethodVersion) and version and version.method_id == source.method_id
    )
    if not stated <= allowed or (
        version and not (same_method and version.status == version.Status.PUBLISHED)
    ):
        raise Refused(_("These figures do not apply to that kind of record."))
    if erratum.strength is not None and erratum.strength <= -100:
        raise Refused(_("The number must be above −100."), "strength")


@audit.writing()
def confirm_impact(
    *,
    source: Record,
    erratum: Erratum,
    description: str,
    signature: Signature,
    version: MethodVersion | None = None,
    most: int = MOST_AT_ONCE,
) -> Nonconformity:
    """Hold what rests on the source. A metrologist's corrected figures also take effect at once.

    `most` is then as for `recalculate`.
    """
    by = signature.user
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    require_reason(description)
    check_figures(source, erratum, version)
    record = open_nonconformity(source, erratum, description, by=by, version=version)
    if takes_effect(erratum, version, by):
        return recalculate(record=record, by=by, most=most)
    return record


def open_nonconformity(
    source: Record,
    erratum: Erratum,
    description: str,
    *,
    by: User,
    version: MethodVersion | None = None,
) -> Nonconformity:
    """Open the record, and hold what rests on its source. The caller checks the role."""
    number = next_number("NC")
    named = {"basis": number, "titre": source.pk if isinstance(source, Titre) else None}
    reach = trace(source, erratum)
    corrected = {"basis": number, "corrected_version": version and version.pk}
    hold = Hold(
        reason=description, source_condition=reach.condition.model_copy(update=corrected).dump()
    )
    held = reach.results.filter(status__in=Result.CURRENT).values_list("pk", flat=True)
    record = Nonconformity(
        number=number,
        source=source.reference,
        description=description,
        figures=erratum.model_copy(update=named).dump(),
        version=version,
        hold=holds.place_hold(hold, by=by, results=held),
    )
    return audit.save(record, gettext_noop("opened"), by=by, reason=description)


def takes_effect(erratum: Erratum, version: MethodVersion | None, by: User) -> bool:
    """Whether this user's confirmation also puts corrected figures in force."""
    return by.has_role(Role.METROLOGIST) and bool(version or erratum.has_figures)


@audit.writing()
def recalculate(*, record: Nonconformity, by: User, most: int = MOST_AT_ONCE) -> Nonconformity:
    """Put the corrected figures in force, and supersede at `most` so many results they change."""
    require_role(by, Role.METROLOGIST)
    record, laboratory = _lock_open(record), Laboratory.load()
    source, erratum, reason = record_of(record.source), record.erratum, record.number
    if erratum.has_figures:
        owner: Any = (
            source.titrant
            if isinstance(source, Titre)
            else certificates_of(source).first() or source
        )
        add_erratum(owner, erratum, by=by)
    titres = trace(source, erratum).titres.filter(status=Titre.Status.PASSED)
    for titre in titres.annotate(depth=Count("titres")).order_by("depth", "pk"):
        # One that cannot be worked out again stays stopped, and so do its results.
        with suppress(ValidationError), audit.writing():
            if not reassess(titre, SourceRecords(laboratory)).is_unchanged:
                action = gettext_noop("recomputed")
                entry = Entry.of(titre).with_corrected_titres()
                replace_titre(audit.lock(titre), entry, action, by=by, reason=reason)
    if most:
        _supersede(record, _unreplaced_keys(record), most, by=by)
    progress.note_saved(whole=False)
    return audit.save(record, gettext_noop("recomputed"), by=by)


def supersede_in_turns(record: Nonconformity, *, by: User) -> Nonconformity:
    """Supersede all that `recalculate` left, a few results to a transaction.

    Others save in between. If it is stopped, the rest stay held, and a later run takes them.
    """
    keys = list(_unreplaced_keys(record))
    progress.start(_("Recalculating"), len(keys))
    for turn in bulk.batches(keys, TURN):
        with audit.writing():
            require_role(User.objects.get(pk=by.pk), Role.METROLOGIST)
            record = _lock_open(Nonconformity.objects.get(pk=record.pk))
            _supersede(record, _unreplaced_keys(record).filter(pk__in=turn), TURN, by=by)
        progress.advance(len(turn))
        time.sleep(_PAUSE_SECONDS)
    return Nonconformity.objects.get(pk=record.pk)


def _unreplaced_keys(record: Nonconformity) -> Any:
    return report.unreplaced_results(record).order_by("pk").values_list("pk", flat=True)


def _supersede(record: Nonconformity, keys: Iterable[int], most: int, *, by: User) -> None:
    source, reason, done, records = record_of(record.source), record.number, 0, SourceRecords()
    for key in keys:
        result = Result.objects.get(pk=key)
        version = record.version if result.version == source else None
        # An earlier turn may have changed a result that this one is built on.
        records.results.clear()
        if version or not reassess(result, records).is_unchanged:
            done += bool(recalculate_result(audit.lock(result), version, by=by, reason=reason))
        if done == most:
            break


@audit.writing()
def close(
    *, record: Nonconformity, by: User, cause: str, action: str, seen: int | None = None
) -> Nonconformity:
    """Lift the hold, and issue the record. Results that nothing else stops are accepted.

    `seen` is the key of the newest result on record when the manager looked.
    """
    require_role(by, Role.MANAGER)
    record = _lock_open(record)
    if report.replacements_awaiting_approval(record).exists():
        raise Refused(_("Approve or withdraw the superseding results first."))
    if document := report.documents_to_amend(record).first():
        raise Refused(_("Amend or withdraw %(document)s first."), document=document)
    holds.lift(record.hold, by=by, cause=cause, action=action, seen=seen)
    record.status = Nonconformity.Status.CLOSED
    audit.save(record, gettext_noop("closed"), by=by, reason=cause)
    subject = f"{record}, {record_of(record.source)}"
    issue(NONCONFORMITY, subject=subject, records=[record], body=report.content(record), by=by)
    return record


def _lock_open(record: Nonconformity) -> Nonconformity:
    record = audit.lock(record)
    if record.status != Nonconformity.Status.OPEN:
        raise Refused(_("%(record)s is closed."), record=record)
    return record
