from typing import Any

from django import template

from labuncert.methods.definition import Span
from labuncert.methods.outline import span

from ..characterisation import pictures as curves
from ..characterisation.equation import Equation
from ..validation import pictures, wording

register = template.Library()
register.filter("histogram", pictures.histogram)
register.filter("drift", pictures.drift)


@register.filter
def tests(part: dict[str, Any]) -> list[wording.Line]:
    return list(wording.tests(part))


@register.filter
def ends(level: dict[str, Any]) -> str:
    return span(Span.read({key: end for key, end in level.items() if key != "level"}))


@register.filter
def error_curves(content: dict[str, Any]) -> list[str]:
    return curves.draw(Equation.read(content))
