from datetime import timedelta

from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.utils.text import capfirst

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result
from labuncert.core.models import Laboratory
from labuncert.documents.models import Document, Subject
from labuncert.documents.selectors import documents_about, reported_in
from labuncert.registry.models import WARNING_DAYS
from labuncert.registry.selectors import Due, falling_due
from labuncert.verification.models import Qualification

from .kinds import CERTIFICATE
from .models import Lot


def awaiting_approval() -> QuerySet[Result]:
    """The submitted results, oldest first."""
    return bench.results().filter(status=Result.Status.SUBMITTED).order_by("pk")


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


def successors(document: Document) -> QuerySet[Result]:
    """The approved results that stand today for the document's samples and methods."""
    same = reported_in(document, Result.objects.all()).filter(
        sample=OuterRef("sample"), method=OuterRef("method"), variant=OuterRef("variant")
    )
    samples = reported_in(document, Result.objects.all()).values("sample")
    return approved().filter(Exists(same), sample__in=samples)


def lot_certificate(lot: Lot) -> Document | None:
    """The lot's valid certificate. It has at most one."""
    return documents_about(Lot, [lot.pk]).filter(status=Document.Status.VALID).first()


def everything_due() -> list[Due]:
    """The certificates, CRMs, titrants and qualifications that are falling due, earliest first."""
    horizon = Laboratory.load().today() + timedelta(days=WARNING_DAYS)
    qualifications = Qualification.objects.filter(user__is_active=True).select_related("user")
    latest = {item.user_id: item for item in qualifications.order_by("valid_until")}
    name = str(capfirst(Qualification._meta.verbose_name))
    due = [
        Due(item, name, item.valid_until) for item in latest.values() if item.valid_until <= horizon
    ]
    return sorted([*falling_due(), *due], key=lambda item: item.last_day)
