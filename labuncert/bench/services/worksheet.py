"""Saving one row of the worksheet. Sending it again saves nothing more."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.methods.calculation import Portion
from labuncert.methods.models import MethodVersion

from ..entry import Entry
from ..models import Result, Sample
from ..retests import results_in_hand
from ..selectors import new_material_warning, require_no_lookalike
from .results import add_portions, enter_result
from .rounds import find_sample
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


@audit.writing()
def save_row(*, code: str, material: str, version: MethodVersion, entry: Entry, by: User) -> Result:
    """Enter or continue the row's results, and return one. A new code registers a sample.

    Outputs that are already saved with these readings are left alone, so the rest can follow later.
    """
    require_role(by, Role.ANALYST)
    sample = find_sample(code, entry.measured_at)
    if sample is None:
        require_no_lookalike(code, "code")
        if material.strip() and (doubt := new_material_warning(material)):
            advice = _("Choose one from the list, or add it under “Register samples”.")
            raise Refused(f"{doubt} {advice}", "material")
        sample = register_samples(
            codes=[code], material=material, first_measured_at=entry.measured_at, by=by
        )[0]
    known = current_results(sample, version, entry)
    # Outputs of the same readings are continued together, through any one of them.
    groups = {getattr(result.stage, "linked", ()): result for result in known}
    saved = [_continue(result, entry, by) for result in groups.values()]
    rest = rest_of(entry, known)
    if saved and not rest.has_readings:
        return saved[0]
    return enter_result(sample=sample, method=version.method, entry=rest, by=by)


def _continue(result: Result, entry: Entry, by: User) -> Result:
    if is_saved_in(result, part_for(result, entry)):
        return result
    require_draft(result)
    return add_portions(result=result, entry=replace(entry, remarks=result.remarks), by=by)


def is_saved_in(result: Result, entry: Entry) -> bool:
    """Whether the entry's readings are already saved in this result."""
    typed, stored = _figures(entry.portions), _figures(result.typed_portions)
    # Further portions under another titre started a new result.
    before = _figures(result.replaces.typed_portions) if result.replaces else []
    return bool(typed) and typed in (stored[: len(typed)], before + stored)


def _figures(portions: list[Portion]) -> list[dict[str, tuple[bool, Decimal]]]:
    return [portion.figures for portion in portions if portion.readings]
