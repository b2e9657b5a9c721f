"""Codes that a reader cannot tell apart: K-101, k-101, and К-101 with a Cyrillic К."""

import re
import unicodedata
from typing import TypeVar

from ..models import Record
from .rehearsal import whole_table

R = TypeVar("R", bound=Record)

# In lower case, each Latin letter with the Cyrillic and Greek ones whose capitals look the same.
_ALIKE = (
    "aаα", "bвβ", "cс", "eеε", "hнη", "iіι", "jј", "kкκ", "mмμ", "oоο", "pрρ", "sѕ", "tтτ", "xхχ",
    "yуυ", "-‐‑‒–—−",
)  # fmt: skip
_GROUPS = {character: group for group in _ALIKE for character in group}
_TO_LATIN = str.maketrans({character: group[0] for character, group in _GROUPS.items()})


def fold(text: str) -> str:
    """One spelling for all the texts that look alike."""
    return " ".join(unicodedata.normalize("NFC", text).casefold().translate(_TO_LATIN).split())


def pattern(text: str) -> str:
    """A regular expression that finds the text however it is spelt, when case is ignored."""
    return "".join(
        f"[{_GROUPS[lower]}{_GROUPS[lower][1:].upper()}]"
        if (lower := character.lower()) in _GROUPS
        else re.escape(character)
        for character in text
    )


def others_like(record: R, field: str) -> list[R]:
    """Other records of a small table whose field looks like this record's."""
    folded, others = fold(getattr(record, field)), whole_table(type(record))
    return [item for item in others if item != record and fold(getattr(item, field)) == folded]
