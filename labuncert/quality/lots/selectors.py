"""A lot's documents."""

from labuncert.documents.models import Document
from labuncert.documents.selectors import documents_about

from ..models import Lot


def lot_certificate(lot: Lot) -> Document | None:
    """The lot's valid certificate. It has at most one."""
    return documents_about(Lot, [lot.pk]).filter(status=Document.Status.VALID).first()
