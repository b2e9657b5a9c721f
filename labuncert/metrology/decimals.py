"""Decimal numbers as people type them."""

import re
from decimal import Decimal

from .errors import InputError
from .errors import gettext_noop as _

MAX_LENGTH = 60
MAX_EXPONENT = 300

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_SPELLINGS = str.maketrans({",": ".", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})


def parse_decimal(text: str) -> Decimal:
    """Read a number with a decimal point or comma, keeping its trailing zeros.

    >>> parse_decimal(" 31,50 ")
    Decimal('31.50')
    """
    spelt = text.strip().translate(_SPELLINGS)
    if len(spelt) > MAX_LENGTH:
        raise InputError(_("A number may have at most %(limit)s characters."), limit=MAX_LENGTH)
    if not _NUMBER.fullmatch(spelt):
        raise InputError(
            _("“%(text)s” is not a number. Type digits with one decimal point or comma."),
            text=text.strip(),
        )
    number = Decimal(spelt)
    if abs(number.adjusted()) > MAX_EXPONENT:
        raise InputError(_("“%(text)s” is too large or too small to work with."), text=spelt)
    return number


def to_decimal(number: float | Decimal) -> Decimal:
    """Drop a float's binary noise by keeping 12 significant digits.

    >>> to_decimal((99.02 + 99.07) / 2)
    Decimal('99.045')
    """
    return Decimal(f"{number:.12g}") if isinstance(number, float) else Decimal(number)


def plain(number: float | Decimal) -> str:
    """Write a number with no exponent and no negative zero.

    >>> plain(5e-05)
    '0.00005'
    """
    exact = to_decimal(number)
    return f"{exact if exact else exact.copy_abs():f}"
