"""The forms that register and correct samples."""

import re
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import SuggestInput
from labuncert.core.pages.forms import RecordForm, looks_like
from labuncert.core.records.lookalikes import fold
from labuncert.methods.selectors import methods_in_use

from .. import customers, selectors
from ..models import Order, Sample
from ..repertoire import repertoire
from ..services.samples import MAX_CODE_LENGTH, MAX_CODES

_DETAILS = [
    "received_at", "customer", "customer_contact", "description", "sampled_at", "sampling",
]  # fmt: skip


class MethodBoxes(forms.CheckboxSelectMultiple):
    """Check boxes, in which a named group is folded away."""

    template_name = "bench/method_boxes.html"


class SampleForm(RecordForm[Sample]):
    """A sample's details, and the methods that it is to be tested by."""

    material_name = forms.CharField(
        label=_("Material"),
        max_length=200,
        required=False,
        widget=SuggestInput(lambda: selectors.materials().values_list("name", flat=True)),
    )
    methods = forms.ModelMultipleChoiceField(
        label=_("To be tested for"),
        queryset=methods_in_use(),
        required=False,
        widget=MethodBoxes,
    )
    field_order = ["code", "codes", "material_name", "methods"]

    class Meta(RecordForm.Meta):
        model = Sample
        fields = ["code", *_DETAILS]
        widgets = {"customer": SuggestInput(customers.names)}

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.instance.pk:
            self.initial["customer"] = str(self.instance.customer_record or "")
            self.initial["material_name"] = self.instance.material or ""
            ordered = self.instance.orders.filter(status__in=Order.OPEN)
            self.initial["methods"] = [order.method_id for order in ordered]
        self.fields["methods"].widget.choices = self._method_options

    def _method_options(self) -> list[Any]:
        """The methods that the laboratory uses and any that are ticked, and then the rest."""
        used, unused = repertoire()
        ticked = {str(key) for key in self["methods"].value() or ()}
        used = used + [method for method in unused if str(method.pk) in ticked]
        rest = [(method.pk, str(method)) for method in unused if method not in used]
        shown = [(method.pk, str(method)) for method in used]
        return [*shown, (_("Methods not used here yet"), rest)] if rest else shown

    def clean_customer(self) -> str:
        """The form shows the customer's name of today. Left alone, the sample keeps its text."""
        if self.instance.pk and "customer" not in self.changed_data:
            return self.instance.customer
        self.instance.customer_record = None
        return str(self.cleaned_data["customer"])

    def doubts(self) -> dict[str, str]:
        """Ask about a new material or customer, and about codes that look like others."""
        doubts, data = {}, self.cleaned_data
        if doubt := customers.new_customer_warning(data["customer"]):
            doubts["customer"] = doubt
        if data["material_name"] and (
            doubt := selectors.new_material_warning(data["material_name"])
        ):
            doubts["material_name"] = doubt
        field = "codes" if "codes" in data else "code"
        codes = data.get("codes") or [data["code"]] * ("code" in self.changed_data)
        if pairs := _lookalikes(codes[:MAX_CODES], self.instance):
            doubts[field] = " ".join(looks_like(*pair) for pair in pairs[:10])
        return doubts


def _lookalikes(codes: list[str], edited: Sample) -> list[tuple[str, str]]:
    """Each code that looks like one on record, or like another in the list, with that one."""
    pairs, listed = [], dict[str, str]()
    for code in (" ".join(code.split()) for code in codes):
        known = [sample.code for sample in selectors.samples_like(code) if sample != edited]
        others = [*known, listed.setdefault(fold(code), code)]
        pairs += [(code, other) for other in others if other != code][:1]
    return pairs


class RegisterForm(SampleForm):
    """Registers a list of samples that share their details."""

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
        self.fields["methods"].help_text = _("With none ticked, the material's panel is ordered.")
        self.fields["received_at"].required = False
        self.fields["received_at"].widget.attrs["placeholder"] = _("now")

    def clean_codes(self) -> list[str]:
        return [code for code in re.split(r"[\r\n\t]", self.cleaned_data["codes"]) if code.strip()]
