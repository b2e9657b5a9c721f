from django.db.models import Exists, OuterRef, QuerySet

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result
from labuncert.documents.models import Document, Subject
from labuncert.documents.selectors import documents_about, reported_in

from .kinds import CERTIFICATE


def awaiting_approval() -> QuerySet[Result]:
    return bench.results().filter(status=Result.Status.SUBMITTED).order_by("pk")


def approved() -> QuerySet[Result]:
    certificates = Subject.objects.filter(
        record_type=Result._meta.label_lower,
        record_id=OuterRef("pk"),
        document__kind=CERTIFICATE.code,
        document__status=Document.Status.VALID,
    )
    found = bench.results().filter(status=Result.Status.APPROVED)
    return found.annotate(certified=Exists(certificates))


def successors(document: Document) -> QuerySet[Result]:
    """The approved results that stand today for the document's samples and methods."""
    same = reported_in(document, Result.objects.all()).filter(
        sample=OuterRef("sample"), method=OuterRef("method"), variant=OuterRef("variant")
    )
    samples = reported_in(document, Result.objects.all()).values("sample")
    return approved().filter(Exists(same), sample__in=samples)


def documents_to_amend() -> QuerySet[Document]:
    """Valid documents that report a result which no longer stands."""
    gone = Result.objects.filter(status__in=Result.guard.final).values("pk")
    return documents_about(Result, gone).filter(status=Document.Status.VALID)
