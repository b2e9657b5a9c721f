"""Customers, and what their contracts allow between two laboratories' results."""

from typing import Any, TypedDict

from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DecimalText
from labuncert.core.models import AuditEntry, Record
from labuncert.methods.judgement import RULES
from labuncert.methods.models import Method

from .names import Named, name_key

MAX_CONTACTS = 20
MAX_CONTACT_LENGTH = 300


class Contact(TypedDict):
    """A person or office, as a certificate prints it. Either text may be empty."""

    name: str
    email: str


class Customer(Named):
    """Who samples are tested for, and certificates are addressed to."""

    name = models.CharField(_("name"), max_length=300, unique=True)
    # A list of `Contact`. Certificates default to the first.
    contacts = models.JSONField(_("contacts"), default=list, editable=False)
    language = models.CharField(
        _("language of documents"),
        max_length=10,
        blank=True,
        choices=settings.LANGUAGES,
        help_text=_("If empty, that of whoever issues them."),
    )
    second_language = models.CharField(
        _("second language of certificates"),
        max_length=10,
        blank=True,
        default="",
        choices=settings.LANGUAGES,
        help_text=_("Printed beside the first."),
    )
    rule = models.CharField(
        _("decision rule"),
        max_length=20,
        blank=True,
        choices=[(rule.value, label) for rule, label in RULES.items()],
        help_text=_(
            "For a material's limits, where the customer has none of its own. "
            "If empty, the specification's rule applies."
        ),
    )

    class Meta:
        verbose_name = _("customer")
        ordering = ["name"]

    @classmethod
    def known_as(cls, name: str) -> "Customer | None":
        """The customer that has that name, or else the last that had it.

        Old documents and other programs go on using a name after it is changed.
        """
        if not (key := name_key(name)):
            return None
        if customer := cls.named(name):
            return customer
        had_it = [pk for pk, former in cls.names_ever() if former == key]
        return cls.objects.get(pk=had_it[-1]).successor if had_it else None

    @classmethod
    def called_then(cls, name: str, sequence: int) -> "Customer | None":
        """The customer that had that name at an audit entry, or the one it was merged into."""
        entries = AuditEntry.objects.filter(record_type=cls._meta.label_lower).order_by()
        rows = sorted(entries.values_list("sequence", "record_id", "label"))
        names = {pk: name_key(label) for place, pk, label in rows if place <= sequence}
        had_it = [pk for pk, key in names.items() if key == name_key(name)]
        return cls.objects.get(pk=had_it[-1]).successor if had_it else None

    @classmethod
    def names_ever(cls) -> list[tuple[int, str]]:
        """Each customer's key with the `name_key` of every name that it has had, oldest first."""
        entries = AuditEntry.objects.filter(record_type=cls._meta.label_lower).order_by()
        rows = sorted(entries.values_list("sequence", "record_id", "label"))
        return [(pk, name_key(label)) for _sequence, pk, label in rows]

    @property
    def contact(self) -> str:
        """Its first contact as a certificate prints it, or ""."""
        return next((contact_text(item) for item in self.contacts), "")

    @property
    def emails(self) -> list[str]:
        """The e-mail addresses of its contacts, in their order."""
        return list(dict.fromkeys(item["email"] for item in self.contacts if item["email"]))

    @classmethod
    def history_lines(cls, name: str, value: Any) -> dict[str, str] | None:
        if name == "contacts":
            return {gettext("Contacts"): "; ".join(map(contact_text, value))}
        return None


def contact_text(contact: Contact) -> str:
    """A contact on one line."""
    return ", ".join(filter(None, (contact["name"], contact["email"])))


class DifferenceLimit(Record):
    """How far a buyer's result for one quantity may lie from ours, by the customer's contract."""

    customer = models.ForeignKey(
        Customer,
        models.PROTECT,
        editable=False,
        related_name="difference_limits",
        verbose_name=_("customer"),
    )
    method = models.ForeignKey(Method, models.PROTECT, related_name="+", verbose_name=_("method"))
    variant = models.CharField(
        _("quantity"),
        max_length=300,
        blank=True,
        help_text=_("Only for a method that measures several, such as ions."),
    )
    limit = DecimalText(_("greatest difference"), help_text=_("In the method's unit."))
    unit = models.CharField(_("unit"), max_length=30, editable=False, blank=True)
    standard = models.CharField(_("standard or contract"), max_length=200, blank=True)
    in_use = models.BooleanField(_("in use"), default=True)

    class Meta:
        verbose_name = _("limit for a buyer's result")
        ordering = ["method"]
        constraints = [
            models.UniqueConstraint(
                fields=["customer", "method", "variant"], name="one_difference_limit"
            )
        ]

    def __str__(self) -> str:
        return f"{self.customer}: {self.quantity}"

    @property
    def quantity(self) -> str:
        """The method, with the quantity if the method measures several."""
        return f"{self.method}: {_(self.variant)}" if self.variant else str(self.method)
