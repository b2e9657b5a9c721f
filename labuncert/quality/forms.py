from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Result
from labuncert.core.fields import ReasonField
from labuncert.core.forms import SignedForm, show_when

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


class PickForm(forms.Form):
    results = TickedResults()

    @property
    def ticked(self) -> set[int] | None:
        """None until the user has made a choice."""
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


class CertificateForm(forms.Form):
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
    cause = ReasonField(label=_("Cause"), help_text="")
    action = ReasonField(label=_("Action taken"), help_text="")
