"""Forms for users and the laboratory."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib.auth.forms import SetPasswordMixin
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _

from ..models import Laboratory, Role, User
from ..pages.forms import RecordForm
from .services import setup_code


@cache
def _zones() -> list[tuple[str, str]]:
    # Etc/GMT+2 is two hours west of Greenwich, which nobody expects.
    names = [name for name in available_timezones() if "/" in name and "Etc/" not in name]
    return [(name, name.replace("_", " ")) for name in ["UTC", *sorted(names)]]


class LaboratoryForm(RecordForm[Laboratory]):
    """The laboratory's details and logo."""

    upload = forms.FileField(label=_("Logo"), required=False, help_text=_("A PNG or JPEG picture."))
    remove_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    class Meta(RecordForm.Meta):
        model = Laboratory
        fields = [
            "name",
            "address",
            "contact",
            "web_address",
            "time_zone",
            "shift_starts",
            "allow_self_approval",
            "require_authorisation",
            "second_person_publishes",
            "control_each_shift",
            "control_every",
        ]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["time_zone"].widget = forms.Select(choices=_zones())
        if not self.instance.logo_id:
            del self.fields["remove_logo"]


class UserForm(RecordForm[User]):
    """A user's details and roles, without the password."""

    named_by = "username"
    roles = forms.MultipleChoiceField(
        label=_("Roles"), choices=Role.choices, widget=forms.CheckboxSelectMultiple
    )

    class Meta(RecordForm.Meta):
        model = User
        fields = ["username", "full_name", "position", "email", "roles", "is_active"]


class NewUserForm(SetPasswordMixin, UserForm):  # type: ignore[type-arg]
    """A new user's details and roles, with a first password."""

    password1, password2 = SetPasswordMixin.create_password_fields()

    class Meta(UserForm.Meta):
        fields = ["username", "full_name", "position", "email", "roles"]

    def clean(self) -> dict[str, Any] | None:
        self.validate_passwords()
        return super().clean()

    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        self.validate_password_for_user(self.instance)
        if not self.errors:
            self.instance.set_password(self.cleaned_data["password1"])


class SetupForm(NewUserForm):
    """The first run's form: the setup code, the laboratory, and its first administrator."""

    code = forms.CharField(
        label=_("Setup code"), help_text=_("“labuncert serve” printed it when it started.")
    )
    laboratory = forms.CharField(label=_("Laboratory's name"), max_length=300)
    address = forms.CharField(
        label=_("Address"), max_length=500, required=False, widget=forms.Textarea({"rows": 2})
    )
    time_zone = forms.ChoiceField(
        label=_("Time zone"), choices=_zones, widget=forms.Select({"data-local-zone": ""})
    )
    allow_self_approval = forms.BooleanField(
        label=_("Allow self-approval"),
        required=False,
        help_text=_("For a one-person laboratory. Documents then say who approved their own work."),
    )
    field_order = ["code", "laboratory", "address", "time_zone", "allow_self_approval"]

    class Meta(NewUserForm.Meta):
        fields = ["username", "full_name", "roles"]

    def clean_code(self) -> None:
        if not constant_time_compare(self.cleaned_data["code"], setup_code()):
            raise forms.ValidationError(_("This is not the code that the server printed."))
