"""The forms that issue and amend certificates and protocols."""

import json
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench import customers
from labuncert.bench.models import Customer, Result, Sample
from labuncert.core.fields import ReasonField, SuggestInput
from labuncert.core.models import AuditEntry
from labuncert.core.pages.forms import show_when
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from ..kinds import CERTIFICATE, PROTOCOL
from ..models import Lot
from ..review.forms import PickForm, ReasonsForm


class CertificateForm(ReasonsForm):
    """A certificate's customer and remarks, and the reason if it is an amendment."""

    customer = forms.CharField(
        label=_("Customer"),
        max_length=300,
        required=False,
        widget=SuggestInput(customers.names),
        help_text=_("If empty, the samples' customer."),
    )
    customer_contact = forms.CharField(
        label=_("Customer's contact"), max_length=300, required=False
    )
    remarks = forms.CharField(
        label=_("Remarks"),
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("Such as test conditions, or an opinion marked as one."),
    )

    def __init__(self, *, amending: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if amending:
            self.fields["reason"] = ReasonField(
                label=_("Reason for the amendment"), help_text=_("Printed on the new document.")
            )


class IssueForm(PickForm, CertificateForm):
    """A test certificate or a protocol for the ticked results. An amendment keeps its kind."""

    kind = forms.ChoiceField(
        label=_("Document"),
        choices=[(kind.code, kind.title) for kind in (CERTIFICATE, PROTOCOL)],
        initial=CERTIFICATE.code,
    )
    field_order = ["kind"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        show_when(self, "kind", dict.fromkeys(("customer", "customer_contact"), CERTIFICATE.code))
        self.fields["kind"].disabled = "reason" in self.fields


def amendment_defaults(document: Document) -> dict[str, Any]:
    """What the issuer typed last time. A customer that came from the records is read again."""
    body = document.content["body"]
    defaults = {"kind": document.kind, "remarks": body.get("remarks", "")}
    samples = Sample.objects.filter(
        pk__in=reported_in(document, Result.objects.all()).values("sample")
    )
    at_issue = AuditEntry.objects.filter(
        record_type=Sample._meta.label_lower,
        record_id__in=samples.values("pk"),
        sequence__lte=document.sequence,
    )
    contents = {entry.record_id: json.loads(entry.content) for entry in at_issue}
    given = {
        name: {content[name] for content in contents.values()}
        for name in ("customer", "customer_contact")
    }
    for lot in reported_in(document, Lot.objects.all()):
        entry = audit.entries(lot).filter(sequence__lte=document.sequence).last()
        key = json.loads(entry.content).get("customer") if entry else None
        given["customer"] |= set(
            Customer.objects.filter(pk=key or 0).values_list("name", flat=True)
        )
    if addressee := Customer.known_as(body.get("customer", "")):
        given["customer_contact"].add(addressee.contact)
        if any(customers.goes_by(addressee, name) for name in given["customer"]):
            given["customer"].add(body["customer"])
    for name, texts in given.items():
        if body.get(name) not in texts:
            defaults[name] = body.get(name, "")
    return defaults
