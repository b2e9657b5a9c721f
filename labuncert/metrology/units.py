"""Units, for converting a certificate's figures and checking dimensions."""

import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from .decimals import to_decimal
from .errors import InputError
from .errors import gettext_noop as _

if TYPE_CHECKING:
    import pint

MAX_LENGTH = 30

_FACTOR = re.compile(r"([^\W\d]+|%|‰|°[^\W\d]?|℃)\^?(-?[1-9])?")
_SPELLINGS = str.maketrans("¹²³⁴⁵⁶⁻−·⋅×", "123456--***")
# Pint would read pH as picohenry, and knows no Cyrillic.
_ALIASES = {
    "%": "percent", "‰": "permille", "°": "degree", "°C": "degC", "°С": "degC", "℃": "degC",
    "°F": "degF", "pH": "count", "pX": "count", "г": "g", "мг": "mg", "мкг": "ug",
    "кг": "kg", "т": "t", "л": "l", "мл": "ml", "мкл": "ul", "м": "m", "дм": "dm", "см": "cm",
    "мм": "mm", "моль": "mol", "ммоль": "mmol", "К": "K", "В": "V", "мВ": "mV", "с": "s",
    # In a laboratory these are not megalitres, megagauss, grains or short tons.
    "ML": "ml", "Ml": "ml", "MG": "mg", "gr": "g", "гр": "g", "ton": "t", "tons": "t",
}  # fmt: skip
# Pint takes these as pure numbers, yet none of them is a fraction or another of them.
_SCALES = {
    "pH": "p", "pX": "p", "°": "angle", "deg": "angle", "degree": "angle", "rad": "angle",
    "radian": "angle", "mrad": "angle",
}  # fmt: skip


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    registry.define("ppb = 1e-9")
    return registry


@lru_cache(maxsize=512)
def parse_unit(text: str) -> Any:
    """Read a unit such as g/cm³, mol/(kg·K) or %. Empty text, or 1, is a pure number.

    Only single names reach Pint, whose own parser would work out any arithmetic in the text.
    """
    import pint

    unknown = InputError(
        _("“%(unit)s” is not a known unit. Write units like g, mg, cm³, ml, g/cm³, %% or °C."),
        unit=text[:MAX_LENGTH],
    )
    if len(text) > MAX_LENGTH:
        raise unknown
    unit = _registry().dimensionless
    for index, part in enumerate(text.translate(_SPELLINGS).replace("**", "^").split("/")):
        if index == 0 and part.strip() in ("", "1"):
            continue
        for factor in part.strip(" ()").replace("*", " ").split() or [""]:
            match = _FACTOR.fullmatch(factor)
            # "ppt" means per thousand to some and per trillion to others.
            if not match or match[1] == "ppt":
                raise unknown
            try:
                named = _registry().Unit(_registry().get_name(_ALIASES.get(match[1], match[1])))
            except (pint.PintError, ValueError):
                raise unknown from None
            unit *= named ** (int(match[2] or 1) * (-1 if index else 1))
    return unit


@lru_cache(maxsize=512)
def _linear_map(source: str, target: str) -> tuple[Decimal, Decimal]:
    """(slope, offset) from one unit to another. Only temperatures have an offset."""
    import pint

    if source == target:
        return Decimal(1), Decimal(0)
    a, b = parse_unit(source), parse_unit(target)
    refusal = InputError(
        _("“%(source)s” cannot be converted to “%(target)s”."), source=source, target=target
    )
    if (
        len(
            {
                _SCALES.get(unit)
                for unit in (source.strip(), target.strip())
                if unit not in ("", "1")
            }
        )
        > 1
    ):
        raise refusal
    try:
        zero, one = (float(_registry().convert(x, a, b)) for x in (0.0, 1.0))
    except pint.PintError:
        raise refusal from None
    return to_decimal(one - zero), to_decimal(zero)


def convert(value: Decimal, source: str, target: str) -> Decimal:
    """Convert a reading.

    >>> convert(Decimal(20), "°C", "K")
    Decimal('293.15')
    """
    slope, offset = _linear_map(source, target)
    return value * slope + offset


def convert_difference(value: Decimal, source: str, target: str) -> Decimal:
    """Convert an uncertainty or an error, for which 1 °C is 1 K.

    >>> convert_difference(Decimal("0.17"), "mg", "g")
    Decimal('0.00017')
    """
    return value * _linear_map(source, target)[0]


@lru_cache(maxsize=512)
def is_mass_or_volume(unit: str) -> bool:
    """Whether the unit is one of mass or of volume."""
    return parse_unit(unit).dimensionality in [parse_unit(u).dimensionality for u in ("g", "l")]


@lru_cache(maxsize=512)
def size_of(unit: str) -> tuple[dict[str, float], float]:
    """The unit's dimension, and its size in base units. 1 °C is as large as 1 K."""
    parsed = parse_unit(unit)
    factor: Any = _registry().get_root_units(parsed, check_nonmult=False)[0]
    return dict(parsed.dimensionality), float(factor)
