"""Whom a certificate is addressed to, and in which language."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from labuncert.bench.customers import customers_of, goes_by
from labuncert.bench.models import Customer, Result, Sample
from labuncert.bench.models.names import name_key
from labuncert.core.errors import Refused
from labuncert.documents.models import Document
from labuncert.methods.judgement import Limits


@dataclass(frozen=True)
class Addressee:
    """What a certificate prints of its customer. A name that is typed at issue makes no record."""

    name: str
    contact: str
    record: Customer | None


def addressee(
    samples: Sequence[Sample], name: str = "", contact: str = "", replaces: Document | None = None
) -> Addressee:
    """What the issuer typed, completed from the samples and from the customer's record."""
    owners = customers_of(samples)
    if len(owners) > 1:
        raise Refused(
            _("These samples belong to different customers: %(names)s. Issue one for each."),
            names="; ".join(map(str, owners)),
        )
    owner = next(iter(owners), None)
    record = Customer.known_as(name) if name else owner
    name = record.name if record else name
    before = replaces.content["body"] if replaces else {}
    # A contact belongs to its customer, whether it comes from the sample or the old document.
    if contact == before.get("customer_contact") and not (
        name_key(name) == name_key(before["customer"])
        or (record and goes_by(record, before["customer"]))
    ):
        contact = ""
    if not contact and owner in (None, record):
        contact = next(s.customer_contact for s in samples if s.customer_record == owner)
    return Addressee(name, contact or (record.contact if record else ""), record)


def language_for(samples: Iterable[Sample], name: str = "") -> str:
    """The language of the customer that is named, or else of the samples' own. It may be ""."""
    records = [Customer.known_as(name)] if name else customers_of(samples)
    return records[0].language if len(records) == 1 and records[0] else ""


def require_own_contract(to: Addressee, results: Iterable[Result]) -> None:
    """Refuse to give one customer the decisions of another's contract.

    Where the sample itself has changed hands, the result's query has been answered instead.
    """
    for result in results:
        if not goes_by(result.sample.customer_record, to.name):
            require_own_limits(to, result.limits, str(result))


def require_own_limits(to: Addressee, limits: Limits | None, subject: str) -> None:
    """Refuse limits that were agreed with anyone but the addressee."""
    if limits and limits.customer:
        party = Customer.objects.get(pk=limits.customer).successor
        if party != to.record:
            raise Refused(
                _(
                    "%(subject)s is judged by the contract with %(party)s, so its certificate "
                    "cannot go to %(name)s. If it is theirs, correct its customer first."
                ),
                "customer",
                subject=subject,
                party=party,
                name=to.name,
            )
