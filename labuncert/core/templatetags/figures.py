"""Figures for pages and PDFs. A reported result is rounded once, in `metrology.rounding`."""

import math
import re
from decimal import Decimal

from django import template
from django.utils.formats import get_format

from labuncert.metrology.decimals import plain
from labuncert.metrology.rounding import round_significant

register = template.Library()

_POINT = re.compile(r"(?<=\d)\.(?=\d)")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_local_mark(text: str) -> str:
    """Decimal points between digits become the language's own mark."""
    return _POINT.sub(get_format("DECIMAL_SEPARATOR"), text)


def localised(text: str) -> str:
    """A stored number with the language's mark. Any other text comes back as it is."""
    return with_local_mark(text) if re.fullmatch(r"[-<]?\d+\.\d+", text) else text


@register.filter
def number(value: float | Decimal | str | None) -> str:
    """A figure with all the digits that it has."""
    if value is None or value == "":
        return "—"
    if isinstance(value, str) and value.startswith("<"):
        return "<" + number(value[1:])
    text = plain(Decimal(value) if isinstance(value, str) else value)
    return with_local_mark(text).replace("-", "\N{MINUS SIGN}")


@register.filter
def figure(value: float | Decimal | str | None, digits: int = 4) -> str:
    """A working figure to significant digits, with a power of ten when very small or large."""
    if value is None or value == "":
        return "—"
    rounded = round_significant(Decimal(value) if isinstance(value, str) else value, digits)
    power = rounded.adjusted()
    if not rounded or -5 < power < 7:
        return number(rounded)
    return f"{number(rounded.scaleb(-power))}×10{str(power).translate(_SUPERSCRIPTS)}"


@register.filter
def estimate(value: float | Decimal | str | None, digits: int = 6) -> str:
    """As `figure`, but a value that needs fewer digits is not padded with zeros."""
    if value is not None and value != "":
        digits = min(digits, len(Decimal(plain(float(value))).normalize().as_tuple().digits))
    return figure(value, digits)


@register.filter
def dof(value: float | None) -> str:
    """Degrees of freedom: ∞ for None or above 10⁹, and rounded down from 100 on."""
    if value is None or value > 1e9:
        return "∞"
    return number(math.floor(value + 1e-9)) if value >= 100 else estimate(value, 3)


@register.filter
def percent(share: float, places: int = 1) -> str:
    """A fraction of 1 as a percentage, without the sign."""
    return number(f"{100 * share:.{places}f}")
