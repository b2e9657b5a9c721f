"""Whom a document may be e-mailed to."""

from labuncert.bench.customers import customers_of
from labuncert.bench.models import Customer, Result
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from ..kinds import CERTIFICATE, LOT_CERTIFICATE, PROTOCOL


def is_for_customers(document: Document) -> bool:
    """Whether it is of a kind that customers receive."""
    return document.type in (CERTIFICATE, LOT_CERTIFICATE, PROTOCOL)


def customer_of(document: Document) -> Customer | None:
    """A certificate's addressee, or the one customer of all the samples in a protocol."""
    if document.type == PROTOCOL:
        results = reported_in(document, Result.objects.select_related("sample__customer_record"))
        owners = customers_of(result.sample for result in results)
        return owners[0] if len(owners) == 1 else None
    if not is_for_customers(document):
        return None
    # Another customer may have taken the name since.
    name = document.content["body"]["customer"]
    return Customer.called_then(name, document.sequence) or Customer.known_as(name)
