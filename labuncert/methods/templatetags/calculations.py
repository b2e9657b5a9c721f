"""`wording`, for templates."""

from typing import Any

from django import template

from labuncert.registry import statements

from .. import prompts, wording
from ..calculation import Calculation, Source, certificate_key
from ..curve_plots import curve_plots

register = template.Library()

for _function in (
    prompts.missing_figures,
    wording.outcome,
    wording.check,
    wording.warnings,
    wording.repeatability,
    wording.sensitivity_unit,
    wording.shares,
    wording.probability,
    wording.shared_errors,
    curve_plots,
):
    register.filter(_function)
register.filter("statement", wording.result)
register.filter("stated", statements.describe)


@register.filter
def calculation(stored: dict[str, Any]) -> Calculation:
    """A calculation, from its JSON in a document's body."""
    return Calculation.model_validate(stored)


@register.filter
def qualifier(calculation: Calculation) -> str:
    """What a calculation's ± stands for, or why there is none."""
    return wording.qualifier(calculation.reported, calculation.uncertainty)


@register.filter
def certificates(calculation: Calculation) -> list[tuple[str, Source]]:
    """Each CRM and calibration once, with the symbols of the inputs that rest on it."""
    keys: dict[str, list[str]] = {}
    for key, source in sorted(calculation.sources.items()):
        if source.statement:
            keys.setdefault(f"{source.record} {source.value}", []).append(key)
    return [
        (
            ", ".join(key.removesuffix(certificate_key("")) for key in same),
            calculation.sources[same[0]],
        )
        for same in keys.values()
    ]


@register.filter
def bar_width(share: float) -> str:
    """A share's size as a CSS percentage, at most 100."""
    return f"{min(abs(share), 1) * 100:.1f}"
