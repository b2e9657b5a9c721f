from typing import Any

from django import template

from labuncert.methods.definition import Span
from labuncert.methods.models import MethodVersion
from labuncert.methods.outline import span

from ..characterisation import pictures as curves
from ..characterisation.equation import Equation
from ..validation import pictures, wording
from ..validation.adoption import KEYS, bounds_in, outlived
from ..validation.analysis import computed

register = template.Library()
register.filter("histogram", pictures.histogram)
register.filter("drift", pictures.drift)


@register.filter
def tests(part: dict[str, Any]) -> list[wording.Line]:
    return list(wording.tests(part))


@register.filter
def any_group_has(part: dict[str, Any], key: str) -> bool:
    return any(group.get(key) is not None for group in part["groups"])


@register.filter
def adopted_figures(level: dict[str, Any]) -> list[tuple[str, float, str, bool]]:
    """Each adopted figure's symbol, computed and adopted values, and whether it is relative."""
    return [
        (symbol, value, adopted, relative)
        for symbol, (value, relative) in computed(level).items()
        if (adopted := level["adopted"].get(KEYS.get(symbol)))
    ]


@register.filter
def ends(level: dict[str, Any]) -> str:
    return span(Span.read({key: end for key, end in level.items() if key != "level"}))


@register.filter
def error_curves(content: dict[str, Any]) -> list[str]:
    return curves.draw(Equation.read(content))


@register.filter
def outlived_bounds(version: MethodVersion) -> list[str]:
    """Why studies no longer support the version's validated figures."""
    stage, adopted = version.definition.determination, bounds_in(version)
    levels = stage.validated.levels if stage.validated else ()
    lapses = filter(None, (outlived(adopted, level, stage.portions) for level in levels))
    return list(dict.fromkeys(text for _study, text in lapses))
