"""A certificate's results, as blocks of points that belong together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Literal
from xml.etree.ElementTree import Element

from labuncert.metrology import units

from .quantities import NAMESPACES, Values

Role = Literal["error", "reading", "reference", "nominal"]
# Whether it was measured before or after an adjustment, or is of another test than indication.
State = Literal["", "before", "after", "other"]

_ROLES: dict[Role, set[str]] = {
    "error": {"measurementerror", "errorofindication", "indicationerror", "deviation"},
    "reading": {"measuredvalue", "measurementvalue", "indicationvalue", "indication"},
    "reference": {"referencevalue"},
    "nominal": {"nominalvalue"},
}
_SUMMARIES = {"maximum", "minimum", "standarddeviation", "standarddeviationsample"}
_ADJUSTMENT = r"(adjust|repair|just|abgleich|регул|юстир|юстув|налашт|настрой)"
_STATES: dict[State, str] = {
    "before": rf"asfound|asreceived|initial|eingangs|(before|pre|vor(der)?|до|перед){_ADJUSTMENT}",
    "after": rf"asleft|asreturned|final|ausgangs|(after|post|nach(der)?|після|после){_ADJUSTMENT}",
}
_OTHER_TEST = (
    "repeatab|reproduc|eccentric|offcent|cornerload|hysteresis|wiederhol|exzentri|aussermittig"
    "|eckenlast|повторю|повторя|збіжн|сходим|ексцентр|эксцентр|нецентр"
)
# Readings this close, as a share of the larger, are of the same point.
_SAME_POINT = Decimal("0.01")


@dataclass(frozen=True)
class Quantity:
    """A quantity of a result, with what the elements around it say of it."""

    element: Element
    result: Element
    parent: Element
    state: State
    # The name of the block that it is in.
    title: str

    @property
    def role(self) -> Role | None:
        """What it is in a table of points, if anything."""
        kinds = {
            kind.rpartition("_")[2].lower() for kind in self.element.get("refType", "").split()
        }
        roles = (role for role, known in _ROLES.items() if kinds & known)
        return None if kinds & _SUMMARIES else next(roles, None)


@dataclass
class Block:
    """One table of points."""

    first: Quantity
    series: dict[Role, list[Values]] = field(default_factory=dict)
    is_adjusted: bool = False

    @property
    def places(self) -> list[Values]:
        """The readings, or else what stands for them."""
        return self._any("reading") or self._any("reference") or self._any("nominal")

    @property
    def errors(self) -> list[Values]:
        return self._any("error")

    @property
    def uncertain(self) -> list[Values]:
        """The series that has the uncertainty of each point, if one has."""
        parts = self.errors, self.places, self._any("reference")
        return next((part for part in parts if part and all(values.U for values in part)), [])

    def _any(self, role: Role) -> list[Values]:
        return self.series.get(role, [])


def quantities_of(root: Element) -> Iterator[Quantity]:
    """Those of the results themselves, in lists to any depth, and not those of their metadata."""
    for whole in root.iterfind(".//dcc:measurementResult", NAMESPACES):
        outer = _state(whole)
        for result in whole.iterfind("dcc:results/dcc:result", NAMESPACES):
            state = _state(result) or outer
            title = name_of(whole if outer and not _state(result) else result)
            data = result.findall("dcc:data/*", NAMESPACES)
            waiting = [(element, result, state, title) for element in reversed(data)]
            while waiting:
                element, parent, state, title = waiting.pop()
                if state != "other" and (own := _state(element)):
                    state, title = own, name_of(element)
                if element.tag.endswith("}list"):
                    waiting += [(child, element, state, title) for child in reversed(element)]
                elif element.tag.endswith("}quantity"):
                    yield Quantity(element, result, parent, state, title)


def blocks_of(read: list[tuple[Quantity, Role, Values]]) -> list[Block]:
    """A block ends with its result, or where another list gives the same kind of figure again."""
    blocks: list[Block] = []
    parent = None
    for quantity, role, values in read:
        same_result = blocks and blocks[-1].first.result is quantity.result
        is_next = quantity.parent is not parent or len(values.numbers) > 1
        if not same_result or (role in blocks[-1].series and is_next):
            blocks.append(Block(quantity))
        blocks[-1].series.setdefault(role, []).append(values)
        blocks[-1].is_adjusted |= quantity.state == "after"
        parent = quantity.parent
    return blocks


def overlap(blocks: list[Block], unit: str) -> bool:
    """Whether two blocks may speak of the same readings. Then they make no one table."""
    spans = []
    for block in blocks:
        points = [units.convert(x, v.unit, unit) for v in block.places for x in v.numbers]
        if not points:
            return len(blocks) > 1
        spans.append((min(points), max(points)))
    return any(
        start - end <= _SAME_POINT * max(abs(start), abs(end))
        for (_low, end), (start, _high) in pairwise(sorted(spans))
    )


def name_of(element: Element) -> str:
    """Its name in English if it has one, or else any name, or its `refType`."""
    names = element.findall("dcc:name/dcc:content", NAMESPACES)
    chosen = next((name for name in names if name.get("lang") == "en"), names[0] if names else None)
    text = (chosen.text if chosen is not None else "") or element.get("refType", "?")
    return " ".join(text.split())[:100]


def _state(element: Element) -> State:
    notes = element.findall("dcc:measurementMetaData/dcc:metaData", NAMESPACES)
    texts = [item.get("refType", "") for item in (element, *notes)]
    texts += [name.text or "" for name in element.iterfind("dcc:name/dcc:content", NAMESPACES)]
    label = re.sub(r"[\s_-]", "", "|".join(texts).casefold())
    if re.search(_OTHER_TEST, label) and not re.search("errors?ofindication", label):
        return "other"
    states = [state for state, words in _STATES.items() if re.search(words, label)]
    return states[0] if len(states) == 1 else ""
