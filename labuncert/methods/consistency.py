"""Rules that two results of one sample must keep, by mass balance.

They go by the components that methods name, so they hold for a laboratory's own methods too.
"""

import json
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from labuncert.files.schema import Positive, Schema
from labuncert.metrology import units
from labuncert.metrology.errors import InputError

from .calculation import Calculation
from .definition import Definition
from .weighted_mean import linear_combination


class PartOfWhole(Schema):
    """The rule that factor · part ≤ whole, for two named components."""

    part: str
    factor: Positive
    whole: str


@dataclass(frozen=True)
class Excess:
    """By how much the part exceeds the whole, and the U of that, in the whole's unit."""

    value: float
    U: float


@cache
def rules() -> dict[tuple[str, str], PartOfWhole]:
    """The built-in rules, by the names of part and whole in lower case."""
    stored = json.loads(Path(__file__).with_suffix(".json").read_text("utf-8"))
    return {
        (rule.part.casefold(), rule.whole.casefold()): rule
        for rule in map(PartOfWhole.read, stored)
    }


def excess(
    rule: PartOfWhole, part: Calculation, whole: Calculation, definition: Definition
) -> Excess | None:
    """By how much the rule is broken, or None if that is within the U of the difference."""
    if part.value is None or whole.value is None:
        return None
    try:
        scale = units.convert(Decimal(1), part.measurand.unit, whole.measurand.unit)
    except InputError:
        return None
    factor = float(rule.factor * scale)
    terms = [
        (name, calculation.uncertainty, coefficient)
        for name, calculation, coefficient in (("part", part, factor), ("whole", whole, -1.0))
        if calculation.uncertainty
    ]
    U = linear_combination(terms, definition).U if terms else 0.0
    difference = factor * part.value - whole.value
    return Excess(difference, U) if difference > U else None
