"""Which field a column's header names, in what unit, and for which portion."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache

from django.conf import settings
from django.utils import translation

from labuncert.metrology import units
from labuncert.metrology.errors import InputError

from . import words
from .fields import TIME, Field, Importer

_LONGEST = 200
# What may follow a name: something in brackets, after a comma or slash, or a last word.
_ENDINGS = tuple(
    map(
        re.compile,
        (
            r"(.+?) ?[(\[]([^\[\]]*)[)\]]()",
            r"(.+), ?([^,]+)()",
            r"(.+?) ?/ ?(.+)()",
            r"(.+?)(?:[ _](?:in |[ву] )?(\S+)|(%))",
        ),
    )
)
_HALVES = tuple(map(re.compile, (r"(.+?) ?/ ?(.+)", r"(.+?) ?\((.+)\)", r"(.+) (\S+)")))
_COUNT = r"(?P<n>[1-9]|I{1,3}|IV)(?:st|nd|rd|th|-?[аеєяйш]{1,2})?"
_PORTION = re.compile(
    rf"(?:{words.PORTION} ?)*(?:№|#|no\.?)? ?{_COUNT}(?: {words.PORTION})*", re.IGNORECASE
)
_NUMBERED = (
    re.compile(rf"(?P<name>.+?)[ _.-]?(?:{words.PORTION} ?)?(?:№|#|No)? ?(?P<n>[1-9])"),
    re.compile(rf"(?P<name>.+?)[ _]{_COUNT}"),
    re.compile(rf"(?:{words.PORTION} ?)?№?{_COUNT}[ :_,]+(?P<name>.+)", re.IGNORECASE),
)
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}
_BY_MASS = re.compile(r"(wt|mass|масс?|ваг|вес)\.? ?%|% ?(wt|w/w|m/m|mass|масс?)\.?", re.IGNORECASE)
# Pint takes many words for units, such as "R2" and "point". These are a laboratory's.
_LAB_UNIT = re.compile(
    r"%|‰|ppm|ppb|ppt|°[CFС]?|℃|p[HX]|cc|oz|lbs?|gr|гр|tons?|tonnes?|(mc|[kmµμund])?(g|l|mol)"
    r"|[kmcd]m[23]?|m[23]|mV|(milli|micro|kilo)?(grams?|lit(re|er)s?)|(мк|[км])?(г|л|моль)|т"
    r"|[мсд]м[23]?|м[23]|мВ",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Claim:
    """A column's claim to be a field. Of two claims, that with the lower `rank` wins."""

    name: str
    rank: float
    unit: str = ""
    # The number of its portion, or 0.
    portion: int = 0
    # What else the header says, which is neither name nor unit.
    aside: str = ""
    # Whether the header is only a general word, such as "Volume".
    is_loose: bool = False


class Vocabulary:
    """The headers that an importer's fields may have, in every language."""

    def __init__(self, importer: Importer) -> None:
        self.fields = {item.name: item for item in importer.fields()}
        self.ranks: dict[str, dict[str, float]] = {}
        self.known: dict[tuple[str, ...], list[Claim]] = {}
        for language, _name in settings.LANGUAGES:
            with translation.override(language):
                for item in importer.fields():
                    self._learn(item)
        self.general: dict[str, str] = {}
        for unit, names in words.GENERAL.items():
            alike = [f for f in self.fields.values() if f.of == "portion" and fits(unit, f.unit)]
            if len(alike) == 1:
                self.general |= {words.plain(name): alike[0].name for name in names.split("|")}

    def _learn(self, item: Field) -> None:
        synonyms = "|".join(words.SYNONYMS.get(key, "") for key in (item.name, item.label))
        ranks = {name: 2 + n / 1000 for n, name in enumerate(synonyms.split("|")) if name}
        ranks = dict.fromkeys((item.label, *item.aliases), 2.0) | ranks | {item.name: 1.9}
        for name, rank in ranks.items():
            own = self.ranks.setdefault(words.plain(name), {})
            own[item.name] = min(rank, own.get(item.name, rank))

    def claims(self, parts: tuple[str, ...]) -> list[Claim]:
        """The best claim on each field, of a header with a part from each of its rows."""
        if parts not in self.known:
            best = {}
            for claim in sorted(self._stacked(parts), key=lambda c: (-c.rank, bool(c.unit))):
                if not claim.is_loose or fits(claim.unit, self.fields[claim.name].unit):
                    best[claim.name] = claim
            # "Time of measurement" is the time of day. With no date beside it, it has the date too.
            self.known[parts] = [best[TIME]] if TIME in best else list(best.values())
        return self.known[parts]

    def _stacked(self, parts: tuple[str, ...]) -> Iterator[Claim]:
        if not parts or sum(map(len, parts)) > _LONGEST:
            return
        yield from self._read(" ".join(parts))
        for n, part in enumerate(parts if len(parts) > 1 else ()):
            for claim in self._read(part):
                # The other rows give a unit or a portion. One above may also be a mere heading.
                read: Claim | None = replace(claim, rank=claim.rank + 0.001)
                for other in parts[:n]:
                    read = read and self._under(read, other)
                for other in parts[n + 1 :]:
                    read = read and self._with(read, other.strip("()[]"), aside=False)
                if read:
                    yield read

    def _under(self, claim: Claim, heading: str) -> Claim | None:
        if claim.name in ("measured_at", TIME) and words.OTHER_EVENT.search(heading):
            return None
        if self.fields[claim.name].kind != "number":
            return claim
        if read := self._with(claim, heading, aside=False):
            return read
        if words.OTHER_QUANTITY.search(heading):
            return None
        unit = unit_in(heading)
        is_own = not claim.unit and fits(unit, self.fields[claim.name].unit)
        return replace(claim, unit=unit) if is_own else claim

    def _read(self, header: str, depth: int = 0) -> Iterator[Claim]:
        """Each way to take the header as a name with up to three additions."""
        header = header.strip(" ,:")
        for name in {header, words.as_symbol(header)} & self.fields.keys():
            yield Claim(name, 0 if name == header else 0.5)
        for name, rank in self.ranks.get(words.plain(header), {}).items():
            yield Claim(name, rank)
        if general := self.general.get(words.plain(header)):
            yield Claim(general, 8, is_loose=True)
        # A whole name, such as "Dish after drying" or "m1", is not taken apart.
        if depth == 3 or words.plain(header) in self.ranks:
            return
        yield from self._twice(header, depth)
        for ending in _ENDINGS:
            if match := ending.fullmatch(header):
                for claim in self._read(match[1], depth + 1):
                    aside = ending in _ENDINGS[:2]
                    if read := self._with(claim, match[2] or match[3], aside=aside):
                        yield read
        for pattern in _NUMBERED:
            if match := pattern.fullmatch(unicodedata.normalize("NFKC", header)):
                for claim in self._read(match["name"], depth + 1):
                    if read := self._with(claim, match["n"], aside=False):
                        yield read

    def _twice(self, header: str, depth: int) -> Iterator[Claim]:
        """A header that names its field twice: "Проба / Sample", or "Mass of the portion M"."""
        for pattern in _HALVES:
            if match := pattern.fullmatch(header):
                names = {claim.name for claim in self._read(match[1], depth + 1)}
                for claim in self._read(match[2], depth + 1):
                    if claim.name in names:
                        yield replace(claim, rank=min(claim.rank, 2) + 0.2)

    def _with(self, claim: Claim, addition: str, *, aside: bool) -> Claim | None:
        """The claim of a header that adds this to its name, or None if it then names no field."""
        item, rank = self.fields[claim.name], claim.rank + 0.1
        if count := _PORTION.fullmatch(addition):
            portion = _ROMAN.get(count["n"].upper()) or int(count["n"])
            is_free = (item.of == "portion" or item.name == TIME) and not claim.portion
            return replace(claim, portion=portion, rank=rank) if is_free else None
        if item.kind != "number":
            # Such as "Date (dd.mm.yyyy)" and "Час, год:хв".
            is_pattern = re.fullmatch(r"([dmyhsдмрггчхвсо]+\b\W*)+", addition, re.IGNORECASE)
            return replace(claim, rank=rank) if is_pattern and item.of != "code" else None
        if is_unit(addition) or fits(addition, item.unit):
            return None if claim.unit else replace(claim, unit=addition, rank=rank)
        if not aside or words.OTHER_QUANTITY.search(addition):
            return None
        if item.name == "Fe" and words.PART_OF_IRON.search(addition):
            return None
        pieces = re.split(r"[ ,;]+", addition)
        if stated := [piece for piece in pieces if is_unit(piece)]:
            # With a factor, as in "10^-3 g", it is kept whole, and refused as an unknown unit.
            is_plain = len(stated) == 1 and not any(
                re.search(r"\d", piece) for piece in pieces if piece not in stated
            )
            return replace(claim, unit=stated[0] if is_plain else addition, rank=rank + 3)
        return replace(claim, aside=addition, rank=rank + 3)


@lru_cache(maxsize=1000)
def unit_in(header: str) -> str:
    """The unit with which any header ends, or ""."""
    matches = (ending.fullmatch(header[-_LONGEST:]) for ending in _ENDINGS)
    return next(filter(is_unit, (match[2] or match[3] for match in matches if match)), "")


@lru_cache(maxsize=1000)
def is_unit(text: str) -> bool:
    """Whether the text is surely meant as a unit."""
    factors = re.split(
        r" ?[/·*] ?", unicodedata.normalize("NFKC", text).replace("^", "").strip(".")
    )
    return bool(_BY_MASS.fullmatch(text)) or all(map(_LAB_UNIT.fullmatch, factors))


@lru_cache(maxsize=1000)
def spelt_unit(text: str, target: str) -> str:
    """A file's unit as we spell it. Some instruments print all in capitals, so G may be g."""
    text = "%" if _BY_MASS.fullmatch(text) else text.removesuffix(".")
    for spelling in (text, words.as_symbol(text), text.lower()):
        with suppress(InputError):
            units.convert(Decimal(1), spelling, target)
            return spelling
    return text


@lru_cache(maxsize=1000)
def fits(text: str, target: str) -> bool:
    """Whether the text is a unit that converts to the target."""
    if not target or not re.search(r"[^\d\s]", text):
        return False
    try:
        units.convert(Decimal(1), spelt_unit(text, target), target)
    except InputError:
        return False
    # A count, a bit and a turn are pure numbers to Pint, as a percentage is.
    return is_unit(text) or text == target or bool(units.size_of(target)[0])
