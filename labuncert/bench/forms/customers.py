"""The forms for customers and their limits for a buyer's result."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.pages.forms import ReasonForm, RecordForm, RowsForm
from labuncert.core.pages.formsets import Row, rows

from ..customers import customers
from ..models import Customer, DifferenceLimit
from ..models.customers import MAX_CONTACT_LENGTH, MAX_CONTACTS, Contact
from .quantities import offer_quantities


class ContactRow(Row):
    """One contact."""

    key_fields = ("name", "email")
    name = forms.CharField(
        label=_("Name and address"), max_length=MAX_CONTACT_LENGTH, required=False
    )
    email = forms.EmailField(label=_("E-mail address"), required=False)


class CustomerForm(RowsForm, RecordForm[Customer]):
    """A customer's details and contacts."""

    named_by = "name"
    rows_title = _("Contacts")
    rows_help = _("Certificates name the first, unless the sample has a contact of its own.")

    class Meta(RecordForm.Meta):
        model = Customer
        fields = ["name", "language", "second_language", "rule"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rows = rows(
            ContactRow, "contacts", kwargs.get("data"), self.instance.contacts, MAX_CONTACTS
        )

    @property
    def contacts(self) -> list[Contact]:
        """The contacts that were typed, in their order."""
        typed = (row.cleaned_data for row in self.rows.filled)
        return [Contact(name=row["name"], email=row["email"]) for row in typed]


class CustomerMergeForm(ReasonForm):
    """Asks which customer to merge into, and why."""

    into = forms.ModelChoiceField(customers(), label=_("Merge it into"))
    field_order = ["into"]


class DifferenceLimitForm(RecordForm[DifferenceLimit]):
    """A contract's limit for the difference between a buyer's result and ours."""

    class Meta(RecordForm.Meta):
        model = DifferenceLimit
        fields = ["method", "variant", "limit", "standard", "in_use"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        offer_quantities(self)
