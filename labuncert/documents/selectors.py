from typing import Any, TypeVar

from django.apps import apps
from django.db.models import QuerySet

from labuncert.core.models import Record

from .models import Document, Subject

R = TypeVar("R", bound=Record)


def documents() -> QuerySet[Document]:
    """All documents, newest first, without loading their content."""
    return Document.objects.defer("content").select_related("issued_by")


def documents_about(model: type[Record], keys: Any) -> QuerySet[Document]:
    """The documents that report any of these records. `keys` is a list or a query of keys."""
    subjects = Subject.objects.filter(record_type=model._meta.label_lower, record_id__in=keys)
    return documents().filter(pk__in=subjects.values("document"))


def records_of(document: Document) -> list[Record]:
    """All the records that a document reports, by type and then by key."""
    labels = document.subjects.order_by("record_type").values_list("record_type", flat=True)
    return [
        record
        for label in labels.distinct()
        for record in reported_in(document, apps.get_model(label).objects.order_by("pk"))
    ]


def reported_in(document: Document, queryset: QuerySet[R]) -> QuerySet[R]:
    """The records of `queryset` that the document reports."""
    subjects = document.subjects.filter(record_type=queryset.model._meta.label_lower)
    return queryset.filter(pk__in=subjects.values("record_id"))
