"""The forms for sampling points, panels and orders."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.pages.forms import RecordForm
from labuncert.methods.selectors import methods_in_use

from .. import selectors
from ..models import Point


def panel_field(help_text: Any) -> "forms.ModelMultipleChoiceField[Any]":
    """A tick for each method in use."""
    return forms.ModelMultipleChoiceField(
        methods_in_use(),
        label=_("Panel of tests"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=help_text,
    )


class PointForm(RecordForm[Point]):
    """A sampling point, with its schedule and its panel."""

    material = forms.ModelChoiceField(selectors.materials(), label=_("Material"))
    panel = panel_field(_("With none ticked, it takes the material's panel."))

    class Meta(RecordForm.Meta):
        model = Point
        fields = [
            "code", "name", "material", "every_hours", "first_at", "allowed_minutes", "panel",
            "in_use",
        ]  # fmt: skip
        widgets = {"first_at": forms.TimeInput({"type": "time"}, "%H:%M")}

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["code"].disabled = bool(self.instance.revision)


class OrderForm(forms.Form):
    """Asks which test to order."""

    method = forms.ModelChoiceField(methods_in_use(), label=_("Method"))
