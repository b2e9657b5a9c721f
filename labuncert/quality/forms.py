import json
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Result, Sample
from labuncert.core.fields import ReasonField
from labuncert.core.forms import SignedForm, show_when
from labuncert.core.models import AuditEntry
from labuncert.documents.models import Document
from labuncert.documents.selectors import reported_in

from .kinds import CERTIFICATE, PROTOCOL
from .services.issuing import MAX_RESULTS


class TickedResults(forms.Field):
    """Check boxes valued "key:revision", so that a decision is about what the user saw."""

    widget = forms.MultipleHiddenInput
    default_error_messages = {"required": _("Tick at least one result.")}

    def to_python(self, value: Any) -> list[Result]:
        try:
            seen = {int(pk): int(revision) for pk, revision in (v.split(":") for v in value or ())}
        except ValueError:
            raise forms.ValidationError(self.error_messages["required"]) from None
        keys = [pk for pk in seen if 0 < pk < 2**63]
        if len(keys) > MAX_RESULTS:
            raise forms.ValidationError(
                _("Tick from 1 to %(limit)s results."), params={"limit": MAX_RESULTS}
            )
        results = list(Result.objects.filter(pk__in=keys).order_by("pk"))
        for result in results:
            result.revision = seen[result.pk]
        return results


class ReasonsForm(forms.Form):
    """A form that also reads the answers to queries, whose inputs stand beside their results."""

    def clean(self) -> dict[str, Any] | None:
        names = (name for name in self.data if name.startswith("reason-"))
        self.cleaned_data["reasons"] = {
            name.removeprefix("reason-"): ReasonField(required=False).clean(self.data[name])
            for name in names
        }
        return super().clean()


class PickForm(ReasonsForm):
    """A form that acts on the results ticked in a list."""

    results = TickedResults()

    @property
    def ticked(self) -> set[int] | None:
        """The keys of the ticked results, or None until the form has been sent."""
        if not self.is_bound:
            return None
        keys = (value.partition(":")[0] for value in self["results"].data)
        return {int(key) for key in keys if key.isdecimal()}


class ReviewForm(PickForm, SignedForm):
    """Approves with a password, or returns with a reason."""

    reason = ReasonField(label=_("Reason for returning"), help_text="")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.returning = "return" in self.data
        self.fields["password" if self.returning else "reason"].required = False

    def clean(self) -> None:
        if not self.returning:
            super().clean()


class CertificateForm(ReasonsForm):
    """A certificate's customer and remarks, and the reason if it is an amendment."""

    customer = forms.CharField(
        label=_("Customer"),
        max_length=300,
        required=False,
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


class LiftForm(forms.Form):
    """Why a hold is lifted. `seen` is the key of the newest result when the page was opened."""

    cause = ReasonField(label=_("Cause"), help_text="")
    action = ReasonField(label=_("Action taken"), help_text="")
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=0)


def amendment_defaults(document: Document) -> dict[str, Any]:
    """What the issuer typed last time. A customer that came from the samples is read again."""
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
    for name in ("customer", "customer_contact"):
        if body.get(name) not in {content[name] for content in contents.values()}:
            defaults[name] = body.get(name, "")
    return defaults
