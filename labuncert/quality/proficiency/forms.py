"""The forms of a round, and of the figures that score a result."""

import re
from copy import copy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from labuncert.bench.forms.samples import MethodBoxes
from labuncert.bench.repertoire import repertoire
from labuncert.core.fields import NumbersField
from labuncert.core.pages.forms import RecordForm
from labuncert.core.templatetags.figures import estimate, localised
from labuncert.methods.selectors import methods_in_use

from ..models import ProficiencyRound, ProficiencyScore
from . import scoring
from .services import FIGURES, MAX_OTHERS


class RoundForm(RecordForm[ProficiencyRound]):
    """A round's details, with samples and tests to add to it."""

    codes = forms.CharField(
        label=_("Sample codes"),
        max_length=20_000,
        widget=forms.Textarea({"rows": 3}),
        help_text=_(
            "One code a line. They go on the worksheet as any sample does. Among our analysts, "
            "give each analyst's portion of the one material its own code."
        ),
    )
    methods = forms.ModelMultipleChoiceField(
        label=_("To be tested for"), queryset=methods_in_use(), widget=MethodBoxes
    )

    class Meta(RecordForm.Meta):
        model = ProficiencyRound
        fields = ["kind", "name", "organiser", "due_on"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        used, unused = ([(m.pk, str(m)) for m in methods] for methods in repertoire())
        folded = [(_("Methods not used here yet"), unused)] if unused else []
        self.fields["methods"].widget.choices = [*used, *folded]
        if self.instance.pk:
            self.fields["codes"].label = _("Further sample codes")
            self.fields["codes"].required = self.fields["methods"].required = False

    def clean_codes(self) -> list[str]:
        return [code for code in re.split(r"[\r\n\t]", self.cleaned_data["codes"]) if code.strip()]


class FiguresForm(RecordForm[ProficiencyScore]):
    """The figures that its kind of round needs. Only a change to them asks for a reason."""

    others = NumbersField(
        label=_("Other laboratories' results"),
        most=MAX_OTHERS,
        help_text=_("One for each laboratory, without ours. Type them, or paste a row or column."),
    )

    class Meta(RecordForm.Meta):
        model = ProficiencyScore
        fields = ["unit", "assigned", "uncertainty", "k", "others", "sigma", "report", "in_use"]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        score = self.instance
        shown = {*FIGURES[score.round.kind], *(("in_use", "reason") if score.outcome else ())}
        self.fields = {name: field for name, field in self.fields.items() if name in shown}
        self.initial["unit"] = score.unit or scoring.unit_of(score.result)
        self.initial["others"] = "; ".join(map(localised, score.others))
        if "assigned" in shown:
            self.fields["assigned"].required = True
        else:
            self.fields["sigma"].help_text = _("If empty, the results' own robust s.")
        if "unit" not in shown:
            self.fields["sigma"].unit = self.initial["unit"]  # type: ignore[attr-defined]

    def doubts(self) -> dict[str, str]:
        """A slip of the unit or the decimal point would open nonconforming work for nothing."""
        try:
            assigned = scoring.outcome_of(copy(self.instance))["assigned"]
        except ValidationError:
            return {}
        result = self.instance.result
        ratio = assigned / (float(scoring.printed_value(result)) or assigned or 1)
        if 1 / 3 < ratio < 3 or scoring.bound_of(result) or "unit" not in self.fields:
            return {}
        text = _("That makes the assigned value %(assigned)s, and our result is %(ours)s.") % {
            "assigned": f"{estimate(assigned)} {scoring.unit_of(result)}".strip(),
            "ours": result.statement,
        }
        return {"unit": text}
