from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Material, Result
from labuncert.core.errors import refusing
from labuncert.core.fields import DayField, NumberField, ReasonField, SpanField, validate_positive
from labuncert.core.forms import RecordForm, RowsForm
from labuncert.core.lists import between_days
from labuncert.core.rows import Row, rows
from labuncert.core.templatetags.figures import figure, number
from labuncert.methods.forms.rows import SPAN_KEYS, given, positive_field
from labuncert.methods.selectors import methods_in_use

from ..models import Study
from . import drawing, pasting, report
from .data import Adopted, Series, StudyLevel
from .services import MAX_LEVELS

PURPOSES = {"precision": _("Repeatability"), "trueness": _("Bias")}


class LevelRow(Row):
    level = NumberField(label=_("Typical value"), validators=[validate_positive])
    span = SpanField(label=_("For results"))

    key_fields = ("level",)


class StudyForm(RowsForm, RecordForm[Study]):
    rows_title = _("Levels")
    rows_help = _(
        "One level may serve all results: leave its ends empty. Each level is analysed apart."
    )

    class Meta(RecordForm.Meta):
        model = Study
        fields = [
            "title",
            "method",
            "relative_precision",
            "relative_trueness",
            "parallels",
            "alpha",
            "notes",
        ]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["method"].queryset = methods_in_use()  # type: ignore[attr-defined]
        self.fields["method"].disabled = bool(self.instance.groups)
        initial = [level | {"span": given(level, *SPAN_KEYS)} for level in self.instance.levels]
        self.rows = rows(LevelRow, "levels", kwargs.get("data"), initial, MAX_LEVELS)

    @property
    def levels(self) -> list[StudyLevel]:
        found = (row.cleaned_data for row in self.rows.filled)
        return [StudyLevel.read(row["span"] | {"level": row["level"]}) for row in found]


class PasteForm(forms.Form):
    purpose = forms.ChoiceField(
        label=_("The values show"), choices=[*PURPOSES.items(), ("precision trueness", _("Both"))]
    )
    layout = forms.ChoiceField(
        label=_("Layout"),
        choices=[
            ("columns", _("A column for each group, under its name")),
            ("rows", _("A row for each value: group, value, certified value, date")),
        ],
    )
    certified = NumberField(
        label=_("Certified value"),
        required=False,
        help_text=_(
            "For bias, where the rows give none. With neither, values are taken as differences."
        ),
    )
    text = forms.CharField(
        label=_("Cells from the spreadsheet"), strip=False, widget=forms.Textarea
    )

    def groups(self, study: Study) -> list[Series]:
        data = self.cleaned_data
        with refusing("text"):
            return pasting.read_pasted(
                data["text"], data["layout"], data["purpose"].split(), data["certified"]
            )


class SummaryRow(Row):
    name = forms.CharField(label=_("Group"), max_length=300)
    purpose = forms.ChoiceField(label=_("It shows"), choices=PURPOSES)
    s = NumberField(label="s")
    dof = NumberField(label="ν", validators=[validate_positive])
    mean = NumberField(label=_("Mean bias"), required=False)
    level = positive_field(_("Level"))
    relative = forms.BooleanField(label=_("% of the level"), required=False)

    key_fields = ("name", "s", "dof")


class SummariesForm(RowsForm, forms.Form):
    rows_title = _("Groups")
    rows_help = _("A group with no level counts at every level of the study.")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rows = rows(SummaryRow, "groups", kwargs.get("data"), [{}] * 3, 100)

    def groups(self, study: Study) -> list[Series]:
        with refusing():
            return [
                Series.read(
                    given(row.cleaned_data, "name", "purpose")
                    | {"summary": given(row.cleaned_data, "s", "dof", "mean", "level", "relative")}
                )
                for row in self.rows.filled
            ]


class DrawForm(forms.Form):
    purpose = forms.ChoiceField(
        label=_("Take"),
        choices=[
            ("precision", _("Parallel portions, for repeatability")),
            ("trueness", _("Results for CRMs, for bias")),
        ],
    )
    group_by = forms.ChoiceField(
        label=_("Group by"),
        choices=[("analyst", _("Analyst")), ("month", _("Month")), ("crm", _("CRM lot"))],
    )
    material = forms.ModelChoiceField(
        Material.objects.all(), label=_("Material"), required=False, empty_label=_("All")
    )
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)

    def groups(self, study: Study) -> list[Series]:
        data = self.cleaned_data
        results = Result.objects.filter(method=study.method)
        results = between_days(results, "measured_at", data["since"], data["until"])
        if data["material"]:
            results = results.filter(sample__material=data["material"])
        with refusing():
            return drawing.draw(results, data["purpose"], data["group_by"], study.unit)


class ExcludeForm(forms.Form):
    value = forms.IntegerField(
        label=_("Number of the value"), required=False, help_text=_("If empty, the whole group.")
    )
    restore = forms.BooleanField(label=_("Take it back in, instead"), required=False)
    reason = ReasonField(help_text=_("Printed in the report."))


class AdoptForm(forms.Form):
    def __init__(self, *, study: Study, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        relative, self.count = gettext("% of the result"), len(study.levels)
        keeps_budget = not study.method.latest.definition.determination.validated
        for n, level in enumerate(report.findings(study)):
            at = f"{number(level['span']['level'])} {study.unit}"
            if "limit" in (level["precision"] or ()):
                self.fields[f"limit-{n}"] = positive_field(
                    gettext("Repeatability limit r at %(level)s") % {"level": at},
                    unit=relative if study.relative_precision else study.unit,
                    help_text=gettext("Computed: %(figure)s.")
                    % {"figure": figure(level["precision"]["limit"])},
                )
            if total := level.get("total"):
                computed = total["delta_relative" if study.relative_trueness else "delta"]
                advice = gettext(
                    "It replaces the method's budget. Leave it empty to keep the budget."
                )
                self.fields[f"delta-{n}"] = positive_field(
                    gettext("Error bound Δ at %(level)s") % {"level": at},
                    unit=relative if study.relative_trueness else study.unit,
                    help_text=gettext("Computed: %(figure)s.") % {"figure": figure(computed)}
                    + (f" {advice}" if keeps_budget else ""),
                )
        self.fields["reason"] = ReasonField(
            label=_("Why these figures"), help_text=_("Printed in the report.")
        )

    @property
    def figures(self) -> list[Adopted]:
        return [
            Adopted.read(
                {name: self.cleaned_data.get(f"{name}-{n}") or None for name in ("limit", "delta")}
            )
            for n in range(self.count)
        ]
