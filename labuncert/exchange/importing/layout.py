"""Finding a sheet's header, and which column is which."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby, pairwise, zip_longest

from labuncert.files.cells import Dated, Sheet

from ..models import ColumnMatch
from . import words
from .fields import TIME, Importer
from .headers import Claim, Vocabulary, unit_in

_ROWS_SEARCHED, _HEADER_ROWS = 50, 4
# No header has a decimal number, a date or a time as a cell.
_DATA = re.compile(r"[-<]?\d+([.,:/-]\d+)+( .{0,12}\d)?")


@dataclass
class Layout:
    """A header of one or more rows, and which column holds which field."""

    sheet: Sheet
    # The numbers of its rows.
    lines: list[int]
    headers: list[str]
    key: str
    # Each field's columns, counted from 0. There are several for portions side by side.
    places: dict[str, list[int]] = field(default_factory=dict)
    claims: dict[int, Claim] = field(default_factory=dict)
    # Fields that two columns claim alike, and those that only a hidden column does.
    contested: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    remembered: bool = False
    # Whether a second table, with codes of its own, stands beside the first.
    is_doubled: bool = False

    @property
    def columns(self) -> dict[str, int]:
        """Each field's first column."""
        return {name: places[0] for name, places in self.places.items()}

    @property
    def names(self) -> set[str]:
        """The fields that it has a column for, even if that cannot be used."""
        return {*self.places, *self.contested, *self.hidden}

    def unit(self, column: int) -> str:
        """The unit that a column's header gives, even if a person had to say what it holds."""
        claim = self.claims.get(column)
        return claim.unit if claim else unit_in(self.headers[column])

    def assign(self, columns: Mapping[str, int]) -> None:
        """Take a person's match. A field that it leaves as it was keeps its further portions."""
        before = self.columns
        self.places = {
            name: self.places[name] if before.get(name) == column else [column]
            for name, column in columns.items()
            if 0 <= column < len(self.headers)
        }
        self.contested = []


class Finder:
    """Finds the headers of one importer's tables."""

    def __init__(self, importer: Importer) -> None:
        self.scope, self.vocabulary = importer.scope, Vocabulary(importer)
        self.fields = self.vocabulary.fields
        self.matches = dict(ColumnMatch.objects.values_list("key", "columns"))

    def first_layouts(self, books: list[list[Sheet]]) -> tuple[list[Sheet], list[Layout]]:
        """The way to read the file that fits best, with the first header of each visible sheet."""
        options = [(book, [self._first(sheet) for sheet in book if sheet.rows]) for book in books]
        return max(options, key=lambda option: max(map(self.score, option[1]), default=()))

    def at(self, sheet: Sheet, lines: list[int]) -> Layout | None:
        """The header that begins with the first of these rows, if there is one."""
        # A line such as "Shift 2" above a header is no part of it.
        headers = [(cell,) for cell in sheet.rows[lines[0]] if cell]
        if sum(bool(self.vocabulary.claims(parts)) for parts in headers) < 2:
            return None
        best = max(self._candidates(sheet, lines[:_HEADER_ROWS]), key=self.score, default=None)
        return best if best and self.is_partial(best) else None

    def is_complete(self, layout: Layout) -> bool:
        """Whether it names all that is required."""
        names = layout.names
        return self.is_partial(layout) and all(
            not item.required or {item.name, item.unless} & names for item in self.fields.values()
        )

    def is_partial(self, layout: Layout) -> bool:
        """Whether it has most of a table: the code, and some readings or half of the rest."""
        names, fields = layout.names, self.fields.values()
        readings = {item.name for item in fields if item.of == "portion"}
        required = [item for item in fields if item.required]
        named = [item for item in required if {item.name, item.unless} & names]
        has_code = all(item.name in names for item in fields if item.of == "code")
        enough = bool(readings & names) if readings else 2 * len(named) > len(required)
        return layout.remembered or (has_code and enough)

    def score(self, layout: Layout) -> tuple[int, ...]:
        """By what it names. Failing that, a header is words over a row that has numbers."""
        known = len(layout.names)
        columns = [column for places in layout.places.values() for column in places]
        claims = [layout.claims[column] for column in columns if column in layout.claims]
        stated = sum(bool(claim.unit) + bool(claim.portion) for claim in claims)
        below = layout.sheet.rows.get(layout.lines[-1] + 1, [])
        filled = [cell for cell in layout.headers if cell]
        is_words = all(re.match(r"[^\W\d]|[№#]", cell) for cell in filled)
        width = len(filled) * is_words * any(map(_DATA.fullmatch, below))
        # Repeated headers and merged cells show that the row above belongs to it.
        top = {(layout.lines[0], column) for column in range(len(layout.headers))}
        is_whole = len(set(filled)) == len(filled) and top.isdisjoint(layout.sheet.copies)
        fit = (known, stated, is_whole) if known > 1 else (0, 0, 0)
        return layout.remembered, *fit, -len(layout.lines), width

    def _first(self, sheet: Sheet) -> Layout:
        lines = sorted(sheet.rows.keys() - sheet.hidden_rows)[:_ROWS_SEARCHED] or [min(sheet.rows)]
        best = self._layout(sheet, lines[:1])
        for n in range(len(lines)):
            # A later header is another table's.
            if self.is_complete(best) and lines[n] > best.lines[-1] + 1:
                break
            candidates = self._candidates(sheet, lines[n : n + _HEADER_ROWS])
            best = max([best, *candidates], key=self.score)
        return best

    def _candidates(self, sheet: Sheet, lines: list[int]) -> Iterator[Layout]:
        taken: list[int] = []
        for number in lines:
            cells = sheet.rows[number]
            if any(isinstance(cell, Dated) or _DATA.fullmatch(cell) for cell in cells):
                return
            if not is_numbering(cells):
                taken = [*taken, number]
                yield self._layout(sheet, taken)

    def _layout(self, sheet: Sheet, lines: list[int]) -> Layout:
        stacks = _stacks([sheet.rows[number] for number in lines])
        headers = [" ".join(parts) for parts in stacks]
        spelt = (
            re.sub(r"[\s_.:*-]+", "", unicodedata.normalize("NFKC", h).casefold()) for h in headers
        )
        key = hashlib.sha256(repr([self.scope, *spelt]).encode()).hexdigest()
        layout = Layout(sheet, lines, headers, key)
        self._match(layout, [self.vocabulary.claims(parts) for parts in stacks])
        if key in self.matches:
            layout.assign({k: n for k, n in self.matches[key].items() if k in self.fields})
            layout.remembered = True
        return layout

    def _match(self, layout: Layout, claims: list[list[Claim]]) -> None:
        """The closest claims go first, so `m` and `M` each find their own input."""
        every = [(claim, column) for column, own in enumerate(claims) for claim in own]
        visible = [pair for pair in every if pair[1] not in layout.sheet.hidden_columns]
        offers: dict[str, list[int]] = {}
        for _rank, tied in groupby(sorted(visible, key=_rank_of), _rank_of):
            # A field that has its column leaves this one to another, unless it is a portion's.
            served = {c.name for c in layout.claims.values() if not c.portion}
            live = [
                (claim, column)
                for claim, column in tied
                if column not in layout.claims and (claim.portion or claim.name not in served)
            ]
            for claim, column in live:
                if sum(column == place for _other, place in live) > 1:
                    layout.contested.append(claim.name)
                layout.claims[column] = claim
                offers.setdefault(claim.name, []).append(column)
        for name, columns in offers.items():
            if places := self._portions(layout, name, sorted(columns)):
                layout.places[name] = places
        counts = {len(p) for name, p in layout.places.items() if self.fields[name].of == "portion"}
        for name, places in list(layout.places.items()):
            # V1 and V2 beside one mass may as well be a burette's start and end.
            if len(places) > 1 and counts != {len(places)}:
                layout.contested.append(name)
            if name in layout.contested:
                del layout.places[name]
        layout.hidden = sorted({c.name for c, _n in every} - {c.name for c, _n in visible})
        codes = {column for claim, column in visible if self.fields[claim.name].of == "code"}
        layout.is_doubled = len(codes) > 1 and any(
            min(columns) < code < max(columns)
            for name, columns in offers.items()
            if self.fields[name].of == "portion"
            for code in codes
        )

    def _portions(self, layout: Layout, name: str, columns: list[int]) -> list[int]:
        """A field's columns in the order of their portions. Others contest the field."""
        numbers = [layout.claims[column].portion for column in columns]
        if len(columns) == 1:
            return columns if numbers[0] <= 1 else []
        repeated = len({words.plain(layout.headers[column]) for column in columns}) == 1
        is_required = self.fields[name].required
        if self.fields[name].of == "portion" or name == TIME:
            if repeated or (all(numbers) and len(set(numbers)) == len(numbers)):
                return [column for _number, column in sorted(zip(numbers, columns, strict=True))]
            # M and M2 are two portions, but an instrument's Fe and Fe2 are two things.
            if len(set(numbers)) == len(numbers):
                return columns if is_required else [columns[numbers.index(0)]]
        layout.contested.append(name)
        return []


def is_numbering(cells: list[str]) -> bool:
    """Whether the row only numbers the columns, as printed journals do under their header."""
    filled = [cell for cell in cells if cell]
    numbers = [str(n) for n in range(1, len(filled) + 1)]
    return len(filled) > 2 and filled == numbers and any(cells[:2])


def _rank_of(pair: tuple[Claim, int]) -> float:
    return round(pair[0].rank, 4)


def _stacks(rows: list[list[str]]) -> list[tuple[str, ...]]:
    """Each column's parts, from the top. A heading reaches over the headers to its right."""
    columns = [list(parts) for parts in zip_longest(*rows, fillvalue="")]
    for level in range(len(rows) - 1):
        for left, column in pairwise(columns):
            is_heading = any(part not in ("", left[level]) for part in left[level + 1 :])
            same_group = left[:level] == column[:level]
            if not column[level] and any(column[level + 1 :]) and is_heading and same_group:
                column[level] = left[level]
    return [tuple(dict.fromkeys(filter(None, parts))) for parts in columns]
