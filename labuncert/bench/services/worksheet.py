"""Saving one row of the worksheet, in part or whole. Sending it again saves nothing more."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import audit
from labuncert.methods.calculation import Portion, Taken
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import Determination

from .. import handover
from ..assessment import assess_test
from ..entry import Entry, cell_field, instrument_field
from ..models import Result, Sample, WorksheetRow
from ..models.worksheet import CellKey, KeptReading
from ..retests import results_in_hand
from ..rounds import point_named, require_no_round_behind, too_early_text
from ..selectors import new_material_warning, require_no_lookalike
from .duplicates import register_duplicate
from .handover import set_readings
from .results import add_portions, enter_result
from .rounds import find_sample, round_to_duplicate
from .samples import register_samples


def current_results(sample: Sample | None, version: MethodVersion, entry: Entry) -> list[Result]:
    """The sample's current result for each quantity that the entry measures, where it has one."""
    if sample is None:
        return []
    whole = version.definition.determination
    variants = [
        stage.variant(entry.answers)
        for stage in version.definition.results.values()
        if stage is whole or entry.narrowed(whole, stage).has_readings
    ]
    newest = {item.variant: item for item in reversed(results_in_hand(sample, version.method_id))}
    return [newest[variant] for variant in variants if variant in newest]


def part_for(result: Result, entry: Entry) -> Entry:
    """The part of a row's entry that belongs to one of its results."""
    return entry.narrowed(result.version.definition.determination, result.stage)


def rest_of(entry: Entry, results: Sequence[Result]) -> Entry:
    """The row's entry without the readings that belong to these results."""
    taken = {item.symbol for result in results for item in result.stage.columns}
    portions = [
        portion.model_copy(
            update={"readings": {s: x for s, x in portion.readings.items() if s not in taken}}
        )
        for portion in entry.portions
    ]
    return replace(entry, portions=portions)


def require_draft(result: Result) -> None:
    """Refuse further readings for a result that has left the analyst's hands."""
    if not result.is_draft:
        raise Refused(
            _("%(sample)s already has result %(result)s. Correct that, or ask for a retest."),
            sample=result.sample,
            result=result,
        )


def row_sample(code: str, version: MethodVersion, entry: Entry) -> Sample | None:
    """The registered sample that a row's code names, if any. A doubtful round is refused."""
    sample = find_sample(code, entry.measured_at)
    if sample and point_named(code):
        moment = past_moment(entry.measured_at, "measured_at")
        require_no_round_behind(sample, version.method_id, moment)
    return sample


@audit.writing()
def sample_for(
    *, code: str, material: str, version: MethodVersion, entry: Entry, by: User
) -> Sample:
    """The sample that a row's code names. A new code registers one."""
    require_role(by, Role.ANALYST)
    if sample := row_sample(code, version, entry):
        return sample
    if first := round_to_duplicate(code, entry.measured_at):
        return register_duplicate(sample=first, by=by)
    require_no_lookalike(code, "code")
    if material.strip() and (doubt := new_material_warning(material)):
        advice = _("Choose one from the list, or add it under “Register samples”.")
        raise Refused(f"{doubt} {advice}", "material")
    return register_samples(
        codes=[code], material=material, first_measured_at=entry.measured_at, by=by
    )[0]


@audit.writing()
def keep_readings(
    *,
    sample: Sample,
    version: MethodVersion,
    entry: Entry,
    by: User,
    replaces: Mapping[CellKey, str] | None = None,
) -> WorksheetRow | None:
    """Put some of a test's readings on record, and return its row if it has one.

    A reading that is there changes only if `replaces` has its text. With no new one, it is cleared.
    """
    require_role(by, Role.ANALYST)
    whole, row = version.definition.determination, handover.open_row(sample, version.method_id)
    if row:
        row = audit.lock(row)
        entry = handover.with_settings(entry, row, whole, by)
    known = current_results(sample, version, entry)
    _require_room(known, entry)
    saved = handover.saved_cells(known)
    standing = handover.left_standing(row, entry, replaces or {}, saved)
    kinds = {item.symbol: item.instrument for item in whole.columns}
    read_now = {kinds.get(symbol) for _number, symbol in handover.cells_of(entry.portions)}
    for reading in standing:
        if reading.instrument and (kind := kinds.get(reading.symbol, "")) in read_now:
            handover.require_same_instrument(reading, kind, entry)
    present = saved.keys() | {reading.key for reading in standing}
    new = [reading for reading in _checked(version, entry, by) if reading.key not in present]
    if not new and (row is None or (standing, entry.parameters) == (row.kept, row.parameters)):
        return row
    _require_sample_taken(sample, whole, [*standing, *new])
    row = row or WorksheetRow(sample=sample, method=version.method, begun_at=new[0].taken.at)
    row.parameters, row.answers = entry.parameters, entry.answers
    row.shared |= {symbol: titre.pk for symbol, titre in entry.chosen_for(whole).items()}
    return set_readings(row, [*standing, *new], by=by)


def _require_sample_taken(
    sample: Sample, whole: Determination, readings: Sequence[KeptReading]
) -> None:
    """Refuse a portion that is weighed well before its round, as in the wrong row.

    An empty dish may be, so this waits for all of the portion's readings on the first instrument.
    """
    first = {i.symbol for i in whole.columns if i.instrument == whole.columns[0].instrument}
    early = {reading.key for reading in readings if sample.is_too_early(reading.taken.at)}
    if any(all((number, symbol) in early for symbol in first) for number, _symbol in early):
        raise Refused(too_early_text(sample))


def _require_room(results: Sequence[Result], entry: Entry) -> None:
    """Refuse readings that a result holds otherwise, or that it can no longer take."""
    for result in results:
        saved = handover.saved_cells([result])
        for key, text in handover.cells_of(part_for(result, entry).portions).items():
            if not handover.is_same(text, saved.get(key)):
                require_draft(result)
                if key in saved:
                    raise Refused(
                        _("A saved reading changes only by a correction, with a reason."),
                        cell_field(*key),
                    )


def _checked(version: MethodVersion, entry: Entry, by: User) -> list[KeptReading]:
    """The entry's readings, checked against their own instruments. No titre is needed yet."""
    readings: dict[CellKey, KeptReading] = {}
    for assessment in assess_test(version, entry) if entry.has_readings else ():
        columns = {item.symbol: item for item in assessment.stage.columns}
        typed = handover.cells_of(assessment.entry.portions)
        own = {"measured_at", *(cell_field(*key) for key in typed)}
        own |= {instrument_field(columns[s].instrument) for _number, s in typed if s in columns}
        if faults := {name: texts for name, texts in assessment.errors.items() if name in own}:
            raise ValidationError(faults)
        taken = Taken(by=by.pk, name=str(by), at=assessment.measured_at)
        for number, symbol in typed:
            certificate = assessment.calibrations.get(columns[symbol].instrument)
            readings[number, symbol] = KeptReading(
                portion=number,
                symbol=symbol,
                text=assessment.portions[number].readings[symbol],
                unit=columns[symbol].unit,
                taken=taken,
                instrument=certificate.instrument_id if certificate else None,
                instrument_code=certificate.instrument.code if certificate else "",
            )
    return list(readings.values())


def start_afresh(row: WorksheetRow, by: User) -> None:
    """Drop this analyst's readings and the settings from a row, unsaved, to give them anew."""
    row.kept = [reading for reading in row.kept if reading.taken.by != by.pk]
    row.parameters, row.answers, row.shared = {}, {}, {}


@audit.writing()
def save_row(
    *,
    code: str,
    material: str,
    version: MethodVersion,
    entry: Entry,
    by: User,
    replaces: Mapping[CellKey, str] | None = None,
    afresh: bool = False,
) -> Result:
    """Enter or continue the row's results, and return one. A new code registers a sample.

    Outputs that are already saved with these readings are left alone, so the rest can follow later.
    `replaces` is as for `keep_readings`. With `afresh`, the analyst's own kept readings take the
    entry's time and settings.
    """
    sample = sample_for(code=code, material=material, version=version, entry=entry, by=by)
    known = current_results(sample, version, entry)
    row = handover.open_row(sample, version.method_id)
    is_repeat = any(is_saved_in(result, part_for(result, entry)) for result in known)
    if row or not is_repeat:
        standing = handover.left_standing(row, entry, replaces or {}, handover.saved_cells(known))
        if row and (afresh or standing != row.kept):
            row = audit.lock(row)
            row.kept = standing
            if afresh:
                start_afresh(row, by)
            set_readings(row, row.kept, by=by)
    # Outputs of the same readings are continued together, through any one of them.
    groups = {getattr(result.stage, "linked", ()): result for result in known}
    saved = [_continue(result, entry, by) for result in groups.values()]
    rest = rest_of(entry, known)
    if saved and not rest.has_readings:
        return saved[0]
    return enter_result(sample=sample, method=version.method, entry=rest, by=by)


def _continue(result: Result, entry: Entry, by: User) -> Result:
    typed = entry.parameters
    agrees = all(handover.is_same(x, typed.get(s, x)) for s, x in result.parameters.items())
    if agrees and is_saved_in(result, part_for(result, entry)):
        return result
    require_draft(result)
    entry = handover.with_drafts_instruments(entry, result)
    return add_portions(result=result, entry=replace(entry, remarks=result.remarks), by=by)


def is_saved_in(result: Result, entry: Entry) -> bool:
    """Whether the entry's readings are already saved in this result."""
    typed, stored = _figures(entry.portions), _figures(result.typed_portions)
    # Further portions under another titre started a new result.
    before = _figures(result.replaces.typed_portions) if result.replaces else []
    return bool(typed) and typed in (stored[: len(typed)], before + stored)


def _figures(portions: list[Portion]) -> list[dict[str, tuple[bool, Decimal]]]:
    return [portion.figures for portion in portions if portion.readings]
