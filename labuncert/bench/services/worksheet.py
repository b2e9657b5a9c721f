"""Saving one row of the worksheet. Sending it again saves nothing more."""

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
from ..retests import result_in_hand
from ..selectors import new_material_warning, require_no_lookalike
from .results import add_portions, enter_result
from .rounds import find_sample
from .samples import register_samples


def current_result(sample: Sample | None, version: MethodVersion, entry: Entry) -> Result | None:
    """The sample's current result for the quantity that the entry measures, if it has one."""
    variant = version.definition.determination.variant(entry.answers)
    return result_in_hand(sample, version.method_id, variant) if sample else None


@audit.writing()
def save_row(*, code: str, material: str, version: MethodVersion, entry: Entry, by: User) -> Result:
    """Enter or continue the row's result. A new code registers a sample of `material`."""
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
    result = current_result(sample, version, entry)
    if result and _is_saved_in(result, entry):
        return result
    if result and result.is_draft:
        return add_portions(result=result, entry=replace(entry, remarks=result.remarks), by=by)
    return enter_result(sample=sample, method=version.method, entry=entry, by=by)


def _is_saved_in(result: Result, entry: Entry) -> bool:
    """Whether the entry's readings are already saved in this result."""
    typed, stored = _figures(entry.portions), _figures(result.typed_portions)
    # Further portions under another titre started a new result.
    before = _figures(result.replaces.typed_portions) if result.replaces else []
    return bool(typed) and typed in (stored[: len(typed)], before + stored)


def _figures(portions: list[Portion]) -> list[dict[str, tuple[bool, Decimal]]]:
    return [portion.figures for portion in portions if portion.readings]
