"""What lists show of results, kept in memory until an audit entry can have changed it.

A routine change drops only its sample's copies. Any other change drops them all, so a kind of
record that this file does not know can slow a list, but never make it wrong. Approval, issue and a
record's own findings do not come here.
"""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

from django.db.models import Q
from django.utils import timezone, translation

from labuncert.core.models import Attachment, AuditEntry, Laboratory, Record
from labuncert.core.policies import PolicyHistory
from labuncert.documents.models import Document, Rendition

from .models import Order, QueryAnswer, Result, Retest, Sample, WorksheetRow

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")

MOST_COPIES = 3000
# After more changes than this, it is quicker to start again than to follow them.
MOST_ENTRIES = 500
# The results by which those of other samples are judged. `verification` adds its references.
WITNESSES = [Q(control__isnull=False)]

# The records that concern one sample, each with its way to that.
_ROUTINE: dict[type[Record], str] = {
    Result: "sample",
    Order: "sample",
    Retest: "sample",
    WorksheetRow: "sample",
    QueryAnswer: "result__sample",
}
# No copy may depend on these.
_IGNORED: tuple[type[Record], ...] = (Attachment, Document, Rendition)


def kept(
    kind: Hashable, samples: Mapping[K, int | None], make: Callable[[list[K]], Iterable[T]]
) -> list[T]:
    """A copy for each key of `samples`, which gives the sample that the copy is about.

    `make` gives the missing ones in order, and must read their records itself: any that were read
    before this call may be outdated. A copy may depend on the language, the time zone and the day.
    Whatever else it depends on, such as the viewer, belongs in `kind` or in its key.
    A `kind` of None keeps nothing. Copies are shared between requests, so never change one.
    """
    if kind is None or not samples:
        return list(make(list(samples))) if samples else []
    kind = kind, translation.get_language(), timezone.get_current_timezone(), timezone.localdate()
    shelves = _store.shelves_of(samples.values())
    missing = [key for key, sample in samples.items() if (kind, key) not in shelves[sample]]
    for key, copy in zip(missing, make(missing) if missing else (), strict=True):
        # If a change has dropped the shelf meanwhile, nobody else will see this.
        shelves[samples[key]][kind, key] = copy
    return [shelves[sample][kind, key] for key, sample in samples.items()]


def kept_whole(kind: Hashable, make: Callable[[], T]) -> T:
    """As `kept`, for something that no routine change can alter, such as a control chart."""
    return kept(kind, {None: None}, lambda keys: [make()])[0]


def forget() -> None:
    """Drop every copy."""
    with _store.lock:
        _store.shelves.clear()
        _store.head = None


def samples_changed(changes: Iterable[tuple[str, int]]) -> set[int] | None:
    """The only samples whose results these changes can affect, or None if they can affect any.

    A change is an audit entry's `record_type` and `record_id`.
    """
    keys = defaultdict(set)
    for label, key in changes:
        keys[label].add(key)
    samples = keys.pop(Sample._meta.label_lower, set())
    if keys.keys() - {model._meta.label_lower for model in (*_ROUTINE, *_IGNORED)}:
        return None
    for model, path in _ROUTINE.items():
        if own := keys.get(model._meta.label_lower):
            rows = model._default_manager.filter(pk__in=own).order_by()
            samples.update(rows.values_list(path, flat=True))
    witnesses = Result.objects.filter(Q(*WITNESSES, _connector=Q.OR), sample__in=samples)
    if samples and witnesses.exists():
        return None
    later = _counted_after(keys.get(Result._meta.label_lower, set()))
    return None if later is None else samples | later


def _counted_after(results: set[int]) -> set[int] | None:
    """Where samples are counted between controls, those whose count these results can change."""
    if not results or not PolicyHistory(Laboratory.load()).ever("control_every"):
        return set()
    entries = AuditEntry.objects.filter(record_type=Result._meta.label_lower, record_id__in=results)
    # A corrected one may have left an earlier time.
    if entries.filter(action="corrected").exists():
        return None
    # As plain values, so that the database can tell that few results are later.
    changed = Result.objects.filter(pk__in=results).order_by().values_list("method", "measured_at")
    methods, times = zip(*changed, strict=True)
    later = Result.objects.filter(method__in=set(methods), measured_at__gte=min(times))
    samples = list(later.order_by().values_list("sample", flat=True)[:MOST_ENTRIES])
    return set(samples) if len(samples) < MOST_ENTRIES else None


class _Store:
    """One process's copies, on a shelf for each sample, as of one entry of the audit chain."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.shelves: OrderedDict[int | None, dict[Hashable, Any]] = OrderedDict()
        self.head: tuple[int, str] | None = None

    def shelves_of(self, samples: Iterable[int | None]) -> dict[int | None, dict[Hashable, Any]]:
        """These samples' shelves, up to date. Those that were used longest ago make room."""
        with self.lock:
            self._follow_changes()
            excess = sum(map(len, self.shelves.values())) - MOST_COPIES
            while excess > 0:
                excess -= len(self.shelves.popitem(last=False)[1])
            shelves = {sample: self.shelves.pop(sample, {}) for sample in dict.fromkeys(samples)}
            self.shelves.update(shelves)
            return shelves

    def _follow_changes(self) -> None:
        entries = AuditEntry.objects.values_list("sequence", "hash", "record_type", "record_id")
        since = [*entries.filter(sequence__gte=self.head[0])[:MOST_ENTRIES]] if self.head else []
        # The hash tells a chain that was rolled back or restored from the one that was followed.
        follows = 0 < len(since) < MOST_ENTRIES and since[0][:2] == self.head
        if follows and len(since) == 1:
            return
        samples = samples_changed(entry[2:] for entry in since[1:]) if follows else None
        last = since[-1] if follows else entries.last()
        for sample in list(self.shelves) if samples is None else samples:
            self.shelves.pop(sample, None)
        self.head = last[:2] if last else None


_store = _Store()
