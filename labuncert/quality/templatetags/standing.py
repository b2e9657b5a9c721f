"""Documents' examinations, for pages of the apps below this one."""

from collections.abc import Iterable

from django import template

from labuncert.documents.models import Document

from ..standing.documents import DocumentExamination, examine_document
from ..standing.watch import UnderReview, examine_listed

register = template.Library()
register.filter("examined_document", examine_document)


@register.filter
def examined_documents(
    documents: Iterable[Document], known: UnderReview | None = None
) -> list[DocumentExamination]:
    """Each document of a list, with its concerns. `known` may already show that none has any."""
    if known and not (known.examinations or known.unexamined):
        return [DocumentExamination(item, []) for item in documents]
    return examine_listed(list(documents))
