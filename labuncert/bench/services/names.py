"""Saving and merging the records that are found by name: materials and customers."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record

from ..models import Sample
from ..models.names import Named

N = TypeVar("N", bound=Named)

MERGED = gettext_noop("merged")


def save_named(
    record: N, *, taken: str, by: User, reason: str, links: Mapping[str, Any] | None = None
) -> N:
    """Add or change the record. `taken` is the refusal if another has its name."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    record.name = " ".join(record.name.split())
    require_unmerged(record)
    if record.named(record.name) not in (None, record):
        raise Refused(taken, "name")
    return save_record(record, by=by, reason=reason, links=links)


def merge_named(record: N, into: N, *, link: str, by: User, reason: str) -> N:
    """Point the samples' field `link` at `into`, and return that as it is stored."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    require_reason(reason)
    record, into = audit.lock(record), type(into)._default_manager.get(pk=into.pk)
    for item in (record, into):
        require_unmerged(item)
    if record == into:
        raise Refused(_("It cannot be merged into itself. Choose another."), "into")
    for sample in Sample.objects.filter(**{link: record}):
        setattr(sample, link, into)
        audit.save(sample, MERGED, by=by, reason=reason)
    record.merged_into = into
    audit.save(record, MERGED, by=by, reason=reason)
    return into


def move_terms(
    terms: QuerySet[Any], link: str, into: Named, *, key: Sequence[str], by: User, reason: str
) -> None:
    """Point a contract's limits at `into`, apart from those for which it has its own by `key`."""
    for item in terms:
        same = {name: getattr(item, name) for name in key} | {link: into}
        if not terms.model.objects.filter(**same).exists():
            setattr(item, link, into)
            audit.save(item, MERGED, by=by, reason=reason)


def require_unmerged(record: Named) -> None:
    """Refuse a record that has been merged into another."""
    if record.merged_into:
        raise Refused(
            _("%(name)s has been merged into %(other)s."), name=record, other=record.successor
        )
