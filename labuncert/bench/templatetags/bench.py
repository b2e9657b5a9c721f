from django import template
from django.utils.translation import gettext as _

from labuncert.core.models import Laboratory
from labuncert.methods import wording

from .. import selectors, sources
from ..models import Result

register = template.Library()


@register.filter
def flags(result: Result, laboratory: Laboratory) -> list[tuple[str, str]]:
    """Badges for what a reviewer should notice in a list."""
    found = result.calculation
    candidates = [
        (result.stands and sources.concerns(result, laboratory), "bad", _("Source changed")),
        (result.stands and selectors.holds_on(result, laboratory), "bad", _("On hold")),
        (result.control_id, "info", _("Control sample")),
        (wording.warnings(found), "warn", _("Warning")),
        (found.outcome == "median", "warn", _("Median")),
        (any(row.excluded for row in found.rows), "warn", _("Portion excluded")),
        (result.replaces_id, "off", _("Replaces another")),
        (result.late, "off", _("Late entry")),
    ]
    return [(tone, text) for applies, tone, text in candidates if applies]
