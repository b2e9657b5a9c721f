"""The form for one row of the worksheet."""

from datetime import timedelta
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.fields import SuggestInput
from labuncert.methods.stages import DETERMINATION, MAX_PORTIONS

from ..entry import Entry, cell_field, parameter_field
from ..models.worksheet import CellKey
from ..selectors import materials
from ..services.samples import MAX_CODE_LENGTH
from ..sheet import row_parameters
from .entry import EntryForm


class SheetForm(EntryForm):
    """The settings that a worksheet's rows share, with one row's code and readings."""

    # The round that a point's code was taken for, to be shown before the row is saved.
    round_named = ""
    # The whole code that then takes the place of the typed one.
    round_code = ""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(stage_name=DETERMINATION, spare_rows=MAX_PORTIONS, **kwargs)
        self.fields["material"] = forms.CharField(
            label=_("Material of new samples"),
            max_length=200,
            required=False,
            widget=SuggestInput(lambda: materials().values_list("name", flat=True)),
        )
        self.setting_names.append("material")
        self.fields["code"] = forms.CharField(max_length=MAX_CODE_LENGTH, required=False)
        # Seconds since the row was finished, which a dropped connection may make many.
        self.fields["age"] = forms.IntegerField(min_value=0, max_value=10**8, required=False)
        self.fields["afresh"] = forms.BooleanField(required=False)
        self.row_parameters = row_parameters(self.definition)
        # An empty one is as the row has it on record, or else the default.
        for item in self.row_parameters:
            self.fields[parameter_field(item.symbol)].required = False

    @property
    def settings(self) -> list[forms.BoundField]:
        """The fields above the table. A row's own parameters are cells of that row."""
        own = {parameter_field(item.symbol) for item in self.row_parameters}
        return [field for field in super().settings if field.name not in own]

    def allow_gaps(self) -> None:
        """Let the settings that only a finished row needs stay empty."""
        for field in self.fields.values():
            field.required = False

    @property
    def replaces(self) -> dict[CellKey, str]:
        """What the page showed to be on record in each cell that it sent."""
        numbers, columns = range(1, self.row_count + 1), self.stage.columns
        names = {(n, i.symbol): f"was-{cell_field(n, i.symbol)}" for n in numbers for i in columns}
        return {key: self.data[name] for key, name in names.items() if name in self.data}

    @property
    def entry(self) -> Entry:
        """The row's entry. With no time typed, it is dated when the row was finished."""
        data = self.cleaned_data
        if data.get("age") and not data.get("measured_at"):
            finished = timezone.now() - timedelta(seconds=data["age"])
            data["measured_at"] = finished.replace(second=0, microsecond=0)
        return super().entry
