"""The forms of a corrective action."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import DayField
from labuncert.core.models import User
from labuncert.core.pages.forms import RecordForm, SignedForm, show_when

from ..models import CorrectiveAction
from .services import OWNERS


def _owners() -> QuerySet[User]:
    keys = [user.pk for user in User.objects.all() if user.has_role(*OWNERS)]
    return User.objects.filter(pk__in=keys).order_by("full_name")


def _text(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(
        label=label, max_length=1000, widget=forms.Textarea({"rows": 3}), **options
    )


class ActionForm(RecordForm[CorrectiveAction]):
    """What is to be done, by whom and by when."""

    class Meta(RecordForm.Meta):
        model = CorrectiveAction
        fields = ["problem", "plan", "owner", "due_on"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["owner"].queryset = _owners()  # type: ignore[attr-defined]


class CompletionForm(forms.Form):
    """What was done, and when to check it."""

    work_done = _text(_("What was done"))
    check_on = DayField(
        label=_("To be checked on"),
        help_text=_("Late enough for the fault to have come back, if it is going to."),
    )


class CheckForm(SignedForm):
    """Whether it worked, and the next action if it did not."""

    effective = forms.TypedChoiceField(
        label=_("Did it work?"),
        choices=[("", "—"), ("yes", _("It worked")), ("no", _("It did not work"))],
        coerce=lambda answer: answer == "yes",
    )
    evidence = _text(
        _("What the check showed"), help_text=_("Name the records, such as control samples.")
    )
    plan = _text(_("What is to be done next"), required=False)
    owner = forms.ModelChoiceField(
        User.objects.none(), label=_("Person responsible"), required=False
    )
    due_on = DayField(label=_("To be done by"), required=False)

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["owner"].queryset = _owners()  # type: ignore[attr-defined]
        show_when(self, "effective", dict.fromkeys(("plan", "owner", "due_on"), "no"))
