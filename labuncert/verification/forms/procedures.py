from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import refusing
from labuncert.core.fields import NumberField, ReasonField, SpanField
from labuncert.core.pages.forms import RecordForm
from labuncert.core.pages.formsets import Row, rows
from labuncert.core.records.attachments import UploadField
from labuncert.methods.forms.stages import CodeField
from labuncert.methods.models import Method
from labuncert.methods.stages import MAX_ROWS
from labuncert.registry import vocabulary

from ..models import Procedure, Qualification
from ..plan import Plan


class QualificationForm(RecordForm[Qualification]):
    """A verifier's qualification, with its certificate's file."""

    upload = UploadField(label=_("Certificate's file"))

    class Meta(RecordForm.Meta):
        model = Qualification
        fields = ["user", "certificate", "issuer", "valid_until"]


class OperationRow(Row):
    """One of a procedure's operations, with its checks."""

    name = forms.CharField(label=_("Operation"), max_length=300)
    checks = forms.CharField(
        label=_("Checks, one a line"),
        max_length=5000,
        widget=forms.Textarea({"rows": 4, "class": "long"}),
    )
    primary_only = forms.BooleanField(label=_("Primary verification only"), required=False)

    key_fields = ("name", "checks")

    def clean_checks(self) -> list[str]:
        return [line.strip() for line in self.cleaned_data["checks"].splitlines() if line.strip()]


class RangeRow(Row):
    """One of a procedure's sub-ranges, with its permissible error."""

    low = NumberField(label=_("From"))
    high = NumberField(label=_("To"))
    limit = NumberField(label=_("Permissible error"))
    relative = forms.BooleanField(label=_("% of the reading"), required=False)

    key_fields = ("low", "high", "limit")


class MeansRow(Row):
    """One row of a procedure's table of means."""

    name = forms.CharField(label=_("Means"), max_length=300)
    description = forms.CharField(label=_("Requirement"), max_length=2000, required=False)
    matches = vocabulary.TermField(
        "kinds", label=_("Kind, component or method's code"), max_length=100, required=False
    )

    key_fields = ("name", "description", "matches")


class ProcedureForm(forms.Form):
    """A whole procedure, filled in from `after` if given. Once valid, it has a `plan`."""

    name = forms.CharField(label=_("Name"), max_length=300)
    code = CodeField()
    reference = forms.CharField(label=_("Reference"), max_length=300)
    instrument = vocabulary.TermField(
        "kinds",
        label=_("Kind of instrument"),
        max_length=50,
    )
    quantity = forms.CharField(label=_("Quantity"), max_length=300)
    unit = forms.CharField(label=_("Unit"), max_length=30, initial="%")
    component = vocabulary.TermField(
        "components",
        label=_("Component that CRMs certify"),
        max_length=100,
    )
    reference_method = forms.ChoiceField(
        label=_("Method whose results serve as reference samples"),
        required=False,
        choices=lambda: [("", "—"), *((method.code, method) for method in Method.objects.all())],
    )
    traceability = forms.CharField(
        label=_("Traceability"), max_length=2000, widget=forms.Textarea({"rows": 2})
    )
    traceable_through = forms.CharField(
        label=_("Register number of the CRM that gives it"),
        max_length=100,
        required=False,
        help_text=_("It is claimed only if a CRM that was used has this in its name or number."),
    )
    description = forms.CharField(
        label=_("Before beginning"),
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 2}),
    )
    interval_months = forms.IntegerField(
        label=_("Interval, months"), min_value=1, max_value=240, initial=12
    )
    temperature = SpanField(label=_("Air temperature, °C"))
    humidity = SpanField(label=_("Relative humidity, %"))
    readings = forms.IntegerField(
        label=_("Readings on each sample"), min_value=5, max_value=100, initial=5
    )
    blank = forms.CharField(label=_("Blank"), max_length=300)
    max_detection_limit = NumberField(label=_("Greatest detection limit"))

    plan: Plan

    def __init__(self, *, after: Procedure | None, **kwargs: Any) -> None:
        content = after.plan.dump() if after else {}
        super().__init__(initial=content, **kwargs)
        if after:
            self.fields["code"].disabled = True
            self.fields["reason"] = ReasonField(label=_("Reason for the change"))
        listed = [
            item | {"checks": "\n".join(item["checks"])} for item in content.get("operations", ())
        ]
        self.operations = rows(OperationRow, "operations", kwargs.get("data"), listed, MAX_ROWS)
        self.ranges = rows(RangeRow, "ranges", kwargs.get("data"), content.get("ranges", []), 10)
        self.means = rows(MeansRow, "means", kwargs.get("data"), content.get("means", []), MAX_ROWS)

    def clean_instrument(self) -> str:
        return " ".join(self.cleaned_data["instrument"].lower().split())

    def clean(self) -> None:
        tables = {"operations": self.operations, "ranges": self.ranges, "means": self.means}
        if not all([*(table.is_valid() for table in tables.values()), not self.errors]):
            raise forms.ValidationError(_("Complete the marked fields."))
        content = {name: value for name, value in self.cleaned_data.items() if name != "reason"}
        for name, table in tables.items():
            content[name] = [row.cleaned_data for row in table.filled]
        with refusing():
            self.plan = Plan.read(content)
