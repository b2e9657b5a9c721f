"""The figures and faults of a form while it is being typed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from labuncert.core.pages.forms import add_errors
from labuncert.methods.calculation import Calculation

from ..assessment import Assessment, require_calculations
from ..entry import Entry, cell_field
from ..forms.entry import EntryForm
from ..models import Result
from ..standing import Examiner
from ..standing.verdicts import Control

# An assessment for each output, and whether they start new results.
Preview = Callable[[Entry], tuple[list[Assessment], bool]]


@dataclass(frozen=True)
class LiveOutput:
    """What one of a test's outputs would be, were it saved now."""

    name: str
    calculation: Calculation
    control: Control | None


def live_context(form: EntryForm, preview: Preview) -> dict[str, Any]:
    """The context that shows them: as `outputs` if the method has several, and else as `calc`."""
    # What is still empty is no fault while the analyst is typing.
    for field in form.fields.values():
        field.required = False
    form.full_clean()
    entry = form.entry
    try:
        assessments, fresh_start = preview(entry)
    except ValidationError as error:
        add_errors(form, error)
        return {"form": form}
    unreadable = set(form.errors)
    _add_faults(
        form, assessments, unreadable | (set() if entry.has_readings else {NON_FIELD_ERRORS})
    )
    used = {titre: None for item in assessments for titre in item.shared.values()}
    context: dict[str, Any] = {"form": form, "used": list(used)}
    worked = [(item, item.calculation) for item in assessments if item.calculation]
    if not worked or unreadable & set(form.setting_names):
        return context

    saved = len(form.start.portions) if fresh_start else 0
    context |= {
        "fresh_start": fresh_start,
        "in_doubt": assessments[0].control,
        "rows_needed": max(max([saved, *_values(*pair)]) + pair[1].needed for pair in worked),
    }
    # A figure that leaves out a faulty reading must not pass for the result.
    outputs = [
        LiveOutput(item.variant, calculation, control_being_typed(item))
        for item, calculation in worked
        if not _has_faulty_cell(form, item)
    ]
    if form.has_outputs:
        return context | {"outputs": outputs if entry.has_readings else []}
    context["values"] = _values(*worked[0])
    if outputs:
        context |= {"calc": outputs[0].calculation, "control": outputs[0].control}
    return context


def _add_faults(form: EntryForm, assessments: list[Assessment], but: set[str]) -> None:
    try:
        require_calculations(assessments)
    except ValidationError as error:
        faults = {name: texts for name, texts in error.message_dict.items() if name not in but}
        add_errors(form, ValidationError(faults))


def _values(assessment: Assessment, calculation: Calculation) -> dict[int, float]:
    """The result of each complete portion, by its number on the page."""
    rows = zip(assessment.portions, calculation.rows, strict=True)
    return {number: row.value for number, row in rows if row.value is not None}


def _has_faulty_cell(form: EntryForm, assessment: Assessment) -> bool:
    return any(
        cell_field(number, item.symbol) in form.errors
        for number in range(1, form.row_count + 1)
        for item in form.stage.columns
        if not form.has_outputs or item in assessment.stage.columns
    )


def control_being_typed(assessment: Assessment) -> Control | None:
    """The verdict that a control sample would get, were it saved now."""
    if assessment.control is None or assessment.calculation is None:
        return None
    unsaved = Result(
        version=assessment.version,
        variant=assessment.variant,
        control=assessment.control,
        measured_at=assessment.measured_at,
        snapshot=assessment.calculation.dump(),
    )
    examiner = Examiner(laboratory=assessment.records.laboratory)
    return examiner.controls(assessment.version.method_id, unsaved.variant).judge(unsaved)
