"""Saving and merging customers, and making them from the names that old samples hold."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record

from ..models import Customer, DifferenceLimit, Sample
from ..models.customers import MAX_CONTACT_LENGTH, MAX_CONTACTS, Contact, contact_text
from ..models.names import name_key
from .materials import unit_of
from .names import MERGED, merge_named, move_terms, require_unmerged, save_named

_LINKED_AT_ONCE = 500


def get_or_add_customer(name: str, *, by: User) -> Customer | None:
    """The customer known by that name, added if it is new. No name gives None."""
    if not (name := " ".join(name.split())):
        return None
    return Customer.known_as(name) or save_record(Customer(name=name), by=by)


@audit.writing()
def save_customer(
    *, customer: Customer, by: User, contacts: Sequence[Contact] | None = None, reason: str = ""
) -> Customer:
    """Add a customer, or change one with a reason. With no `contacts`, it keeps those it has."""
    if contacts is not None:
        customer.contacts = _checked(contacts)
    if customer.second_language and customer.language in ("", customer.second_language):
        raise Refused(_("A second language needs another one as the first."), "second_language")
    return save_named(customer, taken=_("Another customer has this name."), by=by, reason=reason)


def _checked(contacts: Sequence[Contact]) -> list[Contact]:
    tidy = [Contact(name=" ".join(c["name"].split()), email=c["email"].strip()) for c in contacts]
    tidy = [contact for contact in tidy if contact_text(contact)]
    if len(tidy) > MAX_CONTACTS or any(len(contact_text(c)) > MAX_CONTACT_LENGTH for c in tidy):
        raise Refused(
            _("Give up to %(limit)s contacts, each of up to %(length)s characters."),
            "contacts",
            limit=MAX_CONTACTS,
            length=MAX_CONTACT_LENGTH,
        )
    for email in filter(None, (contact["email"] for contact in tidy)):
        try:
            validate_email(email)
        except ValidationError:
            raise Refused(_("“%(text)s” is no e-mail address."), "contacts", text=email) from None
    return tidy


@audit.writing()
def merge_customer(*, customer: Customer, into: Customer, by: User, reason: str) -> Customer:
    """Move a customer's samples to another, with the contacts and terms which that one lacks."""
    into = merge_named(customer, into, link="customer_record", by=by, reason=reason)
    for terms, key in (
        (customer.specifications.all(), ("material", "method", "variant")),
        (customer.difference_limits.all(), ("method", "variant")),
    ):
        move_terms(terms, "customer", into, key=key, by=by, reason=reason)
    more = [contact for contact in customer.contacts if contact not in into.contacts]
    into.contacts = [*into.contacts, *more][:MAX_CONTACTS]
    if not into.language:
        into.language, into.second_language = customer.language, customer.second_language
    into.rule = into.rule or customer.rule
    return audit.save(into, MERGED, by=by, reason=reason)


@audit.writing()
def save_difference_limit(*, limit: DifferenceLimit, by: User, reason: str = "") -> DifferenceLimit:
    """Add or correct a contract's limit for a buyer's result, in the method's unit."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    require_unmerged(limit.customer)
    limit.clean_fields(exclude=["unit"])
    if Decimal(limit.limit) <= 0:
        raise Refused(_("The limit must be above zero."), "limit")
    others = limit.customer.difference_limits.exclude(pk=limit.pk)
    if others.filter(method=limit.method, variant=limit.variant).exists():
        raise Refused(_("This customer already has a limit for that. Edit that one."), "method")
    if limit.in_use:
        limit.unit = unit_of(limit.method, limit.variant)
    return save_record(limit, by=by, reason=reason)


def adopt_typed_customers() -> None:
    """After an upgrade, make a customer of each name that samples hold only as text.

    The samples gain a link, which none of their audit entries covers, and change in nothing else.
    `bench.customers.wrongly_linked` checks those links.
    """
    unlinked = Sample.objects.filter(customer_record=None).exclude(customer="")
    by_name = defaultdict(list)
    for row in unlinked.order_by("-pk").values_list("pk", "customer", "customer_contact"):
        by_name[name_key(row[1])].append(row)
    by_name.pop("", None)
    if not by_name:
        return
    with audit.writing():
        for rows in by_name.values():
            keys, spellings, contacts = zip(*rows, strict=True)
            customer = Customer.known_as(spellings[0]) or _from_samples(spellings, contacts)
            for start in range(0, len(keys), _LINKED_AT_ONCE):
                batch = Sample.objects.filter(pk__in=keys[start : start + _LINKED_AT_ONCE])
                batch.update(customer_record=customer)


def _from_samples(spellings: Sequence[str], contacts: Sequence[str]) -> Customer:
    """It takes the commonest spelling, and the samples' contacts, the latest first."""
    name = Counter(" ".join(text.split()) for text in spellings).most_common(1)[0][0]
    texts = dict.fromkeys(" ".join(text.split()) for text in contacts if text.strip())
    listed = [Contact(name=text, email="") for text in texts][:MAX_CONTACTS]
    customer = Customer(name=name, contacts=listed)
    return audit.save(customer, gettext_noop("made from samples"), by=None)
