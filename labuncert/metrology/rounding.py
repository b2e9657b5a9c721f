"""Rounding for print. Stored values are never rounded."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, ROUND_UP, Context, Decimal

from .decimals import plain, to_decimal

# Wide enough for any float at any decimal place.
_WIDE = Context(prec=700)


@dataclass(frozen=True)
class Reported:
    """A value and its expanded uncertainty, rounded for print."""

    value: str
    U: str


def round_to_place(number: float | Decimal, place: int, mode: str = ROUND_HALF_UP) -> Decimal:
    """Round to a multiple of 10**place."""
    return to_decimal(number).quantize(Decimal(1).scaleb(place), mode, _WIDE)


def round_significant(number: float | Decimal, digits: int, mode: str = ROUND_HALF_UP) -> Decimal:
    """Round to significant digits.

    >>> round_significant(0.0996, 2)
    Decimal('0.10')
    """
    exact = to_decimal(number)
    if not exact:
        return Decimal(0)
    rounded = round_to_place(exact, exact.adjusted() - digits + 1, mode)
    # A carry, as from 0.0996 to 0.100, adds a digit that must go.
    return round_to_place(rounded, rounded.adjusted() - digits + 1)


def report(value: float | Decimal, U: float | Decimal, *, round_up: bool = False) -> Reported:
    """Give U to two significant digits, and the value to the same decimal place.

    >>> report(64.7716, 0.31996)
    Reported(value='64.77', U='0.32')
    """
    rounded = round_significant(U, 2, ROUND_UP if round_up else ROUND_HALF_UP)
    if not rounded:
        return Reported(plain(value), "0")
    return Reported(plain(round_to_place(value, rounded.adjusted() - 1)), plain(rounded))
