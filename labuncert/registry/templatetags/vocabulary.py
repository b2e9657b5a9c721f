from typing import Any

from django import template

from .. import vocabulary

register = template.Library()


@register.inclusion_tag("registry/terms.html")
def terms() -> dict[str, Any]:
    """The lists that a TermField suggests from."""
    return {
        "lists": {"kinds": vocabulary.instrument_kinds(), "components": vocabulary.components()}
    }
