from django import template
from django.utils.translation import gettext as _

from labuncert.methods.levels import Span
from labuncert.methods.models import MethodVersion
from labuncert.methods.outline import span_text

from ..characterisation import pictures as curves
from ..characterisation.bodies import EquationDump
from ..characterisation.equation import Equation
from ..top_down.bodies import UncertaintyReview
from ..top_down.pictures import differences
from ..validation import pictures, wording
from ..validation.adoption import KEYS, bounds_in, outlived
from ..validation.analysis import computed_figures
from ..validation.bodies import PartFindings, ReportedLevel

register = template.Library()
register.filter("histogram", pictures.histogram)
register.filter("drift", pictures.drift)
register.filter("differences", differences)


@register.filter
def scale_of(review: UncertaintyReview) -> str:
    """The unit of a review's differences and uncertainties."""
    return f"% {_('of the level')}" if review["relative"] else review["unit"]


@register.filter
def tests(part: PartFindings) -> list[wording.Line]:
    """The rows of the table of tests, for a level's precision or trueness."""
    return list(wording.tests(part))


@register.filter
def any_group_has(part: PartFindings, key: str) -> bool:
    """Whether any group has a value under this key, so that its column is needed."""
    return any(group.get(key) is not None for group in part["groups"])


@register.filter
def adopted_figures(level: ReportedLevel) -> list[tuple[str, float, str, bool]]:
    """Each adopted figure's symbol, computed and adopted values, and whether it is relative."""
    return [
        (symbol, value, adopted, relative)
        for symbol, (value, relative) in computed_figures(level).items()
        if (adopted := level["adopted"].get(KEYS.get(symbol, "")))
    ]


@register.filter
def ends(level: dict[str, str]) -> str:
    """A level's interval in words, or nothing if it has no ends."""
    return span_text(Span.read({key: end for key, end in level.items() if key != "level"}))


@register.filter
def error_curves(content: EquationDump) -> list[str]:
    """The SVG charts of a stored equation."""
    return curves.draw(Equation.read(content))


@register.filter
def outlived_bounds(version: MethodVersion) -> list[str]:
    """Why studies no longer support the version's validated figures."""
    lapses = (
        outlived(adopted, level, stage.portions)
        for stage in version.definition.results.values()
        if stage.validated
        for adopted in [bounds_in(version, stage.variant({}))]
        for level in stage.validated.levels
    )
    return list(dict.fromkeys(text for _study, text in filter(None, lapses)))
