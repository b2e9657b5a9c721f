from typing import Any, TypeVar

from django.apps import apps
from django.db.models import QuerySet

from labuncert.core.models import Record

from .models import Document, Subject

R = TypeVar("R", bound=Record)


def documents() -> QuerySet[Document]:
    return Document.objects.defer("content").select_related("issued_by")


def documents_about(model: type[Record], keys: Any) -> QuerySet[Document]:
    """`keys` is a list of primary keys, or a query for them."""
    subjects = Subject.objects.filter(record_type=model._meta.label_lower, record_id__in=keys)
    return documents().filter(pk__in=subjects.values("document"))


def records_of(document: Document) -> list[Record]:
    labels = document.subjects.order_by("record_type").values_list("record_type", flat=True)
    return [
        record
        for label in labels.distinct()
        for record in reported_in(document, apps.get_model(label).objects.order_by("pk"))
    ]


def reported_in(document: Document, queryset: QuerySet[R]) -> QuerySet[R]:
    subjects = document.subjects.filter(record_type=queryset.model._meta.label_lower)
    return queryset.filter(pk__in=subjects.values("record_id"))
