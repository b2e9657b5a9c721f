"""The results that a document can report."""

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result
from labuncert.documents.models import Document, Subject
from labuncert.documents.selectors import reported_in

from ..kinds import CERTIFICATE


def approved() -> QuerySet[Result]:
    """The approved results. `certificate` on each is the key of a valid certificate, or None."""
    certificates = Subject.objects.filter(
        record_type=Result._meta.label_lower,
        record_id=OuterRef("pk"),
        document__kind=CERTIFICATE.code,
        document__status=Document.Status.VALID,
    )
    results = bench.results().filter(status=Result.Status.APPROVED)
    # Not EXISTS, which PostgreSQL answers in a select list by reading every certificate.
    return results.annotate(certificate=Subquery(certificates.values("document")[:1]))


def chosen_for(document: Document) -> QuerySet[Result]:
    """The results that it was issued for. A protocol also has those that they are built on."""
    sources = document.content["body"].get("sources", ())
    return reported_in(document, Result.objects.exclude(number__in=sources))


def successors(document: Document) -> QuerySet[Result]:
    """The approved results that stand today for the document's samples and methods."""
    same = chosen_for(document).filter(
        sample=OuterRef("sample"), method=OuterRef("method"), variant=OuterRef("variant")
    )
    samples = chosen_for(document).values("sample")
    return approved().filter(Exists(same), sample__in=samples)
