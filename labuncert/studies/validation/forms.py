import zlib
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.bench.models import Material, Result
from labuncert.core.errors import refusing
from labuncert.core.fields import DayField, NumberField, ReasonField, SpanField, validate_positive
from labuncert.core.pages.forms import RecordForm, RowsForm, add_errors, show_when
from labuncert.core.pages.formsets import Row, rows
from labuncert.core.pages.lists import between_days
from labuncert.core.templatetags.figures import figure, number
from labuncert.methods.forms.rows import SPAN_KEYS, non_empty, positive_field
from labuncert.methods.outline import span_text
from labuncert.methods.selectors import methods_in_use

from ..models import Study
from . import adoption, own_results, pasting, report
from .analysis import computed_figures
from .data import Adopted, Series, StudyLevel
from .services import MAX_LEVELS

PURPOSES = {"precision": _("Repeatability"), "trueness": _("Bias")}


class LevelRow(Row):
    """One level of a study: its typical value, and the results that it serves."""

    level = NumberField(label=_("Typical value"), validators=[validate_positive])
    span = SpanField(label=_("For results"))

    key_fields = ("level",)


class StudyForm(RowsForm, RecordForm[Study]):
    """A study's settings and levels. Its method is fixed once it has data."""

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
            "alpha",
            "notes",
        ]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["method"].queryset = methods_in_use()  # type: ignore[attr-defined]
        self.fields["method"].disabled = bool(self.instance.groups)
        initial = [level | {"span": non_empty(level, *SPAN_KEYS)} for level in self.instance.levels]
        self.rows = rows(LevelRow, "levels", kwargs.get("data"), initial, MAX_LEVELS)

    def clean(self) -> dict[str, Any] | None:
        if (method := self.cleaned_data.get("method")) and not self.instance.groups:
            self.instance.parallels = method.latest.definition.determination.portions
        return super().clean()

    @property
    def levels(self) -> list[StudyLevel]:
        filled = (row.cleaned_data for row in self.rows.filled)
        return [StudyLevel.read(row["span"] | {"level": row["level"]}) for row in filled]


class PasteForm(forms.Form):
    """Pasted cells. It is valid only once the user has seen how these very cells were read."""

    purpose = forms.ChoiceField(
        label=_("The values show"), choices=[*PURPOSES.items(), ("precision trueness", _("Both"))]
    )
    layout = forms.ChoiceField(
        label=_("Layout"),
        choices=[
            ("columns", _("A column for each group, under its name")),
            ("rows", _("A row for each value: group, value, certified value, date")),
            ("samples", _("A row for each sample: its parallel results")),
        ],
    )
    name = forms.CharField(label=_("Group"), max_length=300, required=False)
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
    first_row = forms.ChoiceField(
        label=_("The first row holds"),
        required=False,
        choices=[("", _("Tell from the cells")), ("labels", _("Headings")), ("data", _("Data"))],
    )
    first_column = forms.ChoiceField(
        label=_("The first column holds"),
        required=False,
        choices=[
            ("", _("Tell from the cells")),
            ("labels", _("Row numbers or other labels")),
            ("data", _("Data")),
        ],
    )

    pasted: pasting.Pasted | None = None

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        show_when(self, "layout", {"name": "samples", "certified": "columns rows"})

    def clean(self) -> None:
        if self.errors:
            return
        data = dict(self.cleaned_data)
        try:
            with refusing("text"):
                self.pasted = pasting.read_pasted(purposes=data.pop("purpose").split(), **data)
        except ValidationError as error:
            add_errors(self, error)

    @property
    def fingerprint(self) -> str:
        """A checksum of what was entered, which the preview sends back as `seen`."""
        return f"{zlib.crc32(repr(self.cleaned_data).encode()):x}"

    def is_valid(self) -> bool:
        return super().is_valid() and self.data.get("seen") == self.fingerprint

    def groups(self, study: Study) -> list[Series]:
        return self.pasted.groups if self.pasted else []


class SummaryRow(Row):
    """One group, given by its standard deviation and degrees of freedom."""

    name = forms.CharField(label=_("Group"), max_length=300)
    purpose = forms.ChoiceField(label=_("It shows"), choices=PURPOSES)
    s = NumberField(label="s")
    dof = NumberField(label="ν", validators=[validate_positive])
    mean = NumberField(label=_("Mean bias"), required=False)
    level = positive_field(_("Level"))
    relative = forms.BooleanField(label=_("% of the level"), required=False)

    key_fields = ("name", "s", "dof")

    @property
    def summary(self) -> dict[str, Any]:
        return {"mean": None} | non_empty(
            self.cleaned_data, "s", "dof", "mean", "level", "relative"
        )


class SummariesForm(RowsForm, forms.Form):
    """Groups for which only summaries were kept."""

    rows_title = _("Groups")
    rows_help = _(
        "A group with no level counts at every level of the study. Leave the mean bias empty if "
        "it was not estimated: the group then adds only its scatter."
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rows = rows(SummaryRow, "groups", kwargs.get("data"), [{}] * 3, 100)

    def groups(self, study: Study) -> list[Series]:
        with refusing():
            return [
                Series.read(
                    non_empty(row.cleaned_data, "name", "purpose") | {"summary": row.summary}
                )
                for row in self.rows.filled
            ]


class DrawForm(forms.Form):
    """Which approved results to take into a study, and how to group them."""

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
            return own_results.draw(results, data["purpose"], data["group_by"], study)


class ExcludeForm(forms.Form):
    """Which of a group's values to exclude or take back in, and why."""

    value = forms.IntegerField(
        label=_("Number of the value"), required=False, help_text=_("If empty, the whole group.")
    )
    restore = forms.BooleanField(label=_("Take it back in, instead"), required=False)
    reason = ReasonField(help_text=_("Printed in the report."))


class AdoptForm(forms.Form):
    """A field for each r and Δ that the study gives, with the computed figure beside it."""

    def __init__(self, *, study: Study, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = len(study.levels)
        labels = {
            "r": gettext("Repeatability limit r at %(level)s"),
            "Δ": gettext("Error bound Δ at %(level)s"),
        }
        findings = zip(study.study_levels, report.findings(study), strict=True)
        for n, (level, finding) in enumerate(findings):
            at, ends = f"{number(level.level)} {study.unit}", span_text(level)
            if ends:
                reach = gettext("It serves results %(ends)s. Others keep what they have now.") % {
                    "ends": f"{ends} {study.unit}"
                }
            else:
                reach = gettext("It serves all results, because this level has no ends.")
            for symbol, (value, relative) in computed_figures(finding).items():
                if symbol not in adoption.KEYS:
                    continue
                advice = [gettext("Computed: %(figure)s.") % {"figure": figure(value)}, reach]
                if symbol == "Δ":
                    advice.append(
                        gettext(
                            "It is for the method's own number of portions, %(n)s, and takes "
                            "the place of a budget. If empty, the method's uncertainty stays."
                        )
                        % {"n": finding["portions"]}
                    )
                self.fields[f"{adoption.KEYS[symbol]}-{n}"] = positive_field(
                    labels[symbol] % {"level": at},
                    unit=gettext("% of the result") if relative else study.unit,
                    help_text=" ".join(advice),
                )
        self.fields["reason"] = ReasonField(
            label=_("Why these figures"), help_text=_("Printed in the report.")
        )

    @property
    def figures(self) -> list[Adopted]:
        """The figures that were typed, for each level in turn."""
        return [
            Adopted.read(
                {name: self.cleaned_data.get(f"{name}-{n}") or None for name in ("limit", "delta")}
            )
            for n in range(self.count)
        ]
