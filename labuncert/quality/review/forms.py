"""The forms with which a manager picks results, and answers their queries."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Result
from labuncert.core.fields import ReasonField
from labuncert.core.pages.forms import SignedForm

from ..issuing.services import MAX_RESULTS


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
    """Approves with a password, or returns with a reason.

    With nothing ticked, it approves the sound results that the page showed.
    """

    reason = ReasonField(label=_("Reason for returning"), help_text="")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.returning = "return" in self.data
        if self.is_bound and not self.returning and not self["results"].data:
            self.fields["results"].required = False
        self.fields["password" if self.returning else "reason"].required = False

    def clean(self) -> None:
        if self.returning:
            return
        if self.cleaned_data.get("results") == []:
            self.cleaned_data["results"] = TickedResults().clean(self.data.get("sound", "").split())
        super().clean()
