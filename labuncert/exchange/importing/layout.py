"""Finding a file's header row, and which column is which."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from labuncert.files.tables import Grid
from labuncert.metrology import units
from labuncert.metrology.errors import InputError

from ..models import ColumnMatch
from .fields import Field

_ROWS_SEARCHED = 50
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|[,/]\s*(.+)|[\s_](\S+))")


@dataclass
class Layout:
    """A header row, the rows under it, and which column holds which field."""

    headers: list[str]
    rows: Grid
    key: str
    # Each field's column, counted from 0.
    columns: dict[str, int] = field(default_factory=dict)
    # Fields that two columns claim alike.
    contested: list[str] = field(default_factory=list)
    remembered: bool = False


def find_layout(grids: list[Grid], fields: list[Field], scope: str) -> Layout:
    """The layout whose header was matched before, or else the one that fits the fields best."""
    candidates = [
        Layout(
            cells,
            grid[n + 1 :],
            hashlib.sha256(repr([scope, *map(_plain, cells)]).encode()).hexdigest(),
        )
        for grid in grids
        for n, (_number, cells) in enumerate(grid[:_ROWS_SEARCHED])
    ]
    known = ColumnMatch.objects.in_bulk([candidate.key for candidate in candidates])
    for candidate in candidates:
        if candidate.key in known:
            names = {item.name for item in fields}
            candidate.columns = {
                k: v for k, v in known[candidate.key].columns.items() if k in names
            }
            candidate.remembered = True
            return candidate
        _match(candidate, fields)
    return max(candidates, key=_likeness)


def unit_in(header: str, item: Field) -> str:
    """The unit that a header gives after its name, if any."""
    match = _WITH_UNIT.fullmatch(header)
    if match is None or _strength(header, item, split=False):
        return ""
    unit = next(filter(None, match.groups()[1:]), "")
    bracketed = match[2] is not None or match[3] is not None
    named = _strength(match[1], item, split=False)
    return unit if is_unit(unit) or (bracketed and named) or (named and match[4]) else ""


@lru_cache(maxsize=1000)
def is_unit(text: str) -> bool:
    try:
        units.parse_unit(text)
    except InputError:
        return False
    return bool(text) and not text.isdecimal()


def _likeness(layout: Layout) -> tuple[int, int]:
    """By the columns known; else a header is words, over a row as wide that has numbers."""
    below = layout.rows[0][1] if layout.rows else []
    words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in layout.headers)
    figures = any(re.fullmatch(r"[-\d.,]+", cell) for cell in below)
    known = len(layout.columns) + len(layout.contested)
    return known if known > 1 else 0, words * figures * (
        words == len(list(filter(None, layout.headers)))
    )


def _match(layout: Layout, fields: list[Field]) -> None:
    """The closest claims go first, so `m` and `M` each find their own input."""
    claims = [
        (strength, item.name, column)
        for item in fields
        for column, header in enumerate(layout.headers)
        if (strength := _strength(header, item))
    ]
    for level in (4, 3, 2, 1):
        taken = layout.columns.values()
        live = [
            (n, c)
            for s, n, c in claims
            if s == level and n not in layout.columns and c not in taken
        ]
        live = [(name, column) for name, column in live if name not in layout.contested]
        for name, column in live:
            if sum(name == other or column == place for other, place in live) == 1:
                layout.columns[name] = column
            elif name not in layout.contested:
                layout.contested.append(name)


def _strength(header: str, item: Field, split: bool = True) -> int:
    """The exact name beats a name spelt otherwise, and either beats the same with a unit."""
    if header == item.name:
        return 4
    if _plain(header) in {_plain(name) for name in (item.name, item.label, *item.aliases)} - {""}:
        return 2
    match = (
        _WITH_UNIT.fullmatch(header)
        if split and item.kind != "text" and len(header) < 200
        else None
    )
    if match is None or (match[5] and not is_unit(match[5])):
        return 0
    return max(_strength(match[1], item, split=False) - 1, 0)


@lru_cache(maxsize=5000)
def _plain(text: str) -> str:
    return re.sub(r"[\s_.:*-]+", "", unicodedata.normalize("NFKC", text).casefold())
