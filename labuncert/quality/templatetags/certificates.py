from django import template
from django.db.models import QuerySet

from labuncert.documents.models import Document
from labuncert.metrology.conformity import Decision

from ..issuing.bodies import (
    CertificateBody,
    CertifiedLot,
    CertifiedQuantity,
    Conformity,
    LotCertificateBody,
)
from ..issuing.layout import Layout
from ..mailing.selectors import is_for_customers
from ..models import Mailing

register = template.Library()
register.filter(is_for_customers)

_SIGNS: dict[Decision | None, str] = {
    Decision.PASS: "✓",
    Decision.CONDITIONAL_PASS: "⚠",
    Decision.CONDITIONAL_FAIL: "✗",
    Decision.FAIL: "✗",
}


@register.filter
def mailings(document: Document) -> QuerySet[Mailing]:
    """The letters in which a document was e-mailed, newest first."""
    return document.mailings.select_related("sent_by")


@register.filter
def layout(body: CertificateBody | LotCertificateBody) -> Layout:
    """A certificate's body, arranged for printing."""
    return Layout(body)


@register.filter
def lot_figures(lot: CertifiedLot) -> list[CertifiedQuantity]:
    """A lot's masses, and then its means."""
    return [*lot.get("masses", ()), *lot["means"]]


@register.filter
def decision_sign(conformity: Conformity) -> str:
    """The sign that goes before a decision's words, with its space."""
    sign = _SIGNS.get(conformity.get("decision"))
    return f"{sign}\N{NO-BREAK SPACE}" if sign else ""
