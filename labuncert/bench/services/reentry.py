"""Assessing a stored result again, with more portions or corrected. Nothing here writes."""

from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.core.fields import reading_text
from labuncert.core.moments import this_minute
from labuncert.core.templatetags.figures import number
from labuncert.methods.calculation import Portion
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import SHARED

from .. import selectors
from ..assessment import Assessment, assess
from ..entry import Entry, cell_field, parameter_field
from ..models import Result
from ..standing.reassessment import version_for
from .storing import require_portions_kept


def assess_continuation(result: Result, entry: Entry) -> tuple[Assessment, bool]:
    """The assessment of a continued draft, and whether it must start a new result."""
    _require_readings_unchanged(result, entry)
    entry = _for_result(result, entry)
    stored = result.typed_portions
    done = [row.value is not None for row in result.calculation.rows]
    done += [False] * (len(entry.portions) - len(done))
    later = [
        Portion(readings={}) if is_done else portion
        for portion, is_done in zip(entry.portions, done, strict=True)
    ]
    if not any(done):
        # Only weighed so far, so the measurement takes place now.
        return _assess_again(
            result, replace(entry, measured_at=entry.measured_at or this_minute())
        ), False
    if not any(portion.readings for portion in later):
        same = replace(Entry.of(result), remarks=entry.remarks, answers=entry.answers)
        return _assess_again(result, same), False

    def assess_later(version: MethodVersion) -> Assessment:
        further = replace(entry, portions=later)
        return assess(version, result.stage_name, further, control=result.control)

    of_later = assess_later(result.version)
    before = Entry.of(result).chosen_for(result.stage)
    still_in_force = {
        item.symbol: before[item.symbol]
        for item in result.stage.inputs_from(*SHARED)
        if before[item.symbol] in selectors.titres_for(result.version, of_later.measured_at, item)
    }
    if still_in_force:
        entry = replace(entry, shared=still_in_force | entry.chosen_for(result.stage))
        of_later = assess_later(result.version)
    if of_later.measured_at < result.measured_at:
        of_later.errors["measured_at"] = [_("These portions cannot precede the first ones.")]
    rests_on = {symbol: source.record for symbol, source in result.calculation.sources.items()}
    own_sources = (pair for pair in of_later.sources.items() if pair[0] not in of_later.results)
    if any(source.record != rests_on.get(symbol) for symbol, source in own_sources):
        anew = assess_later(version_for(result, of_later.measured_at))
        anew.errors |= of_later.errors
        return anew, True
    if of_later.calculation is None:
        return of_later, False

    portions = [
        stored[index]
        if is_done
        else portion.model_copy(update={"measured_at": of_later.measured_at})
        for index, (portion, is_done) in enumerate(zip(entry.portions, done, strict=True))
    ]
    whole = replace(entry, portions=portions, measured_at=result.measured_at, shared=before)
    assessment = _assess_again(result, whole)
    assessment.errors |= of_later.errors
    _check_parameters_unchanged(result, assessment)
    return assessment, False


def _check_parameters_unchanged(result: Result, assessment: Assessment) -> None:
    """A parameter, such as a dilution, also serves the portions that are already saved."""
    for symbol, saved in result.parameters.items():
        if Decimal(assessment.parameters.get(symbol, saved)) != Decimal(saved):
            text = _(
                "The saved portions have %(symbol)s = %(value)s, and all portions share it. "
                "Set it to that, or correct the result."
            ) % {"symbol": symbol, "value": number(saved)}
            assessment.errors[parameter_field(symbol)] = [text]


def _for_result(result: Result, entry: Entry) -> Entry:
    """A parameter that the entry leaves out stays as saved, and does not return to its default."""
    return replace(entry, sample=result.sample, parameters=result.parameters | entry.parameters)


def assess_correction(result: Result, entry: Entry) -> Assessment:
    """Assess a corrected entry without saving it. With no time, it keeps the result's."""
    entry = replace(entry, measured_at=entry.measured_at or result.measured_at)
    return _assess_again(result, entry)


def _assess_again(result: Result, entry: Entry) -> Assessment:
    version = version_for(result, entry.measured_at or result.measured_at)
    # Neither a correction nor further portions change who took a reading, or when.
    portions = list(entry.portions)
    for index, (old, new) in enumerate(zip(result.typed_portions, portions, strict=False)):
        portions[index] = new.model_copy(update={"taken": new.taken | old.taken})
    entry = _for_result(result, replace(entry, portions=portions))
    return assess(version, result.stage_name, entry, earlier=result, control=result.control)


def assess_test_correction(result: Result, entry: Entry) -> list[tuple[Result | None, Assessment]]:
    """Assess a corrected entry for each output that was entered with the result.

    An output that the entry leaves out keeps its readings. One that it adds has no result yet.
    """
    entry = replace(entry, measured_at=entry.measured_at or result.measured_at)
    definition, pairs = result.version.definition, list[tuple[Result | None, Assessment]]()
    whole, members = definition.determination, selectors.outputs_with(result)
    for member in members:
        own = entry.narrowed(whole, member.stage)
        if member != result and not own.has_readings:
            own = replace(own, portions=member.typed_portions)
        require_portions_kept(member, own)
        pairs.append((member, assess_correction(member, own)))
    for name, stage in definition.results.items():
        own = replace(entry.narrowed(whole, stage), sample=result.sample)
        if name not in [member.stage_name for member in members] and own.has_readings:
            pairs.append((None, assess(result.version, name, own, control=result.control)))
    return pairs


def _require_readings_unchanged(result: Result, entry: Entry) -> None:
    require_portions_kept(result, entry)
    for n, (old, new) in enumerate(zip(result.typed_portions, entry.portions, strict=False), 1):
        again = Portion(
            readings={s: reading_text(x) for s, x in new.readings.items() if s in old.readings}
        )
        for symbol, figure in old.figures.items():
            if again.figures.get(symbol) != figure:
                raise Refused(
                    _("A saved reading changes only by a correction, with a reason."),
                    cell_field(n, symbol),
                )
