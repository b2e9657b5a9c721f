from typing import Any

from django import template

from labuncert.bench.models import Sample

from ..buyers.comparing import comparisons
from ..models import Lot

register = template.Library()


@register.inclusion_tag("quality/buyer_results.html")
def buyer_results(subject: Sample | Lot) -> dict[str, Any]:
    """The buyer's results for a sample or lot beside ours, if it has any."""
    return {"comparisons": comparisons(subject)}
