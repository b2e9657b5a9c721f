from typing import Any

from django import template

from labuncert.core.models import Record

from .. import selectors

register = template.Library()


@register.inclusion_tag("documents/about.html")
def documents_about(record: Record) -> dict[str, Any]:
    """List the documents that report a record."""
    return {"rows": selectors.documents_about(type(record), [record.pk])}
