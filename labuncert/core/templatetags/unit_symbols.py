"""Unit symbols in a document's language. Records, pages and the API keep the international ones."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django import template
from django.utils.translation import get_language

register = template.Library()

_PREFIXES = {"": "", "M": "М", "k": "к", "d": "д", "c": "с", "m": "м", "n": "н"}
_PREFIXES |= dict.fromkeys(("u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"), "мк")
_PREFIXED = {
    "g": "г", "m": "м", "l": "л", "L": "л", "mol": "моль", "s": "с", "V": "В", "A": "А",
    "Pa": "Па", "S": "См", "N": "Н", "J": "Дж", "W": "Вт", "Hz": "Гц",
}  # fmt: skip
_CYRILLIC = {
    prefix + symbol: local_prefix + local
    for prefix, local_prefix in _PREFIXES.items()
    for symbol, local in _PREFIXED.items()
} | {"t": "т", "kt": "кт", "Mt": "Мт", "K": "К"}
_SYMBOLS = {
    "uk": _CYRILLIC | {"h": "год", "min": "хв", "counts": "імп."},
    "ru": _CYRILLIC | {"h": "ч", "min": "мин", "counts": "имп."},
}
_NAME = re.compile(r"°?[A-Za-zµμ]+")
# A unit follows a figure or a closing bracket, and may have a bracket of its own: J/(kg·K).
_AFTER_FIGURE = re.compile(r"(?<=[\d)⁰¹²³⁴⁵⁶⁷⁸⁹] )(?:\([^\s()]+\)|[^\s(),;:.])+")

_in_document = ContextVar("in_document", default=False)


@contextmanager
def local_units() -> Iterator[None]:
    """Within this, `unit_symbol` and `with_unit_symbols` follow the active language."""
    token = _in_document.set(True)
    try:
        yield
    finally:
        _in_document.reset(token)


@register.filter
def unit_symbol(unit: str) -> str:
    """A unit as it is printed, such as мг/дм³ for mg/dm³.

    One with an unknown name in it stays as it is, since the two alphabets may not be mixed.
    """
    symbols = _SYMBOLS.get(get_language() or "", {}) if _in_document.get() else {}
    if not symbols or not {*_NAME.findall(unit)} - {"°C", "pH", "pX"} <= symbols.keys():
        return unit
    return _NAME.sub(lambda name: symbols.get(name[0], name[0]), unit)


@register.filter
def with_unit_symbols(text: str, only: Collection[str] | None = None) -> str:
    """A text of the software's own, with `unit_symbol` applied to the unit after each figure.

    If users' words may be in it, name the `only` units to look for.
    """
    return _AFTER_FIGURE.sub(
        lambda unit: unit_symbol(unit[0]) if only is None or unit[0] in only else unit[0], text
    )
