"""The editor's stages and outputs."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import SpanField
from labuncert.registry.vocabulary import TermField

from ..outline import DEGREES, IN_LOT, KINDS, REPEATABILITY, WAYS
from ..stages import DETERMINATION, MAX_FORMULA, MAX_PORTIONS, Origin
from ..trial import Figures
from . import rows as parts
from .blocks import Block
from .rows import Part, positive_field

# How an output says that it has no unit, as an empty field means the determination's.
NO_UNIT = "1"


class CodeField(forms.RegexField):
    """A method's code, or a stage's key."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(
            r"^[a-z0-9][a-z0-9-]*$",
            label=_("Code"),
            max_length=50,
            help_text=_("Lower-case Latin letters, digits and hyphens, such as total-iron."),
            **kwargs,
        )


class QuantityForm(Block):
    """A quantity with its formula, limits and extra components."""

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

    LISTS = {"limits": parts.LevelRow, "components": parts.ComponentRow}


class StageForm(QuantityForm):
    """The fields and lists of rows that every stage has."""

    portions = forms.IntegerField(
        label=_("Portions"), min_value=1, max_value=MAX_PORTIONS - 2, initial=2
    )
    repeatability = forms.ChoiceField(label=_("Repeatability in the budget"), choices=REPEATABILITY)
    shared_errors = forms.BooleanField(
        label=_("Readings on one instrument share its error"),
        required=False,
        help_text=_("As tare and gross do on one balance."),
    )

    LISTS = QuantityForm.LISTS | {
        "inputs": parts.InputRow,
        "correlations": parts.CorrelationRow,
        "guidance": parts.GuidanceRow,
        "questions": parts.QuestionRow,
    }

    def trial(self) -> dict[str, Part]:
        """The trial figures of each input, by symbol."""
        return {
            row.cleaned_data["symbol"]: row.applicable("trial", "trial_u")
            for row in self.lists["inputs"].filled
        }


def with_trial(stage: Part, name: str, trial: Figures) -> Part:
    """A stage of a method file, with its trial figures among its inputs' keys."""
    figures = trial.get(name, {})
    inputs = [{**item, **figures.get(item["symbol"], {})} for item in stage.get("inputs", ())]
    return stage | {"inputs": inputs}


class SharedStageForm(StageForm):
    """A titre, blank or curve. The button that adds it sets its kind and key."""

    key = CodeField(widget=forms.HiddenInput)
    kind = forms.ChoiceField(label=_("Kind"), choices=KINDS, widget=forms.HiddenInput)
    signal = parts.symbol_field(_("Signal"), help_text=_("The symbol of the input that is y."))
    degree = forms.ChoiceField(label=_("Fit"), choices=DEGREES)
    valid_hours = positive_field(
        _("It holds for, hours"), help_text=_("A titre with none holds until its batch expires.")
    )
    check_as_determination = forms.BooleanField(
        label=_("Check the portions as results for the CRM"),
        required=False,
        help_text=_("Against the determination's limit, in place of a limit here."),
    )

    ONLY = {
        **dict.fromkeys(("signal", "degree"), ("kind", "curve")),
        **dict.fromkeys(("repeatability", "limits"), ("kind", "titre blank")),
        "check_as_determination": ("kind", "titre"),
    }

    @property
    def title(self) -> str:
        return f"{KINDS.get(self['kind'].value(), '')} {self['symbol'].value() or ''}".strip()

    @property
    def rules(self) -> list[forms.BoundField]:
        """The fields that are shown after the inputs."""
        names = "signal", "degree", "portions", "valid_hours", "repeatability"
        return [self[name] for name in (*names, "check_as_determination", "shared_errors")]


class ResultForm(QuantityForm):
    """A quantity that is reported: its range, lowest figures and way to an uncertainty."""

    range = SpanField(label=_("Range"))
    detection_limit = positive_field(_("Detection limit"))
    quantification_limit = positive_field(_("Quantification limit"))
    way = forms.ChoiceField(label=_("Uncertainty"), choices=WAYS)
    k = positive_field(_("Coverage factor of the validated U"), initial="2")

    FIGURES = ("range", "detection_limit", "quantification_limit", "way", "k")
    LISTS = QuantityForm.LISTS | {"levels": parts.LevelRow}
    ONLY = {"k": ("way", "expanded"), "levels": ("way", "error-bound expanded")}
    # Whether the method has no readings, and so no portions to compare.
    is_derived = False

    def __init__(self, prefix: str, data: Any, part: Part) -> None:
        validated = part.get("validated", {})
        super().__init__(prefix, data, part | validated | {"way": validated.get("kind")})

    @property
    def figures(self) -> list[forms.BoundField]:
        return [self[name] for name in self.FIGURES]

    def applies(self, name: str) -> bool:
        return super().applies(name) and not (self.is_derived and name == "limits")

    def clean(self) -> None:
        super().clean()
        if self.applies("levels") and not self.lists["levels"].filled:
            self.add_error("way", _("Give its figure under “Validated figures by level”."))

    def part(self) -> Part:
        part = super().part()
        if (way := part.pop("way", "budget")) != "budget":
            part["validated"] = {"kind": way, "levels": part.pop("levels"), "k": part.pop("k", "2")}
        return part


class OutputForm(ResultForm):
    """One of several quantities that a determination gives."""

    name = TermField("components", label=_("Name"), max_length=100)

    def __init__(self, prefix: str, data: Any, part: Part) -> None:
        super().__init__(prefix, data, part | ({"unit": NO_UNIT} if part.get("unit") == "" else {}))
        self.fields["formula"].help_text = ""

    @property
    def title(self) -> str:
        return f"{gettext('Output')} {super().title}".strip()

    def part(self) -> Part:
        part = super().part()
        return part | ({"unit": ""} if part.get("unit") == NO_UNIT else {})


class DeterminationForm(ResultForm, StageForm):
    """The stage that gives a sample's result, or the inputs and rules of its outputs."""

    several = forms.BooleanField(
        label=_("It gives several results, such as elements or size classes"), required=False
    )
    component = TermField(
        "components",
        label=_("Component that CRMs certify"),
        max_length=100,
        required=False,
        help_text=_("For control samples."),
    )
    costly = forms.BooleanField(label=_("Tests are costly: one more at a time"), required=False)
    crm_distance = positive_field(_("Greatest distance from the titre's CRM"))
    automatic = forms.BooleanField(
        label=_("Calculate it for every sample that has its sources"),
        required=False,
        help_text=_("Otherwise only where it is ordered."),
    )
    asymmetric = forms.BooleanField(
        label=_("Report an interval that is not symmetric"),
        required=False,
        help_text=_("The image of one result's interval, as for a concentration from pX."),
    )
    in_lot = forms.ChoiceField(label=_("In a lot"), choices=IN_LOT)

    LISTS = StageForm.LISTS | ResultForm.LISTS
    ONLY = ResultForm.ONLY | dict.fromkeys(("formula", "component"), ("several", "false"))
    # What each output has of its own.
    OF_ONE = (*ResultForm.FIGURES, *ResultForm.LISTS)
    WITH_READINGS = ("portions", "repeatability", "crm_distance", "costly", "shared_errors")
    WITHOUT_READINGS = ("automatic", "asymmetric")

    def __init__(self, data: Any, part: Part) -> None:
        super().__init__(DETERMINATION, data, part | {"several": "outputs" in part})
        sources = {row["source"].value() for row in self.lists["inputs"].filled}
        self.is_derived = Origin.RESULT in sources and not sources & {Origin.READING, Origin.TYPED}
        for names, derived in ((self.WITH_READINGS, "false"), (self.WITHOUT_READINGS, "true")):
            for name in names:
                self.fields[name].show_when = f"derived {derived}"  # type: ignore[attr-defined]

    @property
    def title(self) -> str:
        return gettext("Determination")

    @property
    def has_outputs(self) -> bool:
        return bool(self["several"].value())

    @property
    def rules(self) -> list[forms.BoundField]:
        """The fields that hold for all of its results."""
        names = *self.WITH_READINGS, *self.WITHOUT_READINGS, "component", "in_lot"
        return sorted((self[name] for name in names), key=lambda f: f.widget_type == "checkbox")

    def applies(self, name: str) -> bool:
        barred = self.WITH_READINGS if self.is_derived else self.WITHOUT_READINGS
        of_outputs = self.has_outputs and name in self.OF_ONE
        return super().applies(name) and name not in barred and not of_outputs

    def part(self) -> Part:
        part = {"portions": 1} | super().part()
        del part["several"]
        return part
