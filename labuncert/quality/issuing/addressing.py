"""Whom a certificate is addressed to, and in which language."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from labuncert.bench.customers import customers_of, goes_by
from labuncert.bench.models import Customer, Result, Sample
from labuncert.bench.models.names import name_key
from labuncert.core.errors import Refused
from labuncert.documents.models import Document

from ..lots.means import Mean
from ..models import Lot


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


def languages_for(subject: Lot | Iterable[Result], name: str = "") -> tuple[str, str]:
    """The first and second language of the named customer, or else of the subject's own.

    Each is "" where there is no one customer with such a language.
    """
    if name or isinstance(subject, Lot):
        customer = (
            subject.buyer if isinstance(subject, Lot) and not name else Customer.known_as(name)
        )
    else:
        owners = customers_of(result.sample for result in subject)
        customer = owners[0] if len(owners) == 1 else None
    return (customer.language, customer.second_language) if customer else ("", "")


def require_own_contract(to: Addressee, results: Iterable[Result]) -> None:
    """Refuse to give one customer the decisions of another's contract.

    Where the sample itself has changed hands, the result's query has been answered instead.
    """
    for result in results:
        key = result.limits.customer if result.limits else None
        if key and not goes_by(result.sample.customer_record, to.name):
            party = Customer.objects.get(pk=key).successor
            if party != to.record:
                raise Refused(
                    _(
                        "%(result)s is judged by the contract with %(party)s, so its certificate "
                        "cannot go to %(name)s. If the sample is theirs, correct its customer."
                    ),
                    "customer",
                    result=result,
                    party=party,
                    name=to.name,
                )


def passes_over_contract(to: Addressee, result: Result) -> bool:
    """Whether the material's limits judged it, though an addressee named at issue has its own.

    For the sample's own customer, the result's findings say so.
    """
    sample, applied = result.sample, result.limits
    if to.record in (None, sample.customer_record) or not sample.material:
        return False
    if applied is None or applied.customer:
        return False
    agreed = sample.material.limits_for(result.method_id, result.variant, to.record)
    return bool(agreed and agreed.customer)


def require_own_limits(lot: Lot, means: Iterable[Mean], name: str) -> None:
    """Refuse an addressee for whom other limits would judge the means of the lot."""
    customer = Customer.known_as(name)
    for mean in means:
        first, applied = mean.results[0], mean.judgement and mean.judgement.limits
        if applied != lot.limits_for(first.method_id, first.variant, customer):
            raise Refused(
                _("For %(name)s, other limits judge this lot. Make that the lot's customer first."),
                "customer",
                name=name,
            )
