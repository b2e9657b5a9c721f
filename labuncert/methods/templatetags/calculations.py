"""`wording`, for templates."""

from typing import Any

from django import template

from labuncert.registry import statements

from .. import wording
from ..calculation import Calculation, Source, certificate_key

register = template.Library()

for _function in (
    wording.outcome,
    wording.check,
    wording.warnings,
    wording.repeatability,
    wording.sensitivity_unit,
    wording.shares,
    wording.probability,
):
    register.filter(_function)
register.filter("statement", wording.result)
register.filter("stated", statements.describe)


@register.filter
def calculation(stored: dict[str, Any]) -> Calculation:
    return Calculation.model_validate(stored)


@register.filter
def qualifier(found: Calculation) -> str:
    return wording.qualifier(found.reported, found.uncertainty)


@register.filter
def certificates(found: Calculation) -> list[tuple[str, Source]]:
    """Each CRM and calibration once, with the symbols of the inputs that rest on it."""
    keys: dict[str, list[str]] = {}
    for key, source in sorted(found.sources.items()):
        if source.statement:
            keys.setdefault(f"{source.record} {source.value}", []).append(key)
    return [
        (", ".join(key.removesuffix(certificate_key("")) for key in same), found.sources[same[0]])
        for same in keys.values()
    ]


@register.filter
def bar_width(share: float) -> str:
    return f"{min(abs(share), 1) * 100:.1f}"
