"""What all forms share."""

import zlib
from typing import Any, ClassVar, TypeVar

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models
from django.forms.renderers import TemplatesSetting
from django.utils.translation import gettext_lazy as _

from ..accounts.access import Request
from ..accounts.approval import Signature, sign
from ..fields import DayField, MomentField, ReasonField
from ..models import Record
from ..records.lookalikes import others_like
from .formsets import Rows

R = TypeVar("R", bound=Record)


class Renderer(TemplatesSetting):
    """Renders every form and field with the project's own templates."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


def _form_field(field: "models.Field[Any, Any]", **kwargs: Any) -> forms.Field | None:
    if isinstance(field, models.DateTimeField):
        kwargs["form_class"] = MomentField
    elif isinstance(field, models.DateField):
        kwargs["form_class"] = DayField
    elif isinstance(field, models.TextField):
        kwargs.setdefault("widget", forms.Textarea({"rows": 3}))
    return field.formfield(**kwargs)


class RecordForm(forms.ModelForm[R]):
    """Adds a record, or corrects one and asks why."""

    marks_required = True
    # The field by which people tell these records apart. A look-alike has to be confirmed.
    named_by: ClassVar[str] = ""

    class Meta:
        formfield_callback = _form_field

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.revision:
            self.fields["reason"] = ReasonField(label=_("Reason for the change"))

    @property
    def reason(self) -> str:
        """The reason typed for a correction, or "" for a new record."""
        return str(self.cleaned_data.get("reason", ""))

    def doubts(self) -> dict[str, str]:
        """What is allowed, but more often a slip than meant, by the name of its field."""
        name = self.named_by
        if name in self.changed_data and (alike := others_like(self.instance, name)):
            return {name: looks_like(getattr(self.instance, name), getattr(alike[0], name))}
        return {}

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_bound or self.errors or not (doubts := self.doubts()):
            return
        # The box answers these very doubts, and none that a later change raises.
        box = f"meant-{zlib.crc32(repr(doubts).encode()):x}"
        if box not in self.data:
            self.fields[box] = forms.BooleanField(label=_("Yes, this is meant"), required=False)
            self.confirmation = self[box]
            for name, text in doubts.items():
                self.add_error(name, f"{text} {_('Change it, or tick the box below.')}")


def looks_like(typed: str, known: str) -> str:
    """The warning that a typed code or name looks like one on record."""
    return _("“%(typed)s” looks like “%(known)s”, but is spelt differently.") % {
        "typed": typed,
        "known": known,
    }


class RowsForm(forms.BaseForm):
    """A form with one list of rows, which form.html shows under its fields."""

    rows: Rows

    def is_valid(self) -> bool:
        return all([super().is_valid(), self.rows.is_valid()])


class ReasonForm(forms.Form):
    """Asks only for a reason."""

    reason = ReasonField(help_text=_("Kept in the history."))


class SignedForm(forms.Form):
    """Asks for the user's password again, and cleans to a `signature`."""

    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )
    signature: Signature

    def __init__(self, *, request: Request, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.request = request
        self.order_fields([name for name in self.fields if name != "password"])

    def clean(self) -> None:
        if "password" in self.cleaned_data:
            self.signature = sign(self.request.user, self.cleaned_data["password"], self.request)


def show_when(form: forms.BaseForm, control: str, choices: dict[str, str]) -> None:
    """Show each named field only while `control` has one of its space-separated values."""
    for name, values in choices.items():
        form.fields[name].show_when = f"{form.add_prefix(control)} {values}"  # type: ignore[attr-defined]


def add_errors(form: forms.BaseForm, error: ValidationError) -> None:
    """Put a service's refusal beside the fields that it names, or else above the form."""
    named = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
    for name, messages in named.items():
        field = name if name in form.fields else None
        for message in messages:
            if message not in form.errors.get(field or NON_FIELD_ERRORS, []):
                form.add_error(field, message)
