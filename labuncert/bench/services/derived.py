"""Keeping the results that are built on others up to date. These are the software's own acts."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.models import Laboratory
from labuncert.core.records import audit, bulk
from labuncert.core.records.rehearsal import remembered
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_built_on
from labuncert.methods.stages import Origin, Stage, StageName

from ..assessment import Assessment, assess
from ..entry import Entry
from ..models import Order, Result, Sample
from ..selectors import buildable
from .holds import keep_held
from .orders import mark_all_done, mark_done
from .reentry import assess_correction
from .storing import fill, links_of, review_if_control, set_status, store, store_new_results

_ENTERED = gettext_noop("entered")


def follow(changed: Sequence[Result]) -> None:
    """After results of one sample and method were written, bring what uses them up to date.

    An open result is recomputed, and an approved one gets a successor that awaits approval.
    """
    sample, code = changed[0].sample, changed[0].version.definition.code
    for user in sample.results.filter(status__in=Result.CURRENT, snapshot__format=2).order_by("pk"):
        if any(_uses(user.stage, result) for result in changed):
            # An earlier turn may have reached it by another path.
            _update(Result.objects.get(pk=user.pk))
    for version in _derived_from(code):
        _add_missing(sample, version, changed)


class Followers(Enum):
    """What a new test can lead to."""

    NONE = auto()
    # Only the sample's first calculated results, on which nothing is built: see `follow_first`.
    FIRST = auto()
    ANY = auto()


def followers_of(new: Sequence[Result], others: Sequence[Result]) -> Followers:
    """What `follow` could have to do, after these new results of a sample join its others."""
    if any(other.source_keys(Result) for other in others):
        return Followers.ANY
    at_hand = {result.version.definition.code for result in (*new, *others)}
    versions = [
        version
        for version in _derived_from(new[0].version.definition.code)
        if any(needed <= at_hand for needed in _methods_needed(version))
    ]
    if not versions:
        return Followers.NONE
    is_tested_before = any(other.method_id == new[0].method_id for other in others)
    goes_on = any(methods_built_on(version.definition.code) for version in versions)
    return Followers.ANY if new[0].control_id or is_tested_before or goes_on else Followers.FIRST


def follow_first(tests: Sequence[tuple[Sequence[Result], Sequence[Result]]]) -> None:
    """As `follow`, in a few queries for many tests of one method that have `Followers.FIRST`.

    Each is its new results, which are stored, and its sample's others.
    """
    if not tests:
        return
    laboratory, changes = Laboratory.load(), []
    for version in _derived_from(tests[0][0][0].version.definition.code):
        ordered = _samples_waiting_for(version.method, (new[0].sample for new, _others in tests))
        calculated = []
        for new, others in tests:
            sample = new[0].sample
            if not _is_wanted(version, sample, is_asked=sample.pk in ordered):
                continue
            for name, stage in _stages_using(version, new):
                inputs = stage.inputs_from(Origin.RESULT)
                used = {i.symbol: r for i in inputs if (r := buildable([*new, *others], i))}
                assessment = assess(version, name, Entry([], results=used), laboratory=laboratory)
                if not assessment.errors:
                    result = _calculated(sample, assessment)
                    fill(result, assessment, by=None)
                    result.status = Result.Status.SUBMITTED
                    links = links_of(result, assessment)
                    changes.append(audit.Change(result, _ENTERED, None, links=links))
                    calculated += [sample] if sample.pk in ordered else []
        mark_all_done(calculated, version.method, by=None)
    store_new_results(changes)


@remembered
def _derived_from(code: str) -> list[MethodVersion]:
    """The versions in force of the methods that are calculated from that one, with no readings."""
    versions = (method.current for method in methods_built_on(code))
    return [item for item in versions if item and item.definition.determination.is_derived]


@remembered
def _methods_needed(version: MethodVersion) -> list[set[str | None]]:
    """For each of its quantities, the codes of the methods that it is calculated from."""
    stages = version.definition.results.values()
    return [{item.method for item in stage.inputs_from(Origin.RESULT)} for stage in stages]


def _samples_waiting_for(method: Method, samples: Iterable[Sample]) -> set[int]:
    orders = Order.objects.filter(method=method, status__in=Order.OPEN)
    return {
        key
        for batch in bulk.batches(samples)
        for key in orders.filter(sample__in=batch).values_list("sample", flat=True)
    }


def _uses(stage: Stage, result: Result) -> bool:
    quantity = result.version.definition.code, result.variant
    return any((item.method, item.output) == quantity for item in stage.inputs_from(Origin.RESULT))


def _update(result: Result) -> None:
    if not result.is_current:
        return
    withdrawn = result.built_on.filter(status=Result.Status.WITHDRAWN).first()
    if withdrawn and result.is_derived:
        reason = _("%(source)s, which it is built on, was withdrawn.") % {"source": withdrawn}
        action = gettext_noop("withdrawn")
        set_status(audit.lock(result), Result.Status.WITHDRAWN, action, by=None, reason=reason)
        review_if_control(result)
        follow([result])
        return
    if result.replacements.filter(status__in=Result.OPEN).exists():
        return
    assessment = assess_correction(result, Entry.of(result))
    # One that cannot be worked out stays as it is, and its examination says why it is stopped.
    if assessment.errors or not (changed := _changed_sources(result, assessment)):
        return
    keep_held(audit.lock(result), by=None)
    reason = _("It follows %(sources)s.") % {"sources": ", ".join(changed)}
    finished = assessment.require_calculation().value is not None
    waits = not finished or (result.is_draft and not result.is_derived)
    status = Result.Status.DRAFT if waits else Result.Status.SUBMITTED
    target = result if result.is_open else result.successor()
    follow([store(target, assessment, status, gettext_noop("recomputed"), by=None, reason=reason)])


def _changed_sources(result: Result, assessment: Assessment) -> list[str]:
    """The numbers of the results that it would use now, and does not have as they are."""
    moved = result.measured_at != assessment.measured_at
    return [
        used.number
        for symbol, used in assessment.results.items()
        if moved or assessment.sources[symbol] != result.calculation.sources.get(symbol)
    ]


def _add_missing(sample: Sample, version: MethodVersion, changed: Sequence[Result]) -> None:
    """Calculate a method that has no readings, if it is automatic or ordered and can be."""
    own = sample.results.filter(method=version.method_id)
    is_asked = bool(_samples_waiting_for(version.method, [sample])) or own.exists()
    if not _is_wanted(version, sample, is_asked=is_asked):
        return
    for name, _stage in _stages_using(version, changed):
        assessment = assess(version, name, Entry([], sample=sample), control=sample.crm)
        earlier = [] if assessment.errors else list(own.filter(variant=assessment.variant))
        if assessment.errors or any(result.is_current for result in earlier):
            continue
        # One that somebody withdrew does not come back with the same figures.
        if earlier and not _changed_sources(earlier[0], assessment):
            continue
        result = _calculated(sample, assessment, replaces=next(iter(earlier), None))
        mark_done(sample, version.method, by=None)
        follow([store(result, assessment, Result.Status.SUBMITTED, _ENTERED, by=None)])


def _is_wanted(version: MethodVersion, sample: Sample, *, is_asked: bool) -> bool:
    return is_asked or (version.definition.determination.automatic and not sample.crm_id)


def _stages_using(
    version: MethodVersion, changed: Sequence[Result]
) -> list[tuple[StageName, Stage]]:
    stages = version.definition.results.items()
    return [(name, stage) for name, stage in stages if any(_uses(stage, r) for r in changed)]


def _calculated(sample: Sample, assessment: Assessment, replaces: Result | None = None) -> Result:
    """An unsaved result, whose analyst is that of the last result under it."""
    last = max(assessment.results.values(), key=lambda used: used.place)
    return Result(sample=sample, analyst_id=last.analyst_id, replaces=replaces)
