"""The forms that grant and revoke authorisations."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import MomentField
from labuncert.core.models import Role, User
from labuncert.core.pages.forms import ReasonForm, RecordForm
from labuncert.core.records.attachments import UploadField
from labuncert.methods.selectors import methods_in_use

from ..models import Authorisation


class AuthorisationForm(RecordForm[Authorisation]):
    """One analyst's authorisation, for one method or several."""

    user = forms.ModelChoiceField(User.objects.none(), label=_("Analyst"))
    upload = UploadField(label=_("File"))
    methods = forms.ModelMultipleChoiceField(
        methods_in_use(), label=_("Methods"), widget=forms.CheckboxSelectMultiple
    )

    class Meta(RecordForm.Meta):
        model = Authorisation
        fields = ["user", "is_trainee", "valid_from", "valid_until", "evidence"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        analysts = [user.pk for user in User.objects.all() if user.has_role(Role.ANALYST)]
        self.fields["user"].queryset = User.objects.filter(pk__in=analysts)  # type: ignore[attr-defined]


class RevocationForm(ReasonForm):
    """From when an authorisation is revoked, and why."""

    since = MomentField(
        label=_("Revoked from"),
        required=False,
        help_text=_("If empty, now. An earlier time queries the analyst's results since then."),
    )
    field_order = ["since"]
