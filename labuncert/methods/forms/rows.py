"""The editor's rows. Each reads and gives its part of a method file."""

from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from labuncert.core.fields import NumberField, SpanField, validate_positive
from labuncert.core.pages.forms import show_when
from labuncert.core.pages.formsets import Row
from labuncert.registry.statements import DISTRIBUTIONS
from labuncert.registry.vocabulary import TermField

from ..outline import ORIGINS
from ..stages import SHARED, STANDARDISATION, Origin

Part = dict[str, Any]
SPAN_KEYS = ("from", "above", "to", "below")


def non_empty(data: Part, *names: str) -> Part:
    """The named entries of `data` that are not empty."""
    return {name: data[name] for name in names if data.get(name) not in ("", None, {})}


def symbol_field(label: Any = _("Symbol"), **kwargs: Any) -> forms.CharField:  # noqa: B008
    """A short field for a quantity's symbol."""
    widget = forms.TextInput({"class": "short"})
    return forms.CharField(label=label, max_length=30, widget=widget, **kwargs)


def unit_field() -> forms.CharField:
    """A short, optional field for a unit."""
    widget = forms.TextInput({"class": "short"})
    return forms.CharField(label=_("Unit"), max_length=30, required=False, widget=widget)


def positive_field(label: Any, **kwargs: Any) -> NumberField:
    """An optional field for a number above zero."""
    return NumberField(label=label, required=False, validators=[validate_positive], **kwargs)


class SpreadRow(Row):
    """A row with a distribution, a coverage factor and degrees of freedom."""

    distribution = forms.ChoiceField(label=_("Distribution"), choices=DISTRIBUTIONS, required=False)
    k = positive_field("k")
    dof = positive_field("ν")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["k"].widget.attrs["placeholder"] = "1"
        self.fields["dof"].widget.attrs["placeholder"] = "∞"

    def spread(self) -> Part:
        """Those of the three that apply, as a method file has them."""
        normal = self.cleaned_data["distribution"] in ("", "normal")
        return non_empty(self.cleaned_data, "dof", "k" if normal else "distribution")


class InputRow(SpreadRow):
    """One input of a stage's formula."""

    symbol = symbol_field()
    name = forms.CharField(label=_("Name"), max_length=300)
    unit = unit_field()
    source = forms.ChoiceField(label=_("Source"), choices=ORIGINS)
    # "code/name" of a method's stage or quantity, with no code for its own. The page's script
    # offers the choices from one list, so that each row need not repeat them.
    link = forms.RegexField(
        r"^([a-z0-9][a-z0-9-]*)?/",
        label=_("Taken from"),
        max_length=360,
        required=False,
        widget=forms.Select,
    )
    signal = symbol_field(_("Signal's symbol"), required=False)
    instrument = TermField(
        "kinds",
        label=_("Kind of instrument"),
        max_length=50,
        required=False,
    )
    component = TermField(
        "components",
        label=_("Component"),
        max_length=100,
        required=False,
    )
    influence = forms.CharField(
        label=_("Influenced by"),
        max_length=30,
        required=False,
        widget=forms.TextInput({"class": "short"}),
    )
    value = NumberField(label=_("Value"), required=False)
    uncertainty = NumberField(label=_("U or half-width"), required=False)
    plausible = SpanField(label=_("Plausible values"))
    trial = forms.CharField(label=_("Trial values"), max_length=400, required=False)
    trial_u = positive_field(_("Trial u"))

    key_fields = ("symbol", "name")
    # The sources to which a field applies.
    ONLY = {
        "link": "titre blank curve result",
        "signal": "curve",
        "instrument": "reading",
        "influence": "reading",
        "component": "crm",
        "value": "parameter constant",
        **dict.fromkeys(("uncertainty", "distribution", "k", "dof"), "typed parameter constant"),
        "plausible": "reading typed crm parameter",
        "trial": "reading typed crm parameter titre blank curve result",
        "trial_u": "reading crm titre blank curve result",
    }

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.order_fields(["symbol", "name", "unit", "source", *self.ONLY])
        self.fields["uncertainty"].widget.attrs["placeholder"] = _("0 if exact")
        show_when(self, "source", self.ONLY)
        if link := self["link"].value():
            self.fields["link"].widget.choices = [(link, link.strip("/"))]

    @staticmethod
    def initial_of(part: Part) -> Part:
        own = part.get("uncertainty", {})
        shown = non_empty(own, "distribution", "k", "dof") | {"uncertainty": own.get("value")}
        if part["source"] == Origin.RESULT:
            shown["link"] = f"{part.get('method', '')}/{part.get('output', '')}"
        elif part["source"] in SHARED:
            shown["link"] = f"{part.get('method', '')}/{part.get('stage', STANDARDISATION)}"
        return part | shown

    def clean(self) -> None:
        source = self.cleaned_data.get("source")
        if source in (*SHARED, Origin.RESULT) and self.cleaned_data.get("link") == "":
            self.add_error("link", _("Choose one. Add the stage, or publish its method, first."))

    def applicable(self, *names: str) -> Part:
        """The named values that are filled in and apply to the chosen source."""
        source = self.cleaned_data["source"]
        return non_empty(
            self.cleaned_data, *(name for name in names if source in self.ONLY.get(name, source))
        )

    def part(self) -> Part:
        part = self.applicable("symbol", "name", "unit", "source", "value", "plausible")
        part |= self.applicable("instrument", "influence", "component", "signal")
        if link := self.applicable("link"):
            code, _slash, name = link["link"].partition("/")
            named = {"method": code, "output" if part["source"] == Origin.RESULT else "stage": name}
            part |= non_empty(named, *named)
        if "instrument" in part:
            part["instrument"] = " ".join(part["instrument"].lower().split())
        if own := self.applicable("uncertainty"):
            part["uncertainty"] = self.spread() | {"value": own["uncertainty"]}
        return part


class LevelRow(Row):
    """A figure for results in an interval."""

    value = NumberField(label=_("Figure"), validators=[validate_positive])
    relative = forms.BooleanField(label=_("% of the result"), required=False)
    span = SpanField(label=_("For results"))

    key_fields: ClassVar[tuple[str, ...]] = ("value",)

    @staticmethod
    def initial_of(part: Part) -> Part:
        return part | {"span": non_empty(part, *SPAN_KEYS)}

    def part(self) -> Part:
        return non_empty(self.cleaned_data, "value", "relative") | dict(self.cleaned_data["span"])


class ComponentRow(LevelRow, SpreadRow):
    """One level of a component. Rows with the same symbol make one component."""

    symbol = symbol_field()
    name = forms.CharField(label=_("Name"), max_length=300)

    key_fields = ("symbol", "value")
    field_order = ["symbol", "name", "value", "relative", "distribution", "k", "dof", "span"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["value"].label = _("U or half-width")
        show_when(self, "distribution", {"k": "normal"})


class CorrelationRow(Row):
    """The correlation coefficient of two inputs."""

    a = symbol_field(_("First input"))
    b = symbol_field(_("Second input"))
    r = NumberField(label=_("Coefficient"))

    key_fields = ("a", "b", "r")

    @staticmethod
    def initial_of(part: list[str]) -> Part:
        return dict(zip("abr", part, strict=True))

    def part(self) -> list[str]:
        return [self.cleaned_data[name] for name in "abr"]


class GuidanceRow(Row):
    """A warning for an input that is outside its expected interval."""

    when = SpanField(label=_("For results"))
    symbol = symbol_field(_("Input"))
    expect = SpanField(label=_("Should be"))
    message = forms.CharField(label=_("Otherwise warn"), max_length=300)

    key_fields = ("symbol", "message")

    @staticmethod
    def initial_of(part: Part) -> Part:
        return part

    def part(self) -> Part:
        return dict(self.cleaned_data)


class QuestionRow(Row):
    """A question for the analyst, and its possible answers."""

    text = forms.CharField(label=_("Question"), max_length=300)
    answers = forms.CharField(
        label=_("Answers, one a line"), max_length=3000, widget=forms.Textarea({"rows": 2})
    )
    names_result = forms.BooleanField(label=_("The answer says what is measured"), required=False)

    key_fields = ("text", "answers")

    @staticmethod
    def initial_of(part: Part) -> Part:
        return part | {"answers": "\n".join(part["answers"])}

    def clean_answers(self) -> list[str]:
        lines = [line.strip() for line in self.cleaned_data["answers"].splitlines() if line.strip()]
        if len(lines) < 2:
            raise forms.ValidationError(_("Give two or more answers."))
        return lines

    def part(self) -> Part:
        return dict(self.cleaned_data)
