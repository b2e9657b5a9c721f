"""The forms of control charts and holds."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.bench.repertoire import repertoire
from labuncert.core.fields import DayField, MomentField, NumberField, ReasonField
from labuncert.core.pages.forms import show_when
from labuncert.methods.selectors import methods_in_use
from labuncert.registry.models import Crm


class LiftForm(forms.Form):
    """Why a hold is lifted. `seen` is the key of the newest result when the page was opened."""

    cause = ReasonField(label=_("Cause"), help_text="")
    action = ReasonField(label=_("Action taken"), help_text="")
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False, min_value=0)


class PeriodForm(forms.Form):
    """The first and last days of a period. Either may be empty."""

    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)


class ControlForm(forms.Form):
    """The method and CRM of a new control sample."""

    method = forms.ModelChoiceField(methods_in_use(), label=_("Method"), empty_label=None)
    crm = forms.ModelChoiceField(Crm.objects.filter(in_use=True), label=_("CRM"))

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        used, unused = ([(m.pk, str(m)) for m in part] for part in repertoire().with_readings)
        rest = [(_("Methods not used here yet"), unused)] if unused else []
        self.fields["method"].widget.choices = [*used, *rest]


class LimitsForm(PeriodForm):
    """An X chart's limits, typed in or estimated from the controls of a period."""

    estimate = forms.ChoiceField(
        label="σ",
        required=False,
        choices=[
            ("", _("Typed in")),
            ("sd", _("The baseline's standard deviation")),
            ("moving-range", _("The baseline's mean moving range")),
        ],
    )
    sigma = NumberField(label=_("Value of σ"), required=False)
    centre = NumberField(
        label=_("Centre"),
        required=False,
        help_text=_("If empty, the baseline's mean."),
    )
    weight = NumberField(label=_("EWMA weight λ"), initial="0.2")
    valid_from = MomentField(
        label=_("In force from"),
        required=False,
        help_text=_("If empty, from now."),
    )
    reason = ReasonField(help_text="")
    field_order = ["estimate", "sigma", "since", "until"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        show_when(
            self, "estimate", {"sigma": "", **dict.fromkeys(("since", "until"), "sd moving-range")}
        )
