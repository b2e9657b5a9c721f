"""Which valid documents are under review, without examining them all each time.

`Outdated` lists those that may be. It is brought up to date from the audit trail whenever it is
read, so no service has to remember it. A document's own pages never rely on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from django.db.models import Max

from labuncert.core.models import AuditEntry, Laboratory
from labuncert.core.records.database import unless_busy
from labuncert.documents.models import Document, Outdated, WatchCursor

from .documents import DocumentExamination, examine_documents
from .reach import documents_reached, routinely_reached

_AT_ONCE = 25
# Reading this many harmless entries again is quicker than writing that they were read.
_FEW_ENTRIES = 50


@dataclass(frozen=True)
class UnderReview:
    """The documents that were examined and have concerns."""

    examinations: list[DocumentExamination]
    # How many more may be, and have not been examined yet.
    unexamined: int


def under_review(most: int | None = None, effort: int | None = None) -> UnderReview:
    """Find the valid documents that have concerns, newest first.

    It stops once it has `most` of them, or has examined `effort` documents.
    """
    sequence, suspects = _suspects()
    keys, done = sorted(suspects, reverse=True), 0
    doubtful: list[DocumentExamination] = []
    cleared: list[int] = []
    while done < min(len(keys), effort or len(keys)) and len(doubtful) < (most or len(keys)):
        batch = keys[done : done + _AT_ONCE]
        for examination in examine_documents(list(Document.objects.filter(pk__in=batch))):
            if examination.concerns:
                doubtful.append(examination)
            else:
                cleared.append(examination.document.pk)
        done += len(batch)
    if cleared:
        unless_busy(partial(_strike_off, cleared, sequence))
    return UnderReview(doubtful, len(keys) - done)


def examine_listed(
    documents: Sequence[Document], laboratory: Laboratory | None = None
) -> list[DocumentExamination]:
    """Examine a list's documents quickly: the concerns of `examine_documents`, but no notes."""
    keys = _suspects()[1] & {document.pk for document in documents}
    suspects = (
        examine_documents([*Document.objects.filter(pk__in=keys)], laboratory) if keys else []
    )
    concerns = {item.document.pk: item.concerns for item in suspects}
    return [DocumentExamination(item, concerns.get(item.pk, [])) for item in documents]


def _suspects() -> tuple[int, set[int]]:
    """The audit trail's end, and the keys of the documents that may be in doubt as of then."""
    cursor = WatchCursor.objects.first()
    head = AuditEntry.objects.aggregate(head=Max("sequence", default=0))["head"]
    listed = set(Outdated.objects.values_list("pk", flat=True))
    if cursor and cursor.sequence >= head:
        return cursor.sequence, listed
    reached = None
    if cursor:
        entries = AuditEntry.objects.filter(sequence__range=(cursor.sequence + 1, head))
        reached = routinely_reached(entries)
        if reached is None:
            reached = documents_reached(entries)
        elif not (listed or reached) and head < cursor.sequence + _FEW_ENTRIES:
            return cursor.sequence, listed
    if reached is None:
        reached = set(
            Document.objects.filter(status=Document.Status.VALID).values_list("pk", flat=True)
        )
    unless_busy(partial(_take_in, reached, cursor, head))
    return head, listed | reached


def _take_in(keys: set[int], cursor: WatchCursor | None, head: int) -> None:
    """List documents as outdated and move the cursor, unless another request has moved it."""
    if cursor is None:
        moved = WatchCursor.objects.get_or_create(pk=1, defaults={"sequence": head})[1]
    else:
        moved = bool(WatchCursor.objects.filter(sequence=cursor.sequence).update(sequence=head))
    if moved:
        rows = (Outdated(document_id=key) for key in keys)
        Outdated.objects.bulk_create(rows, batch_size=500, ignore_conflicts=True)


def _strike_off(keys: list[int], sequence: int) -> None:
    """Take cleared documents off the list.

    Not if the cursor has moved, since a later change may then have listed one of them again.
    """
    if WatchCursor.objects.filter(sequence=sequence).update(sequence=sequence):
        for start in range(0, len(keys), 500):
            Outdated.objects.filter(pk__in=keys[start : start + 500]).delete()
