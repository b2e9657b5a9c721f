"""A round's steps: register its samples, report their results, and score them."""

from collections.abc import Collection, Sequence

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench.models import Order, Result, Sample
from labuncert.bench.services import orders
from labuncert.bench.services.samples import plan_samples, store_samples
from labuncert.bench.standing import examine_all
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.metrology.proficiency import MIN_PARTICIPANTS
from labuncert.registry.errata import Erratum

from ..impact.services import open_nonconformity
from ..models import Nonconformity, ProficiencyRound, ProficiencyScore
from . import scoring

ORGANISERS = (Role.METROLOGIST, Role.MANAGER)
MAX_SAMPLES, MAX_OTHERS = 50, 500
Kind, Status, Signal = ProficiencyRound.Kind, ProficiencyRound.Status, ProficiencyScore.Signal
# The figures that are typed for each kind of round.
FIGURES = {
    Kind.PROVIDER.value: ("unit", "assigned", "uncertainty", "k", "sigma", "report"),
    Kind.NEIGHBOURS.value: ("unit", "others", "sigma", "report"),
    Kind.ANALYSTS.value: ("sigma",),
}


@audit.writing()
def save_round(
    *,
    round: ProficiencyRound,
    by: User,
    codes: Sequence[str] = (),
    methods: Collection[Method] = (),
    reason: str = "",
) -> ProficiencyRound:
    """Start or change a round. It gains the samples with those codes, and all take those tests."""
    require_role(by, *ORGANISERS)
    samples = list(_lock_open(round).samples.all()) if round.pk else []
    round.clean_fields(exclude=["number", "reported_at"])
    if not round.pk and not methods:
        raise Refused(_("Choose at least one method."), "methods")
    codes = list(dict.fromkeys(" ".join(code.split()) for code in codes))
    codes = [code for code in codes if code not in {sample.code for sample in samples}]
    if not 1 <= len(samples) + len(codes) <= MAX_SAMPLES:
        raise Refused(_("Give from 1 to %(limit)s codes."), "codes", limit=MAX_SAMPLES)
    if round.kind == Kind.ANALYSTS and len(samples) + len(codes) < MIN_PARTICIPANTS:
        raise Refused(
            _("Give a code for each analyst's portion. A consensus needs %(least)s or more."),
            "codes",
            least=MIN_PARTICIPANTS,
        )
    samples += _samples_for(round, codes, by=by)
    for method in dict.fromkeys(methods):
        version_in_force(method)
        for sample in samples:
            if not sample.results.filter(method=method, status__in=Result.CURRENT).exists():
                orders.order_again(sample, method, by=by)
    round.number = round.number or next_number("PT")
    return save_record(round, by=by, reason=reason, links={"samples": samples})


def _samples_for(round: ProficiencyRound, codes: list[str], *, by: User) -> list[Sample]:
    """Register the new codes. An analyst may have registered a sample on its arrival."""
    known = list(Sample.objects.filter(code__in=codes))
    for sample in known:
        if other := ProficiencyRound.objects.filter(samples=sample).first():
            message = _("%(sample)s already belongs to %(round)s. Give this one another code.")
            raise Refused(message, "codes", sample=sample, round=other)
        is_routine = sample.material or sample.customer or sample.point or sample.lots.exists()
        if is_routine or sample.crm:
            message = _(
                "%(sample)s is registered with a material, customer, point, lot or CRM, which a "
                "round's sample cannot have. Correct it, or give another code."
            )
            raise Refused(message, "codes", sample=sample)
    if new := [code for code in codes if code not in {sample.code for sample in known}]:
        samples = plan_samples(new, Sample(description=round.name), "", None, by=by)
        store_samples([(sample, []) for sample in samples], by=by)
        known += samples
    return known


def results_to_report(round: ProficiencyRound) -> list[Result]:
    """The round's approved results. Refuses while any work on its samples is unfinished."""
    samples = round.samples.all()
    if order := Order.objects.filter(sample__in=samples, status__in=Order.OPEN).first():
        raise Refused(_("A test is still waiting: %(order)s. Do it, or cancel it."), order=order)
    current = Result.objects.filter(sample__in=samples, status__in=Result.CURRENT)
    results = list(current.select_related("sample").order_by("sample_id", "method", "pk"))
    if not results:
        raise Refused(_("Its samples have no result to report."))
    for examination in examine_all(results):
        if examination.result.is_open:
            message = _("%(result)s is not approved. Have it approved or withdrawn first.")
            raise Refused(message, result=examination.result)
        examination.require_stands()
    if round.kind == Kind.ANALYSTS:
        quantities = [(r.method_id, r.variant) for r in results if not scoring.bound_of(r)]
        if (most := max(map(quantities.count, quantities), default=0)) < MIN_PARTICIPANTS:
            message = _("A consensus needs %(least)s or more results, and there are %(count)s.")
            raise Refused(message, least=MIN_PARTICIPANTS, count=most)
    return results


@audit.writing()
def report_round(*, round: ProficiencyRound, by: User) -> ProficiencyRound:
    """Fix the results that are scored, once and for all. No assigned value is taken until then."""
    require_role(by, *ORGANISERS)
    round = _lock_open(round)
    results = results_to_report(round)
    audit.require_unaltered(results)
    action = gettext_noop("results reported")
    for result in results:
        audit.save(ProficiencyScore(round=round, result=result), action, by=by)
    round.status, round.reported_at = Status.REPORTED, timezone.now()
    return audit.save(round, action, by=by)


@audit.writing()
def cancel_round(*, round: ProficiencyRound, by: User, reason: str) -> ProficiencyRound:
    """Give up a round whose results are not reported, and cancel its waiting tests."""
    require_role(by, *ORGANISERS)
    require_reason(reason)
    round = _lock_open(round)
    for order in Order.objects.filter(sample__in=round.samples.all(), status__in=Order.OPEN):
        orders.set_status(order, Order.Status.CANCELLED, by=by, reason=reason)
    round.status, round.status_reason = Status.CANCELLED, reason
    return audit.save(round, gettext_noop("cancelled"), by=by, reason=reason)


@audit.writing()
def save_figures(*, score: ProficiencyScore, by: User, reason: str = "") -> ProficiencyScore:
    """Score a result by the figures set on it. Changing earlier ones takes a reason.

    Among our own analysts, all results for the quantity are scored together.
    """
    require_role(by, *ORGANISERS)
    if audit.lock(score).outcome:
        require_reason(reason)
    _clean_figures(score)
    together = scoring.same_material(score)
    audit.require_unaltered([*together[1:], *(item.result for item in together)])
    for item in together:
        before = ProficiencyScore.objects.get(pk=item.pk)
        item.unit, item.sigma, item.in_use = score.unit, score.sigma, score.in_use
        item.outcome = scoring.outcome_of(item)
        item.signal = scoring.signal_of(item.outcome)
        action = gettext_noop("corrected") if before.outcome else gettext_noop("scored")
        audit.save(item, action, by=by, reason=reason)
        if _calls_for_action(item) and not _has_been_acted_on(item, before):
            _open_work(item, by=by)
    return score


def _clean_figures(score: ProficiencyScore) -> None:
    typed = FIGURES[score.round.kind]
    for name in ("assigned", "uncertainty", "others"):
        if getattr(score, name) and name not in typed:
            raise Refused(_("These figures do not apply to that kind of record."), name)
    score.clean_fields(exclude=["round", "result", "outcome"])
    if "assigned" in typed and not score.assigned:
        raise Refused(_("Give the assigned value from the provider's report."), "assigned")
    if len(score.others) > MAX_OTHERS:
        raise Refused(_("There may be %(limit)s numbers."), "others", limit=MAX_OTHERS)
    score.others = [decimal_text(value) for value in score.others]
    score.unit = score.unit or scoring.unit_of(score.result)
    scoring.require_possible(score)


def _calls_for_action(score: ProficiencyScore) -> bool:
    return score.in_use and score.signal == Signal.ACTION


def _has_been_acted_on(score: ProficiencyScore, before: ProficiencyScore) -> bool:
    """A signal that went away, and came back after its record was closed, is a new one."""
    still_open = score.nonconformities.filter(status=Nonconformity.Status.OPEN)
    return _calls_for_action(before) or still_open.exists()


def _open_work(score: ProficiencyScore, *, by: User) -> None:
    """It holds nothing: a score comes weeks late, and names no cause to trace results by."""
    result = score.result
    day = Laboratory.load().day_of(result.measured_at)
    description = _(
        "A score in proficiency round %(round)s calls for action: %(quantity)s, %(scores)s."
    ) % {"round": score.round, "quantity": result.quantity, "scores": score.summary}
    erratum = Erratum(first=day, last=day)
    open_nonconformity(score, erratum, description, by=by)


def _lock_open(round: ProficiencyRound) -> ProficiencyRound:
    stored = audit.lock(round)
    if not stored.is_open:
        raise Refused(_("%(record)s is reported or cancelled, and cannot change."), record=stored)
    return stored
