import re
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import SuggestInput
from labuncert.core.forms import RecordForm
from labuncert.methods.selectors import methods_in_use

from ..models import Material, Sample
from ..services.samples import MAX_CODE_LENGTH, MAX_CODES

_DETAILS = [
    "received_at", "customer", "customer_contact", "description", "sampled_at", "sampling",
]  # fmt: skip


class SampleForm(RecordForm[Sample]):
    material_name = forms.CharField(
        label=_("Material"),
        max_length=200,
        required=False,
        widget=SuggestInput(lambda: Material.objects.values_list("name", flat=True)),
    )
    methods = forms.ModelMultipleChoiceField(
        label=_("To be tested for"),
        queryset=methods_in_use(),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    field_order = ["code", "codes", "material_name", "methods"]

    class Meta(RecordForm.Meta):
        model = Sample
        fields = ["code", *_DETAILS]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.pk:
            self.initial["material_name"] = self.instance.material or ""
            self.initial["methods"] = [task.method_id for task in self.instance.tasks.all()]


class RegisterForm(SampleForm):
    codes = forms.CharField(
        label=_("Sample codes"),
        max_length=MAX_CODES * (MAX_CODE_LENGTH + 2),
        widget=forms.Textarea({"rows": 4, "autofocus": True}),
        help_text=_("One code, or a list pasted with one code a line."),
    )

    class Meta(SampleForm.Meta):
        fields = _DETAILS

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["received_at"].required = False
        self.fields["received_at"].widget.attrs["placeholder"] = _("now")

    def clean_codes(self) -> list[str]:
        return [code for code in re.split(r"[\r\n\t]", self.cleaned_data["codes"]) if code.strip()]
