from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Customer
from labuncert.bench.models.customers import contact_text


class MailingForm(forms.Form):
    """Which of a customer's contacts get a document, and with what words."""

    to = forms.MultipleChoiceField(label=_("Recipients"), widget=forms.CheckboxSelectMultiple)
    message = forms.CharField(
        label=_("Message"),
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text=_("The letter names the document in its own language, below your message."),
    )

    def __init__(self, customer: Customer, **kwargs: Any) -> None:
        super().__init__(initial={"to": customer.emails}, **kwargs)
        contacts = {
            item["email"]: contact_text(item) for item in customer.contacts if item["email"]
        }
        self.fields["to"].choices = contacts.items()  # type: ignore[attr-defined]
