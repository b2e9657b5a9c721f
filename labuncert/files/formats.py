"""Excel's number formats: what a cell of XLSX or XLS shows."""

import operator
import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from .cells import Broken, dated_cell, exact, figure_cell

EPOCHS = {False: datetime.fromisoformat("1899-12-30"), True: datetime.fromisoformat("1904-01-01")}

# A format's codes and literal texts, in their order.
Pieces = tuple[str, ...]

_PIECE = re.compile(
    r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[-+]|y+|m+|d+|h+|s+|.', re.IGNORECASE
)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip
_DIGITS = frozenset("0#?")
_ROUNDING = Context(prec=700, rounding=ROUND_HALF_UP)


@lru_cache(maxsize=20_000)
def formatted(value: float, code: str, from_1904: bool = False) -> str:
    """The cell that holds a number under a format.

    >>> formatted(42.0, "0000"), formatted(0.6477, "0.00%"), formatted(45734.0, "dd.mm.yyyy")
    ('0042', '64.77%', '18.03.2025')
    """
    number = exact(value)
    if not number.is_finite():
        return Broken("#NUM!")
    pieces, signed = _section(code, number)
    if letters := _date_letters(pieces):
        try:
            moment = EPOCHS[from_1904] + timedelta(seconds=round(value * 86400))
        except OverflowError:
            return Broken("###")
        shown, shows_time = _date_text(moment, pieces), bool({"h", "s"} & {*letters.values()})
        return dated_cell(moment, shown, has_day=value >= 2, shows_time=shows_time)
    number = number.scaleb(2 * pieces.count("%"))
    return figure_cell(number, "-" * (signed and number < 0) + _number_text(abs(number), pieces))


@lru_cache(maxsize=500)
def _sections(code: str) -> list[Pieces]:
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(code[:255] or "General"):
        if piece == ";":
            sections.append([])
        else:
            sections[-1].append(piece)
    return [tuple(section) for section in sections if "@" not in section] or [("General",)]


def _section(code: str, number: Decimal) -> tuple[Pieces, bool]:
    """The part of the format for this number, and whether it leaves the minus sign to us."""
    sections = _sections(code)
    if len(sections) == 1:
        return sections[0], True
    conditions = [next(filter(None, map(_CONDITION.fullmatch, part)), None) for part in sections]
    if any(conditions):
        for section, test in zip(sections, conditions, strict=True):
            if test is None or _COMPARISONS[test[1]](number, Decimal(test[2])):
                return section, True
        return ("General",), True
    if number < 0:
        return sections[1], False
    return sections[2 if not number and len(sections) > 2 else 0], True


def _literal(piece: str) -> str:
    if piece[0] in '"\\':
        return piece[1:].removesuffix('"') if piece[0] == '"' else piece[1:]
    return "" if piece[0] in "[_*" else piece


def _number_text(number: Decimal, pieces: Pieces) -> str:
    places = [n for n, piece in enumerate(pieces) if piece in _DIGITS]
    if not places:
        return "".join(f"{number:f}" if t.lower() == "general" else _literal(t) for t in pieces)
    start = places[0] - (pieces[places[0] - 1 : places[0]] == (".",))
    body = pieces[start : places[-1] + 1]
    before, after = ("".join(map(_literal, t)) for t in (pieces[:start], pieces[places[-1] + 1 :]))
    # A fraction, or a number in thousands, is shown as it is held.
    if ("/" in body and "?" in body) or after.startswith(","):
        return f"{number:f}"
    power = ""
    if marks := [n for n, piece in enumerate(body) if piece.lower() in ("e+", "e-")]:
        exponent = number.adjusted() if number else 0
        body, number, power = body[: marks[0]], number.scaleb(-exponent), f"E{exponent:+03}"
    point = body.index(".") if "." in body else len(body)
    decimals = [piece for piece in body[point:] if piece in _DIGITS]
    rounded = number.quantize(Decimal(1).scaleb(-len(decimals)), context=_ROUNDING)
    whole, _point, fraction = f"{rounded:f}".partition(".")
    fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")
    whole = _whole_text(whole.lstrip("0"), body[:point]) or "0"
    return f"{before}{whole}{'.' * bool(fraction)}{fraction}{power}{after}"


def _whole_text(digits: str, pieces: Pieces) -> str:
    """Digits laid into a pattern such as 00-000, from the right."""
    text = ""
    for piece in reversed(pieces):
        if piece in _DIGITS:
            text, digits = (digits[-1:] or "0" * (piece == "0")) + text, digits[:-1]
        elif piece != ",":
            text = _literal(piece) + text
    return digits + text


@lru_cache(maxsize=500)
def _date_letters(pieces: Pieces) -> dict[int, str]:
    """Which part of a date each piece is, by its index. Minutes are "n"."""
    letters = {
        n: piece.lower().strip("[")[0]
        for n, piece in enumerate(pieces)
        if re.fullmatch(r"[ymdhs]+|\[[hms]+\]", piece.lower())
    }
    order = "".join(letters.values())
    return dict(zip(letters, re.sub("(?<=h)m|m(?=s)", "n", order), strict=True))


def _date_text(moment: datetime, pieces: Pieces) -> str:
    texts, hour = [*map(_literal, pieces)], moment.hour
    for n, piece in enumerate(pieces):
        if piece.upper() == "AM/PM":
            texts[n], hour = "PM" if moment.hour > 11 else "AM", (moment.hour - 1) % 12 + 1
    values = {"m": moment.month, "d": moment.day, "h": hour, "n": moment.minute, "s": moment.second}
    for n, letter in _date_letters(pieces).items():
        width = len(pieces[n].strip("[]"))
        if letter == "y":
            texts[n] = str(moment.year)[-2 if width < 3 else 0 :]
        elif width > 2:
            texts[n] = format(moment, "%a" if letter == "d" else "%b" if width == 3 else "%B")
        else:
            texts[n] = str(values[letter]).zfill(width)
    return "".join(texts)
