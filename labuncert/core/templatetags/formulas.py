"""Formulas set as they are written on paper, in HTML that PDFs can show too."""

from django import template
from django.utils.html import escape, format_html
from django.utils.safestring import mark_safe

from labuncert.metrology.errors import FormulaError
from labuncert.metrology.parser import Step, parse_steps

from .figures import number
from .records import symbol

register = template.Library()

# How tightly a piece holds together.
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)
_Piece = tuple[str, int]


@register.filter
def typeset(text: str) -> str:
    """A formula as HTML with fractions and powers, or as code if it cannot be parsed."""
    try:
        steps = parse_steps(text)
    except FormulaError:
        return format_html("<code>{}</code>", text)
    pieces: list[_Piece] = []
    for step in steps:
        pieces.append(_set(step, [pieces[index] for index in step.operands]))
    markup = mark_safe(pieces[-1][0])  # noqa: S308 - names are escaped in _set
    return format_html('<span class="math" role="math" aria-label="{}">{}</span>', text, markup)


@register.filter
def marked(text: str, position: int) -> str:
    """The formula's text with one character marked, counting from 1."""
    before, at, after = text[: position - 1], text[position - 1 : position], text[position:]
    return format_html('<code class="marked">{}<mark>{}</mark>{}</code>', before, at or " ", after)


def _set(step: Step, operands: list[_Piece]) -> _Piece:
    if step.op == "name":
        return symbol(step.text), _ATOM
    if step.op == "number":
        return escape(step.text if "e" in step.text.lower() else number(step.text)), _ATOM
    if step.op == "pi":
        return "π", _ATOM
    a, b = operands[0], operands[-1]
    if step.op == "+":
        return f"{a[0]} + {b[0]}", _SUM
    if step.op == "-":
        return f"{a[0]} − {_within(b, _PRODUCT)}", _SUM
    if step.op == "neg":
        return f"−{_within(a, _PRODUCT)}", _SUM
    if step.op == "*":
        first = a[0] if a[0].startswith("−") and " " not in a[0] else _within(a, _PRODUCT)
        return f"{first}\N{THIN SPACE}·\N{THIN SPACE}{_within(b, _PRODUCT)}", _PRODUCT
    if step.op == "/":
        return f'<span class="fraction"><span>{a[0]}</span><span>{b[0]}</span></span>', _FRACTION
    if step.op == "^":
        return f"{_within(a, _ATOM)}<sup>{b[0]}</sup>", _POWER
    if step.op == "sqrt":
        return f'√<span class="root">{a[0]}</span>', _POWER
    return (f"|{a[0]}|" if step.op == "abs" else f"{step.op}({a[0]})"), _ATOM


def _within(piece: _Piece, strength: int) -> str:
    return piece[0] if piece[1] >= strength else f"({piece[0]})"
