from typing import Any

from django import template

from labuncert.core.models import Record

from .. import selectors

register = template.Library()


@register.inclusion_tag("documents/about.html")
def documents_about(record: Record) -> dict[str, Any]:
    return {"rows": selectors.documents_about(type(record), [record.pk])}
