"""The method editor: a method file, as a form."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import refusing
from labuncert.core.fields import NumberField, SpanField
from labuncert.core.pages.forms import show_when
from labuncert.core.pages.formsets import Rows, rows
from labuncert.registry.vocabulary import TermField

from ..definition import FORMAT, Definition
from ..outline import REPEATABILITY, STAGES, WAYS
from ..services import MAX_FILE_BYTES, read_definition
from ..stages import MAX_FORMULA, MAX_PORTIONS, MAX_ROWS
from ..trial import Figures
from . import rows as parts
from .rows import Part, non_empty, positive_field


class CodeField(forms.RegexField):
    """A method's code."""

    def __init__(self) -> None:
        super().__init__(
            r"^[a-z0-9][a-z0-9-]*$",
            label=_("Code"),
            max_length=50,
            help_text=_("Lower-case Latin letters, digits and hyphens, such as total-iron."),
        )


class StageForm(forms.Form):
    """The fields and lists of rows that both stages have."""

    name = forms.CharField(label=_("Quantity"), max_length=300)
    symbol = parts.symbol_field()
    unit = parts.unit_field()
    formula = forms.CharField(
        label=_("Formula"),
        max_length=MAX_FORMULA,
        help_text=_(
            "For one portion, such as 100*T*Vs/M. Inputs enter as plain numbers in their own "
            "units: 62 % is 62."
        ),
    )
    portions = forms.IntegerField(
        label=_("Portions"), min_value=1, max_value=MAX_PORTIONS - 2, initial=2
    )
    repeatability = forms.ChoiceField(label=_("Repeatability in the budget"), choices=REPEATABILITY)

    HEAD = ("name", "symbol", "unit")
    LISTS: dict[str, Any] = {
        "inputs": parts.InputRow,
        "limits": parts.LevelRow,
        "components": parts.ComponentRow,
        "correlations": parts.CorrelationRow,
        "guidance": parts.GuidanceRow,
        "questions": parts.QuestionRow,
    }

    def __init__(self, prefix: str, data: Any, part: Part, trial: Figures) -> None:
        super().__init__(data=data, initial=part, prefix=prefix)
        self.title = STAGES[prefix]
        figures = trial.get(prefix, {})
        listed = part | {
            "inputs": [{**i, **figures.get(i["symbol"], {})} for i in part.get("inputs", ())],
            "components": [c | level for c in part.get("components", ()) for level in c["levels"]],
        }
        self.lists: dict[str, Rows] = {
            name: rows(
                row,
                f"{prefix}-{name}",
                data,
                [row.initial_of(item) for item in listed.get(name, ())],
                MAX_ROWS,
            )
            for name, row in self.LISTS.items()
        }

    @property
    def rules(self) -> list[forms.BoundField]:
        """The fields that are shown after the quantity and its formula."""
        return [field for field in self if field.name not in (*self.HEAD, "formula")]

    def is_valid(self) -> bool:
        return all([super().is_valid(), *(formset.is_valid() for formset in self.lists.values())])

    def part(self) -> Part:
        """The valid form as its stage in a method file."""
        listed = {
            name: [row.part() for row in formset.filled] for name, formset in self.lists.items()
        }
        components: dict[str, Part] = {}
        for row in self.lists["components"].filled:
            first = non_empty(row.cleaned_data, "symbol", "name") | row.spread() | {"levels": []}
            components.setdefault(first["symbol"], first)["levels"].append(row.part())
        return (
            non_empty(self.cleaned_data, *self.fields)
            | listed
            | {"components": [*components.values()]}
        )

    def trial(self) -> dict[str, Part]:
        """The trial figures of each input, by symbol."""
        return {
            row.cleaned_data["symbol"]: row.applicable("trial", "trial_u")
            for row in self.lists["inputs"].filled
        }


class StandardisationForm(StageForm):
    """The stage that determines a titre."""

    valid_hours = positive_field(
        _("The titre holds for, hours"), help_text=_("If empty, until its batch expires.")
    )
    check_as_determination = forms.BooleanField(
        label=_("Check the portions as results for the CRM"),
        required=False,
        help_text=_("Against the determination's limit, in place of a limit here."),
    )


class DeterminationForm(StageForm):
    """The stage that gives a sample's result."""

    component = TermField(
        "components",
        label=_("Component that CRMs certify"),
        max_length=100,
        required=False,
        help_text=_("For control samples."),
    )
    costly = forms.BooleanField(label=_("Tests are costly: one more at a time"), required=False)
    range = SpanField(label=_("Range"))
    detection_limit = positive_field(_("Detection limit"))
    quantification_limit = positive_field(_("Quantification limit"))
    crm_distance = positive_field(_("Greatest distance from the titre's CRM"))
    way = forms.ChoiceField(label=_("Uncertainty"), choices=WAYS)
    k = positive_field(_("Coverage factor of the validated U"), initial="2")

    LISTS = StageForm.LISTS | {"levels": parts.LevelRow}

    def __init__(self, prefix: str, data: Any, part: Part, trial: Figures) -> None:
        validated = part.get("validated", {})
        super().__init__(prefix, data, part | validated | {"way": validated.get("kind")}, trial)
        show_when(self, "way", {"k": "expanded"})

    def part(self) -> Part:
        part = super().part()
        way, k, levels = part.pop("way"), part.pop("k", "2"), part.pop("levels")
        if way != "budget":
            part["validated"] = {"kind": way, "levels": levels}
            part["validated"] |= {"k": k} if way == "expanded" else {}
        return part


class MethodForm(forms.Form):
    """A whole method. Once it is valid, `definition` holds the method."""

    name = forms.CharField(label=_("Name"), max_length=300)
    code = CodeField()
    reference = forms.CharField(label=_("Reference"), max_length=2000, required=False)
    description = forms.CharField(
        label=_("Description"), max_length=2000, required=False, widget=forms.Textarea({"rows": 2})
    )
    probability = NumberField(label=_("Coverage probability p"), initial="0.9545")
    coverage_factor = positive_field(_("Or a fixed coverage factor k"))
    round_up = forms.BooleanField(label=_("Round U upwards"), required=False)
    has_titre = forms.BooleanField(label=_("A titrant is standardised first"), required=False)

    definition: Definition

    def __init__(
        self, *, content: Part, trial: Figures, keeps_code: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(initial=content | {"has_titre": "standardisation" in content}, **kwargs)
        self.fields["code"].disabled = keeps_code
        self.stages = [
            form(name, kwargs.get("data"), content.get(name, {}), trial)
            for name, form in zip(STAGES, (StandardisationForm, DeterminationForm), strict=True)
        ]

    @property
    def used_stages(self) -> list[StageForm]:
        return self.stages if self["has_titre"].value() else self.stages[1:]

    @property
    def trial(self) -> Figures:
        return {str(stage.prefix): stage.trial() for stage in self.used_stages}

    def clean(self) -> None:
        if not all([*(stage.is_valid() for stage in self.used_stages), not self.errors]):
            raise forms.ValidationError(_("Complete the marked fields."))
        content = non_empty(
            self.cleaned_data, *(name for name in self.fields if name != "has_titre")
        )
        content |= {str(stage.prefix): stage.part() for stage in self.used_stages}
        with refusing():
            self.definition = Definition.read(content | {"format": FORMAT})

    def unfinished(self) -> Iterator[str]:
        """The fields that keep the form from being a definition, each with its fault."""
        titled: list[tuple[Any, forms.BaseForm]] = [(_("Method"), self)]
        for stage in self.used_stages:
            titled.append((stage.title, stage))
            titled += [(stage.title, row) for each in stage.lists.values() for row in each.filled]
        for title, form in titled:
            yield from (
                f"{title}, {field.label}: {field.errors[0]}" for field in form if field.errors
            )


class ImportForm(forms.Form):
    """An uploaded method file. Once it is valid, `definition` holds the method."""

    upload = forms.FileField(label=_("Method file"), help_text=_("A JSON file, as exported."))

    def clean(self) -> None:
        if upload := self.cleaned_data.get("upload"):
            with refusing("upload"):
                self.definition = read_definition(upload.read(MAX_FILE_BYTES + 1))
