"""Assessing an entry: for one stage, or for all the outputs of a test."""

from collections.abc import Sequence
from dataclasses import replace

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory
from labuncert.core.moments import past_moment
from labuncert.core.records.rehearsal import remembered
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_at
from labuncert.methods.stages import StageName
from labuncert.registry import selectors as registry
from labuncert.registry.models import Crm

from ..entry import (
    Entry,
)
from ..models import Measurement
from ..sources import SourceRecords
from .readings import check_observations, read_parameters, read_portions
from .resolvers import resolve_sources
from .state import Assessment

# All the entries of a rehearsal share one.
_source_records = remembered(lambda laboratory: SourceRecords(laboratory))


def assess(
    version: MethodVersion,
    stage_name: StageName,
    entry: Entry,
    *,
    earlier: Measurement | None = None,
    control: Crm | None = None,
    laboratory: Laboratory | None = None,
) -> Assessment:
    """Check an entry and calculate it. Its faults are collected in `errors`, and not raised.

    `earlier` is what the entry corrects or continues. `control` is a control sample's CRM.
    """
    kept = Entry.of(earlier) if earlier else None
    assessment = Assessment(version, stage_name, entry, kept, _source_records(laboratory))
    if check_entry(assessment, control):
        with assessment.at(NON_FIELD_ERRORS):
            assessment.calculation = assessment.calculate(assessment.sources)
    _check_time_precedes_entry(assessment, earlier)
    return assessment


def assess_new(
    current: MethodVersion,
    stage_name: StageName,
    entry: Entry,
    *,
    control: Crm | None = None,
    laboratory: Laboratory | None = None,
) -> Assessment:
    """Assess a new entry by the version of its own time, which may be older than `current`."""
    version = version_at(current, entry.measured_at)
    if not version.definition.has_stage(stage_name):
        if current.definition.has_stage(stage_name):
            raise Refused(
                _("%(version)s was in force at that time, and lacks this stage or quantity."),
                "measured_at",
                version=version,
            )
        raise Refused(_("This method has no titre."))
    stage = version.definition.stage(stage_name)
    today = (
        current.definition.stage(stage_name) if current.definition.has_stage(stage_name) else stage
    )
    if {item.symbol for item in stage.columns} - {item.symbol for item in today.columns}:
        # A page has today's cells, but the API and a file can give the readings of that time.
        typed = {symbol for portion in entry.portions for symbol in portion.readings}
        if lacking := [item.symbol for item in stage.columns if item.symbol not in typed]:
            raise Refused(
                _("%(version)s was in force at that time, and needs other readings: %(names)s."),
                "measured_at",
                version=version,
                names=", ".join(lacking),
            )
    return assess(version, stage_name, entry, control=control, laboratory=laboratory)


def assess_test(
    current: MethodVersion,
    entry: Entry,
    *,
    control: Crm | None = None,
    laboratory: Laboratory | None = None,
) -> list[Assessment]:
    """Assess a sample's new entry: once for each output that it has something for, or else once.

    A method with no readings gives the outputs whose sources the sample has.
    """
    if current.definition.determination.is_derived:
        # It is calculated now, so today's version applies whenever its sources were measured.
        entry = replace(entry, measured_at=None)
    definition = version_at(current, entry.measured_at).definition
    whole = definition.determination
    parts = {name: entry.narrowed(whole, stage) for name, stage in definition.results.items()}
    if not whole.is_derived:
        parts = {name: part for name, part in parts.items() if part.has_readings} or parts
    assessments = [
        assess_new(current, name, part, control=control, laboratory=laboratory)
        for name, part in parts.items()
    ]
    if whole.is_derived:
        return [item for item in assessments if item.results] or assessments[:1]
    return assessments if entry.has_readings else assessments[:1]


def require_calculations(assessments: Sequence[Assessment]) -> None:
    """Raise the errors of all these assessments together, each once."""
    errors: dict[str, list[str]] = {}
    for assessment in assessments:
        for name, messages in assessment.errors.items():
            errors[name] = list(dict.fromkeys([*errors.get(name, ()), *messages]))
    if errors:
        raise ValidationError(errors)


def check_entry(assessment: Assessment, control: Crm | None) -> bool:
    """Fill in all of an assessment but its calculation, and return whether that can be made."""
    with assessment.at("measured_at"):
        assessment.measured_at = past_moment(assessment.entry.measured_at, "measured_at")
    resolve_sources(assessment)
    if assessment.results and not assessment.stage.columns:
        assessment.measured_at = max(used.measured_at for used in assessment.results.values())
    read_parameters(assessment)
    ready = not assessment.errors
    read_portions(assessment)
    check_observations(assessment)
    if control:
        assessment.control = control
        with assessment.at(NON_FIELD_ERRORS):
            registry.require_in_date(assessment.records.crm(control.pk), assessment.day)
    return ready


def _check_time_precedes_entry(assessment: Assessment, earlier: Measurement | None) -> None:
    """Readings cannot have been taken after they were typed. Masses alone may be earlier."""
    if earlier is None or not any(
        row.cells and row.value is not None for row in earlier.calculation.rows
    ):
        return
    if assessment.measured_at > max(earlier.entered_at, earlier.measured_at):
        with assessment.at("measured_at"):
            raise Refused(
                _("These readings were entered at %(time)s, so they cannot be later than that."),
                time=localize(earlier.entered_at.astimezone(assessment.records.laboratory.zone)),
            )
