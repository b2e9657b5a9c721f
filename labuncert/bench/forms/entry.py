"""The form for a titre, blank, curve or result, built from the method's definition."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.core.errors import MAX_REASON
from labuncert.core.fields import MomentField, NumberField, ReadingField, ReasonField
from labuncert.core.moments import this_minute
from labuncert.core.templatetags.records import after_comma
from labuncert.methods.calculation import Portion
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import (
    MAX_PORTIONS,
    SHARED,
    Origin,
    SharedStage,
    StageName,
)
from labuncert.metrology.decimals import plain

from ..assessment import MAX_REMARKS
from ..entry import (
    Entry,
    answer_field,
    cell_field,
    crm_field,
    instrument_field,
    parameter_field,
    shared_field,
)
from . import choices

Mode = Literal["new", "continue", "correct"]
SPARE_ROWS = 6


@dataclass(frozen=True)
class PortionRow:
    """The fields of one portion. A spare row is on the page, but not yet `shown`."""

    number: int
    cells: list[forms.BoundField]
    excluded: forms.BoundField | None
    shown: bool


class EntryForm(forms.Form):
    """Reads figures and choices. Whether they are acceptable is the services' business."""

    def __init__(
        self,
        *,
        version: MethodVersion,
        stage_name: StageName,
        start: Entry,
        mode: Mode = "new",
        fewest_rows: int = 0,
        spare_rows: int = SPARE_ROWS,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.definition = version.definition
        self.stage = self.definition.stage(stage_name)
        # "titre", "blank" or "curve", or nothing for a sample's result.
        self.kind = self.stage.kind if isinstance(self.stage, SharedStage) else ""
        self.has_outputs = not self.kind and bool(self.definition.determination.outputs)
        self.start, self.mode, self.fewest_rows = start, mode, fewest_rows
        if self.kind == Origin.CURVE:
            spare_rows = MAX_PORTIONS
        self.row_count = min(
            max(self.stage.portions, len(start.portions)) + spare_rows, MAX_PORTIONS
        )
        self.fields["measured_at"] = MomentField(
            label=_("Measured at"),
            required=mode == "correct",
            initial=start.measured_at,
            widget=forms.TextInput({"placeholder": _("now")}),
        )
        self._add_choices(version)
        self._add_observations()
        self.setting_names = list(self.fields)
        self._add_portions()
        self.fields["remarks"] = forms.CharField(
            label=_("Deviations from the method"),
            help_text=_("Printed on the certificate."),
            required=False,
            max_length=MAX_REMARKS,
            initial=start.remarks,
        )
        if mode == "correct":
            self.fields["reason"] = ReasonField(label=_("Reason for the correction"))

    @property
    def moment(self) -> datetime:
        """The time of measurement: as typed, else as first entered, else now."""
        with suppress(ValidationError):
            typed = self.data.get("measured_at") if self.is_bound else None
            if moment := self.fields["measured_at"].to_python(typed) or self.start.measured_at:
                return moment
        return this_minute()

    def _add_choices(self, version: MethodVersion) -> None:
        moment, start = self.moment, self.start
        if isinstance(self.stage, SharedStage) and self.definition.needs_titrant(self.stage):
            self.fields["titrant"] = choices.titrant(moment, start.titrant)
        used = start.chosen_for(self.stage)
        for item in self.stage.inputs_from(*SHARED):
            self.fields[shared_field(self.stage, item.symbol)] = choices.shared(
                version, item, moment, used.get(item.symbol), self.mode != "correct"
            )
        for item in self.stage.inputs_from(Origin.CRM):
            self.fields[crm_field(item.symbol)] = choices.crm(
                item, moment, start.crms.get(item.symbol)
            )
        for kind in self.stage.instrument_kinds:
            self.fields[instrument_field(kind)] = choices.instrument(
                kind, start.instruments.get(kind)
            )

    def _add_observations(self) -> None:
        for item in self.stage.inputs_from(Origin.PARAMETER):
            default = None if item.value is None else plain(item.value)
            self.fields[parameter_field(item.symbol)] = NumberField(
                label=f"{_(item.name)}, {item.symbol}",
                unit=item.unit,
                initial=self.start.parameters.get(item.symbol, default),
            )
        for number, question in enumerate(self.stage.questions, 1):
            self.fields[answer_field(number)] = forms.ChoiceField(
                label=capfirst(_(question.text)),
                choices=[("", _("Choose…")), *((text, _(text)) for text in question.answers)],
                initial=self.start.answers.get(question.text),
            )

    def _add_portions(self) -> None:
        focused = self.mode == "correct" or self.is_bound
        bounded = set() if self.kind else self.definition.bounded_readings
        for number in range(1, self.row_count + 1):
            saved = self._saved(number)
            title = _("Standard %(n)s") if self.kind == Origin.CURVE else _("Portion %(n)s")
            title %= {"n": number}
            for item in self.stage.columns:
                typed = saved.readings.get(item.symbol)
                field = ReadingField(required=False, initial=typed, unit=item.unit)
                field.disabled = self.mode == "continue" and typed is not None
                field.widget.attrs["aria-label"] = (
                    f"{title}: {_(item.name)}{after_comma(item.unit)}"
                )
                if item.symbol in bounded:
                    # A tablet's number pad has no "<".
                    field.widget.attrs["inputmode"] = "text"
                if not focused and not field.disabled:
                    focused = field.widget.attrs["autofocus"] = True
                self.fields[cell_field(number, item.symbol)] = field
            if self.mode == "correct":
                self.fields[f"excluded-{number}"] = forms.CharField(
                    required=False,
                    max_length=MAX_REASON,
                    initial=saved.excluded,
                    widget=forms.TextInput({"aria-label": f"{title}: {_('reason to exclude it')}"}),
                )

    def _saved(self, number: int) -> Portion:
        saved = self.start.portions
        return saved[number - 1] if number <= len(saved) else Portion(readings={})

    @property
    def settings(self) -> list[forms.BoundField]:
        """The fields above the readings: time, titre, instruments, parameters and questions."""
        return [self[name] for name in self.setting_names]

    @property
    def faulty(self) -> list[forms.BoundField]:
        """The fields that have errors."""
        return [self[name] for name in self.errors if name in self.fields]

    @property
    def rows(self) -> Iterator[PortionRow]:
        """A row of fields for each portion, the spare ones included."""
        numbers = range(1, self.row_count + 1)
        cells = {n: [self[cell_field(n, i.symbol)] for i in self.stage.columns] for n in numbers}
        typed = [n for n in numbers if any(cell.value() for cell in cells[n])]
        shown = max([self.stage.portions, self.fewest_rows, *typed])
        for n in numbers:
            excluded = self[f"excluded-{n}"] if self.mode == "correct" else None
            yield PortionRow(n, cells[n], excluded, n <= shown)

    @property
    def entry(self) -> Entry:
        """The entry that has been typed so far. After `is_valid`, it is complete."""
        data, stage = self.cleaned_data, self.stage

        def filled(names: dict[str, str]) -> dict[str, Any]:
            return {key: data[name] for key, name in names.items() if data.get(name)}

        portions = [
            Portion(
                readings=filled({i.symbol: cell_field(n, i.symbol) for i in stage.columns}),
                measured_at=self._saved(n).measured_at,
                excluded=data.get(f"excluded-{n}", self._saved(n).excluded),
            )
            for n in range(1, self.row_count + 1)
        ]
        symbols = [item.symbol for item in stage.inputs]
        return Entry(
            portions=portions,
            instruments=filled({kind: instrument_field(kind) for kind in stage.instrument_kinds}),
            crms=filled({symbol: crm_field(symbol) for symbol in symbols}),
            measured_at=data.get("measured_at"),
            shared=filled({symbol: shared_field(stage, symbol) for symbol in symbols}),
            titrant=data.get("titrant"),
            parameters=filled({symbol: parameter_field(symbol) for symbol in symbols}),
            answers=filled({q.text: answer_field(n) for n, q in enumerate(stage.questions, 1)}),
            remarks=data.get("remarks", ""),
        )
