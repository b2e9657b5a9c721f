"""The forms that choose what to review, and adopt its figures."""

from decimal import ROUND_UP
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import refusing
from labuncert.core.fields import DayField, ReasonField, SpanField
from labuncert.core.templatetags.figures import estimate, figure
from labuncert.methods.forms.rows import positive_field
from labuncert.methods.models import Method
from labuncert.metrology.decimals import plain
from labuncert.metrology.rounding import round_significant

from .analysis import Scope
from .bodies import UncertaintyReview
from .services import AdoptedLevel, proposed_spans


class ScopeForm(forms.Form):
    """The quantity, period and scale of a review. All may be left out."""

    variant = forms.ChoiceField(label=_("Quantity"), required=False)
    since = DayField(label=_("From"), required=False)
    until = DayField(label=_("To"), required=False)
    scale = forms.ChoiceField(
        label=_("Work in"),
        required=False,
        choices=[
            ("", _("As suits the data")),
            ("units", _("The method's unit")),
            ("relative", _("% of the level")),
        ],
    )

    def __init__(self, method: Method, data: Any) -> None:
        super().__init__(data)
        self.method = method
        stage = (method.current or method.latest).definition.determination
        self.variants = stage.variants
        if stage.has_variants:
            self.fields["variant"].choices = [(name, _(name)) for name in self.variants]  # type: ignore[attr-defined]
        else:
            del self.fields["variant"]

    @property
    def scope(self) -> Scope:
        """What the valid form asks for."""
        data = self.cleaned_data
        relative = {"units": False, "relative": True}.get(data["scale"])
        variant = data.get("variant") or self.variants[0]
        return Scope(self.method, variant, data["since"], data["until"], relative)


class AdoptForm(forms.Form):
    """For each level, U and the results that it serves. U is proposed where it is too small now."""

    # The scale that the user saw, which later data must not turn under the typed figures.
    relative = forms.BooleanField(required=False, widget=forms.HiddenInput)

    def __init__(self, *, body: UncertaintyReview, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count, self.initial["relative"] = len(body["levels"]), body["relative"]
        optional = gettext("If empty, the uncertainty there stays as it is.")
        for n, (level, span) in enumerate(zip(body["levels"], proposed_spans(body), strict=True)):
            at = f"{estimate(level['value'], 4)} {body['unit']}".strip()
            computed = gettext("Computed: %(figure)s.") % {"figure": figure(level["U"], 3)}
            self.fields[f"U-{n}"] = positive_field(
                gettext("U at %(level)s, with k = 2") % {"level": at},
                unit=gettext("% of the result") if body["relative"] else body["unit"],
                help_text=f"{computed} {optional}",
            )
            self.fields[f"span-{n}"] = SpanField(label=_("For results"))
            self.initial[f"span-{n}"] = span.model_dump(
                mode="json", by_alias=True, exclude_none=True
            )
            if level["is_too_small"] or not level["stated"]:
                self.initial[f"U-{n}"] = plain(round_significant(level["U"], 2, ROUND_UP))
        self.fields["reason"] = ReasonField(
            label=_("Why these figures"), help_text=_("Printed in the report.")
        )

    @property
    def figures(self) -> list[AdoptedLevel]:
        """The figures that were typed, each with its span."""
        data = self.cleaned_data
        with refusing():
            return [
                AdoptedLevel.read(data[f"span-{n}"] | {"U": data[f"U-{n}"]})
                for n in range(self.count)
                if data[f"U-{n}"]
            ]
