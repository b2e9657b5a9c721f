"""The audit trail: a hash chain that services write in the transaction of each change."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any, TypeVar

from django.db import models, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from ..errors import Refused, Stale
from ..models import AuditEntry, ChainHead, Record, User
from . import bulk, locking, rehearsal, search

# The version of the canonical form and of the hashed fields.
FORMAT = 1

_ENCODER = json.JSONEncoder(
    sort_keys=True,
    separators=(",", ":"),
    ensure_ascii=False,
    allow_nan=False,
    default=lambda value: _time_text(value),
)
# In JSON text, the only numbers that `_plain` would change.
_UNSTABLE = re.compile(r"[:,\[](?:-0\.0[,\]}]|-?\d{17})")

R = TypeVar("R", bound=Record)
# Related records, by the name of a many-to-many field.
Links = Mapping[str, Collection[Record]]

# The head as it was when this thread took the lock.
_locked: ContextVar[ChainHead | None] = ContextVar("locked", default=None)
# The records that this transaction has compared with the chain, or has written itself.
_checked: ContextVar[set[str]] = ContextVar("checked")


@contextmanager
def writing() -> Iterator[None]:
    """A transaction that takes the chain's lock before any other, which rules out deadlocks."""
    if rehearsal.is_rehearsing():
        yield
        return
    if _locked.get():
        with transaction.atomic():
            yield
        return
    with locking.locked() as stored:
        token, checked = _locked.set(stored), _checked.set(set())
        try:
            yield
            # Only once: PostgreSQL slows with each change to a row within one transaction.
            if not transaction.get_rollback() and (last := head()) is not stored:
                last.save(force_update=True)
        finally:
            _locked.reset(token)
            _checked.reset(checked)


def head() -> ChainHead:
    """The end of the chain, with this transaction's own entries."""
    stored = _locked.get() or ChainHead.objects.first() or ChainHead()
    added = AuditEntry.objects.filter(sequence__gt=stored.sequence).values("sequence", "hash")
    return ChainHead(pk=1, **last) if (last := added.last()) else stored


def lock(record: R) -> R:
    """The record as it is stored now. Refuses if it changed since the caller's copy was read."""
    if rehearsal.is_provisional(record):
        return record
    stored = type(record)._default_manager.get(pk=record.pk)
    if stored.revision != record.revision:
        raise Stale(stored)
    require_unaltered([stored])
    return stored


def require_unaltered(records: Iterable[Record]) -> None:
    """Refuse records, as just read, that differ from their last entries.

    Writing one would sign someone else's alteration into the chain, and hide it from `verify`.
    """
    checked = _checked.get(set())
    unchecked = [record for record in dict.fromkeys(records) if record.reference not in checked]
    last = last_entries(unchecked)
    for record in unchecked:
        names = differences(record, last[record]) if record in last else ["id"]
        if names:
            raise Refused(
                _(
                    "%(record)s was altered outside labuncert, in: %(fields)s. Nothing was "
                    "saved. The administrator must put back what its history shows."
                ),
                record=record,
                fields=", ".join(names),
            )
        checked.add(record.reference)


def last_entries(records: Iterable[Record]) -> dict[Record, AuditEntry]:
    """Each record's latest entry, in one query. Only its content is read."""
    by_type: dict[str, dict[int, Record]] = defaultdict(dict)
    for record in records:
        by_type[record._meta.label_lower][record.pk] = record
    if not by_type:
        return {}
    kinds = (models.Q(record_type=label, record_id__in=list(own)) for label, own in by_type.items())
    own = AuditEntry.objects.filter(models.Q(*kinds, _connector=models.Q.OR)).order_by()
    last = own.values("record_type", "record_id").annotate(last=models.Max("sequence"))
    latest = AuditEntry.objects.filter(pk__in=last.values("last")).order_by()
    return {
        by_type[entry.record_type][entry.record_id]: entry
        for entry in latest.only("record_type", "record_id", "content")
    }


def save(record: R, action: str, *, by: User | None, reason: str = "") -> R:
    """Save a record and add its content to the chain. `by` is None for the software's own acts."""
    if rehearsal.is_rehearsing():
        rehearsal.pretend_saved(record)
        return record
    if not _locked.get():
        with writing():
            return save(record, action, by=by, reason=reason)
    if record.revision and record.reference not in _checked.get():
        require_unaltered([type(record)._default_manager.get(pk=record.pk)])
    last = head()
    record.revision += 1
    record.save()
    _checked.get().add(record.reference)
    search.index([record])
    _entry_after(last, Change(record, action, by, reason)).save(force_insert=True)
    return record


@dataclass
class Change:
    """One save of a record. `links` are those of a new record, for `save_all` to make."""

    record: Record
    action: str
    by: User | None
    reason: str = ""
    links: Links | None = None


@writing()
def save_all(changes: Sequence[Change]) -> None:
    """Do as `save` does for each change, in a few queries. The records must be of one model.

    New ones get their keys here, and must not be frozen if they have links. Stored ones are read
    again, to check that nobody has altered them.
    """
    last: ChainHead | AuditEntry = head() if changes else ChainHead()
    for batch in bulk.batches(changes):
        records, model = [change.record for change in batch], type(batch[0].record)
        new, old = [r for r in records if not r.revision], [r for r in records if r.revision]
        if unchecked := [record.pk for record in old if record.reference not in _checked.get()]:
            require_unaltered(model._default_manager.filter(pk__in=unchecked))
        for record, key in zip(new, bulk.take_keys(model, len(new)) if new else (), strict=True):
            record.pk = key
        for record in records:
            record.revision += 1
            _checked.get().add(record.reference)
        bulk.insert(new)
        bulk.update(old)
        for link in model._meta.many_to_many:
            _insert_links(link, batch)
        search.index(records)
        bulk.insert([last := _entry_after(last, change) for change in batch])


def _insert_links(link: Any, changes: Sequence[Change]) -> None:
    rows = [
        (change.record.pk, other.pk)
        for change in changes
        for other in dict.fromkeys((change.links or {}).get(link.name, ()))
    ]
    if rows:
        names = link.m2m_field_name(), link.m2m_reverse_field_name()
        bulk.insert_rows(link.remote_field.through, names, rows)


def _entry_after(last: ChainHead | AuditEntry, change: Change) -> AuditEntry:
    record = change.record
    entry = AuditEntry(
        sequence=last.sequence + 1,
        format=FORMAT,
        at=timezone.now(),
        user_id=change.by.pk if change.by else None,
        action=change.action,
        reason=change.reason,
        record_type=record._meta.label_lower,
        record_id=record.pk,
        label=str(record),
        content=canonical(content_of(record, change.links)),
        previous_hash=last.hash,
    )
    entry.hash = hash_of(entry)
    return entry


def entries(record: Record) -> models.QuerySet[AuditEntry]:
    """A record's audit entries, oldest first."""
    return AuditEntry.objects.filter(record_type=record._meta.label_lower, record_id=record.pk)


def content_of(record: Record, links: Links | None = None) -> dict[str, Any]:
    """A record's audited fields by name, with related records as their keys.

    `links`, if given, are all its many-to-many links, which are then not read.
    """
    content = {
        field.name: getattr(record, field.attname)
        for field in record._meta.fields
        if field.name not in record.unaudited
    }
    for link in record._meta.many_to_many:
        others = getattr(record, link.name).all() if links is None else links.get(link.name, ())
        content[link.name] = sorted({other.pk for other in others})
    return content


def differences(
    record: Record, entry: AuditEntry, linked: Mapping[str, list[int]] | None = None
) -> list[str]:
    """The fields in which a record departs from an entry.

    Only the entry's own keys are compared, so a column added later accuses no old record.
    `linked`, if given, has the sorted keys of each many-to-many field, which are then not read.
    """
    now = content_of(record) if linked is None else {**content_of(record, {}), **linked}
    return [
        name
        for name, value in json.loads(entry.content).items()
        # Most values are equal as they are, and putting them in canonical form is slow.
        if now.get(name) != value and json.loads(canonical(now.get(name))) != value
    ]


def hash_of(entry: AuditEntry) -> str:
    """An entry's SHA-256 in hexadecimal, which covers the hash of the entry before it."""
    hashed = (
        "format", "sequence", "at", "user_id", "action", "reason", "record_type", "record_id",
        "label", "content", "previous_hash",
    )  # fmt: skip
    # Texts, a time and small whole numbers, which are canonical as they are.
    text = _ENCODER.encode({name: getattr(entry, name) for name in hashed})
    return hashlib.sha256(text.encode()).hexdigest()


def canonical(value: Any) -> str:
    """JSON that is the same whichever database the value has been through."""
    # Walking a snapshot takes longer than writing it, and is seldom needed.
    text = _ENCODER.encode(value)
    is_stable = isinstance(value, dict | list) and not _UNSTABLE.search(text)
    return text if is_stable else _ENCODER.encode(_plain(value))


def _time_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, date | time):
        return value.isoformat()
    raise TypeError(f"An audit entry cannot hold a {type(value).__name__}.")


def _plain(value: Any) -> Any:
    if value is None or type(value) is str:
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    # PostgreSQL gives back 1e22 as an integer, and −0.0 as 0.0.
    if isinstance(value, int | float) and abs(value) >= 1e16:
        return float(value)
    return 0.0 if isinstance(value, float) and value == 0 else value
