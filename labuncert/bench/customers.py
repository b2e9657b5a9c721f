"""Reading customers."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.core.records import audit

from .models import Customer, Sample
from .models.names import name_key


def customers() -> QuerySet[Customer]:
    """The customers that have not been merged into another."""
    return Customer.objects.filter(merged_into=None)


def names() -> list[str]:
    """The names that a form offers."""
    return list(customers().values_list("name", flat=True))


def new_customer_warning(name: str) -> str:
    """The warning to show before a customer is added, or "" if it is known or is the first."""
    if not name.strip() or not (known := names()) or Customer.known_as(name):
        return ""
    text = _("“%(name)s” is a new customer, so no contract's limits apply. Known: %(known)s.")
    return text % {"name": name, "known": "; ".join(get_close_matches(name, known, n=5, cutoff=0))}


def goes_by(customer: Customer | None, name: str) -> bool:
    """Whether the name is the customer's, or was before a renaming or merger. None has no name."""
    if customer is None:
        return not name.strip()
    return name_key(name) == name_key(customer.name) or Customer.known_as(name) == customer


def customers_of(samples: Iterable[Sample]) -> list[Customer]:
    """The customers that these samples name, each once."""
    return list(dict.fromkeys(filter(None, (sample.customer_record for sample in samples))))


def wrongly_linked() -> Iterator[Sample]:
    """The samples whose link, which an upgrade made outside the audit trail, belies their text."""
    sound = {*Customer.names_ever(), (None, "")}
    rows = Sample.objects.order_by().values_list("pk", "customer_record", "customer")
    for key in [pk for pk, link, text in rows.iterator() if (link, name_key(text)) not in sound]:
        entry = audit.entries(Sample(pk=key)).last()
        if entry and '"customer_record":' not in entry.content:
            yield Sample.objects.get(pk=key)
