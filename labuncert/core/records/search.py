"""Searching the large tables by the beginnings of words, through an index.

The index only grows, so a sample is still found by a code that has since been corrected.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import QuerySet

from ..models import Record, SearchTerm
from . import bulk
from .lookalikes import fold

# Beyond this many matches, the newest records hold a page of them soon enough.
MOST_KEYS = 500
_TERM_BYTES = 48
_PART = re.compile(r"[^\W\d_]+|\d+")


def terms_of(text: str) -> set[str]:
    """Each word from each of its parts on: FE-0318 is found by fe-03, 0318 and 318."""
    terms = set()
    for word in fold(text).split():
        starts = {0, *(part.start() for part in _PART.finditer(word))}
        terms |= {word[start:] for start in starts}
    return (terms | {term.lstrip("0") for term in terms}) - {""}


def index(records: Sequence[Record]) -> None:
    """Add the words of these records' `searched` fields to the index."""
    rows = [
        (_key(type(record), term), record.pk)
        for record in records
        for term in terms_of(" ".join(getattr(record, name) for name in record.searched))
    ]
    if rows:
        bulk.insert_rows(SearchTerm, ("term", "record_id"), rows, ignore_conflicts=True)


def matches(model: type[Record], word: str) -> list[int] | None:
    """The keys of the records that a word finds, or None if they are too many to list."""
    start = _key(model, fold(word))
    # No UTF-8 text holds the byte FF.
    terms = SearchTerm.objects.filter(term__gte=start, term__lt=start + b"\xff").order_by("term")
    keys = list(terms.values_list("record_id", flat=True)[: MOST_KEYS + 1])
    return keys if len(keys) <= MOST_KEYS else None


def keys_with_words(model: type[Record], words: Iterable[str]) -> QuerySet[Any]:
    """The keys of the records that hold one of these very words, or one that looks like it."""
    terms = sorted({_key(model, fold(word)) for word in words})
    return SearchTerm.objects.filter(term__in=terms).values("record_id")


def _key(model: type[Record], term: str) -> bytes:
    return f"{model._meta.model_name} {term}".encode(errors="replace")[:_TERM_BYTES]
