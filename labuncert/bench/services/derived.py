"""Keeping the results that are built on others up to date. These are the software's own acts."""

from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.records import audit
from labuncert.core.records.rehearsal import remembered
from labuncert.methods.models import Method
from labuncert.methods.selectors import methods_built_on
from labuncert.methods.stages import Origin, Stage

from ..assessment import Assessment, assess
from ..entry import Entry
from ..models import Order, Result, Sample
from .holds import keep_held
from .orders import mark_done
from .reentry import assess_correction
from .storing import review_if_control, set_status, store


def follow(changed: Sequence[Result]) -> None:
    """After results of one sample and method were written, bring what uses them up to date.

    An open result is recomputed, and an approved one gets a successor that awaits approval.
    """
    sample, code = changed[0].sample, changed[0].version.definition.code
    for user in sample.results.filter(status__in=Result.CURRENT, snapshot__format=2).order_by("pk"):
        if any(_uses(user.stage, result) for result in changed):
            # An earlier turn may have reached it by another path.
            _update(Result.objects.get(pk=user.pk))
    for method in methods_built_on(code):
        _add_missing(sample, method, changed)


def may_be_followed(code: str, others: Sequence[Result]) -> bool:
    """Whether `follow` could find work, after a new result of that method joins these others."""
    if any(other.source_keys(Result) for other in others):
        return True
    at_hand = {code, *(other.version.definition.code for other in others)}
    return any(needed <= at_hand for needed in _needs_of_followers(code))


@remembered
def _needs_of_followers(code: str) -> list[set[str | None]]:
    """For each quantity that may be calculated from that method, the methods that it needs."""
    return [
        {item.method for item in stage.inputs_from(Origin.RESULT)}
        for method in methods_built_on(code)
        if method.current and method.current.definition.determination.is_derived
        for stage in method.current.definition.results.values()
    ]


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


def _add_missing(sample: Sample, method: Method, changed: Sequence[Result]) -> None:
    """Calculate a method that has no readings, if it is automatic or ordered and can be."""
    version = method.current
    if version is None or not (whole := version.definition.determination).is_derived:
        return
    own, order = (
        sample.results.filter(method=method),
        sample.orders.filter(method=method, status__in=Order.OPEN),
    )
    if not ((whole.automatic and not sample.crm_id) or order.exists() or own.exists()):
        return
    for name, stage in version.definition.results.items():
        if not any(_uses(stage, result) for result in changed):
            continue
        assessment = assess(version, name, Entry([], sample=sample), control=sample.crm)
        earlier = [] if assessment.errors else list(own.filter(variant=assessment.variant))
        if assessment.errors or any(result.is_current for result in earlier):
            continue
        # One that somebody withdrew does not come back with the same figures.
        if earlier and not _changed_sources(earlier[0], assessment):
            continue
        last = max(assessment.results.values(), key=lambda used: used.place)
        result = Result(sample=sample, analyst=last.analyst, replaces=next(iter(earlier), None))
        mark_done(sample, method, by=None)
        follow(
            [store(result, assessment, Result.Status.SUBMITTED, gettext_noop("entered"), by=None)]
        )
