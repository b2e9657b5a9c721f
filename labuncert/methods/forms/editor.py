"""The method editor: a method file, as a form."""

import json
from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labuncert.core.errors import refusing
from labuncert.core.fields import NumberField

from ..definition import MAX_SHARED, Definition
from ..services import MAX_FILE_BYTES, read_definition
from ..stages import DETERMINATION, MAX_ROWS, STANDARDISATION, Origin
from ..trial import Figures
from .blocks import Block, Blocks, faults_in
from .rows import Part, non_empty, positive_field
from .stages import CodeField, DeterminationForm, OutputForm, SharedStageForm, with_trial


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

    definition: Definition

    def __init__(
        self, *, content: Part, trial: Figures, data: Any, keeps_code: bool = False, **kwargs: Any
    ) -> None:
        data = _unpacked(data)
        super().__init__(data=data, initial=content, **kwargs)
        self.fields["code"].disabled = keeps_code
        written = filter(None, [content.get(STANDARDISATION), *content.get("shared", ())])
        keyed = ({"key": STANDARDISATION, "kind": Origin.TITRE} | stage for stage in written)
        shared = [with_trial(stage, stage["key"], trial) for stage in keyed]
        self.shared = Blocks(SharedStageForm, "shared", data, shared, MAX_SHARED)
        whole = with_trial(content.get(DETERMINATION, {}), DETERMINATION, trial)
        self.determination = DeterminationForm(data, whole)
        self.outputs = Blocks(OutputForm, "outputs", data, whole.get("outputs", []), MAX_ROWS)
        for output in self.outputs:
            output.is_derived = self.determination.is_derived

    @property
    def blocks(self) -> list[Block]:
        """The stages and outputs that are part of the method."""
        outputs = self.outputs.forms if self.determination.has_outputs else []
        return [*self.shared, self.determination, *outputs]

    @property
    def trial(self) -> Figures:
        shared = {stage.cleaned_data["key"]: stage.trial() for stage in self.shared}
        return shared | {DETERMINATION: self.determination.trial()}

    def clean(self) -> None:
        if self.shared.too_many or self.outputs.too_many:
            raise forms.ValidationError(
                _(
                    "A method may have %(stages)s titres, blanks and curves, and %(outputs)s "
                    "outputs."
                ),
                params={"stages": MAX_SHARED, "outputs": MAX_ROWS},
            )
        if not all([*(block.is_valid() for block in self.blocks), not self.errors]):
            raise forms.ValidationError(_("Complete the marked fields."))
        with refusing():
            self.definition = Definition.in_lowest_format(self._content())
        if len(self.definition.as_file()) > MAX_FILE_BYTES:
            raise forms.ValidationError(
                _("Its method file would be over %(limit)s kB. Split it into two methods."),
                params={"limit": MAX_FILE_BYTES // 1000},
            )

    def _content(self) -> Part:
        whole = self.determination.part()
        if self.determination.has_outputs:
            if not self.outputs.forms:
                raise forms.ValidationError(_("Add an output for each result that it gives."))
            whole["outputs"] = [output.part() for output in self.outputs]
        if not whole["inputs"] or not all(s.lists["inputs"].filled for s in self.shared):
            raise forms.ValidationError(_("Each stage needs at least one input."))
        content = non_empty(self.cleaned_data, *self.fields) | {DETERMINATION: whole}
        shared = [stage.part() for stage in self.shared]
        if [(stage["key"], stage["kind"]) for stage in shared] == [(STANDARDISATION, Origin.TITRE)]:
            return content | {STANDARDISATION: shared[0]}
        return content | {"shared": shared}

    def unfinished(self) -> Iterator[str]:
        """The fields that keep the form from being a definition, each with its fault."""
        if self.shared.too_many or self.outputs.too_many:
            return
        yield from faults_in(self, gettext("Method"))
        for block in self.blocks:
            yield from block.unfinished()


def _unpacked(data: Any) -> Any:
    """The fields, which the page's script sends as one: a large method has too many for Django."""
    if data is None or "packed" not in data:
        return data
    try:
        fields = json.loads(data["packed"])
    except (ValueError, RecursionError):
        return {}
    return {name: str(value) for name, value in fields.items()} if isinstance(fields, dict) else {}


class ImportForm(forms.Form):
    """An uploaded method file. Once it is valid, `definition` holds the method."""

    upload = forms.FileField(label=_("Method file"), help_text=_("A JSON file, as exported."))

    def clean(self) -> None:
        if upload := self.cleaned_data.get("upload"):
            with refusing("upload"):
                self.definition = read_definition(upload.read(MAX_FILE_BYTES + 1))
