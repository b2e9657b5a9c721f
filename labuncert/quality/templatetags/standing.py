"""Documents' examinations, for pages of the apps below this one."""

from collections.abc import Iterable

from django import template

from labuncert.documents.models import Document

from ..standing.documents import DocumentExamination, examine_document
from ..standing.watch import examine_listed

register = template.Library()
register.filter("examined_document", examine_document)


@register.filter
def examined_documents(documents: Iterable[Document]) -> list[DocumentExamination]:
    """Each document of a list, with the concerns that put it under review."""
    return examine_listed(list(documents))
