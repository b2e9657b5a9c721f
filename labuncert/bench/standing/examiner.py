"""The examination: every check, and the records that the checks share."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, TypeVar, cast

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from labuncert.core.models import AuditEntry, Laboratory
from labuncert.core.policies import PolicyHistory
from labuncert.core.records.rehearsal import is_provisional
from labuncert.methods.models import Method

from ..assessment import Assessment
from ..corrections import CORRECTING
from ..models import Hold, Measurement, QueryAnswer, Result, Retest, Titre
from ..personnel import Act, acts_in
from ..selectors import results_using
from ..sources import SourceRecords
from . import (
    authorisation,
    chains,
    checks,
    control_policy,
    holds,
    instruments,
    precedents,
    reassessment,
    retests,
    retyping,
)
from .controls import ControlHistory
from .findings import Examination, Finding, Severity, stops_among, worst_first
from .verdicts import Verdict

T = TypeVar("T")
Check = Callable[[Result, "Examiner"], Iterator[Finding]]

# These can stop any result, so a good control counts only while it passes them.
OWN_CHECKS: tuple[Check, ...] = (
    holds.check_source_holds,
    instruments.check_instruments,
    reassessment.check_sources,
    checks.check_dates,
)
# The apps above this one append theirs, in `apps.py`.
CHECKS: list[Check] = [
    holds.check_control,
    *OWN_CHECKS,
    chains.check_borrowed,
    chains.check_linked_outputs,
    checks.check_exclusions,
    retyping.check_retyped,
    retyping.check_moved_control,
    checks.check_titre,
    checks.check_one_batch,
    authorisation.check_authorisation,
    control_policy.check_control_frequency,
    checks.check_consistency,
    checks.check_pending_correction,
    retests.check_retests,
    checks.check_specification,
    checks.check_contract,
    reassessment.check_rules,
    checks.check_budget_is_whole,
    checks.note_bad_control,
    checks.note_calculation,
    checks.note_history,
    chains.check_built_on,
]


def examine(result: Result) -> Examination:
    """Everything that a reviewer must know before this result is reported."""
    return Examiner([result]).examine(result)


def examine_all(
    results: Iterable[Result], laboratory: Laboratory | None = None
) -> list[Examination]:
    """Examine each result, in about as many queries as one result takes."""
    examiner = Examiner(results, laboratory)
    return [examiner.examine(result) for result in examiner.results]


@dataclass
class Foreseen:
    """What is known of measurements that are about to be stored, or have just been.

    A preview's records have provisional keys, and no query finds them.
    """

    # By the measurement's key. They spare it being assessed again.
    results: dict[int, Assessment] = field(default_factory=dict)
    controls: list[Result] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    titres: list[Titre] = field(default_factory=list)


class Examiner:
    """Examines the results that it is given, and reads each record for them only once.

    It does not notice later changes, so make a new one after a write.
    """

    def __init__(
        self,
        results: Iterable[Result] = (),
        laboratory: Laboratory | None = None,
        planned: Foreseen | None = None,
    ) -> None:
        self.planned = planned or Foreseen()
        self.results, self.records = list(results), SourceRecords(laboratory)
        self.policies = PolicyHistory(self.records.laboratory)
        self._acts: dict[str, set[Act]] = {}
        self._worked_out: dict[tuple[Hashable, ...], Any] = {}
        self.controls_listed = sum(bool(result.control_id) for result in self.results)
        self._known = self.records.results
        self._known |= {result.pk: result for result in self.results}
        self._by_sample = self._read_samples()
        # What it may have to examine: these, and any results that they are built on.
        chained = {result.sample_id for result in self.results if result.source_keys(Result)}
        beside = (other for key in chained for other in self._by_sample[key] if other.is_current)
        self._scope = list(dict.fromkeys([*self.results, *beside]))
        self.holds = holds.Holds(self._scope, self)
        self.records.read_for(result for result in self._scope if result.is_current)
        self._titres = frozenset(key for item in self._scope for key in item.source_keys(Titre))

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function(*arguments)`, worked out once for all the results. It is the only cache."""
        key = function, *arguments
        if key not in self._worked_out:
            self._worked_out[key] = function(*arguments)
        return cast("T", self._worked_out[key])

    def examine(self, result: Result) -> Examination:
        """Run every check on one result, and attach the answers that its queries have."""
        history = self.controls(result.method_id, result.variant)
        control = history.judge(result) if result.control_id else None
        if not result.is_current:
            return Examination(result, [_ended(result)], control)
        findings = _each_once(finding for check in CHECKS for finding in check(result, self))
        return Examination(result, worst_first(self._answered(result, findings)), control)

    def examine_titre(self, titre: Titre) -> list[Finding]:
        """The findings on a titre, the worst first."""
        if not titre.is_current:
            return [_ended(titre)]
        titre = titre if is_provisional(titre) else self.records.titre(titre.pk)
        findings = [*reassessment.check_sources(titre, self)]
        findings += [*holds.check_titre_holds(titre, self), *self.titre_queries(titre)]
        findings += authorisation.query_readings(titre, self)
        findings += _each_once(instruments.check_instruments(titre, self))
        return worst_first(findings)

    def expect_titres(self, keys: set[int]) -> None:
        """Read together what `examine_titre` will need for these titres."""
        self.records.read_titres(keys)
        self.records.read_for(map(self.records.titre, keys))
        self._titres |= keys

    def reassess(self, measurement: Measurement) -> reassessment.Reassessment:
        """Its stored readings, assessed against today's records."""
        return self.once(self._reassess, measurement)

    def controls(self, method: int, variant: str) -> ControlHistory:
        """The controls of one method and quantity."""
        return self.once(ControlHistory, method, variant, self)

    def is_reliable(self, control: Result) -> bool:
        """Whether a control with a good value shows the method to be in control."""
        return self.once(self._is_reliable, control)

    def is_uncontrolled(self, method: int) -> bool:
        """Whether the method is known to have no control at all."""
        return method in self.once(self._uncontrolled_methods)

    def titre_queries(self, titre: Titre) -> list[Finding]:
        """The queries that a titre passes on to its results."""
        return self.once(self._titre_queries, titre)

    def retests_of(self, result: Result) -> list[Retest]:
        """The retests of its sample."""
        return self.once(self._retests)[result.sample_id]

    def acts(self, measurement: Result | Titre) -> set[Act]:
        """Who made its readings, and when. They are read for all the known measurements at once."""
        if measurement.reference not in self._acts:
            known = {measurement, *self._known.values(), *self.records.titres}
            self._acts |= acts_in(item for item in known if item.reference not in self._acts)
        return self._acts[measurement.reference]

    def read_results(self, keys: list[int]) -> list[Result]:
        """The results with those keys, in that order. Each is read only once."""
        if missing := set(keys) - self._known.keys():
            self._known |= Result.objects.select_related("sample").in_bulk(missing)
        return [self._known[key] for key in keys]

    def others_of_sample(self, result: Result) -> list[Result]:
        """The other results of the same sample, whatever their status."""
        others = [item for item in self._by_sample[result.sample_id] if item.pk != result.pk]
        self.records.read_versions(others)
        return others

    def correction_of(self, result: Result) -> Result | None:
        """The correction of an approved result that is not yet approved itself."""
        later = (item for item in self._by_sample[result.sample_id] if item.is_open)
        pending = (item for item in later if item.replaces_id == result.pk)
        return next(pending, None) if result.is_current else None

    def corrections(self, result: Result) -> list[str]:
        """The reasons for which its readings were corrected or recalculated, oldest first."""
        reasons = self.once(self._corrections)
        return [reason for item in result.lineage for reason in reasons[item.pk]]

    def titre_before(self, titre: Titre) -> float | None:
        """The value of the last passed titre of its batch, by the same method."""
        if is_provisional(titre):
            return precedents.value_before_planned(titre, self.planned.titres)
        together = self._titres if titre.pk in self._titres else frozenset([titre.pk])
        return self.once(precedents.values_before, together)[titre.pk]

    def has_good_control(self, titre: Titre) -> bool:
        """Whether a good and reliable control was measured with this titre."""
        return any(
            self.controls(result.method_id, result.variant).judge(result).verdict == Verdict.GOOD
            and self.is_reliable(result)
            for result in chain(
                (r for r in self.planned.controls if titre in self.records.chain_of(r)),
                results_using(titre).filter(control__isnull=False),
            )
        )

    def _titre_queries(self, titre: Titre) -> list[Finding]:
        return [*checks.query_titre(titre, self), *retyping.query_retyped_titre(titre, self)]

    def _reassess(self, measurement: Measurement) -> reassessment.Reassessment:
        if isinstance(measurement, Result) and (known := self.planned.results.get(measurement.pk)):
            return reassessment.Reassessment(measurement, known, measurement.calculation)
        return reassessment.reassess(measurement, self.records)

    def _is_reliable(self, control: Result) -> bool:
        if not control.is_current or control.status == Result.Status.RETURNED:
            return False
        # One that became good by a correction, an exclusion or a new time waits for a manager.
        if any(hold.failure and hold.failure[1] == control.first_key for hold in self.holds.open):
            return False
        if self.holds.question_crm_of(control):
            return False
        if not control.approved_at and (
            any(checks.check_exclusions(control, self))
            or ((control.revision > 1 or control.replaces_id) and retyping.moved_from(control))
        ):
            return False
        return not stops_among(finding for check in OWN_CHECKS for finding in check(control, self))

    def _answered(self, result: Result, findings: list[Finding]) -> list[Finding]:
        queried = any(finding.severity == Severity.QUERY for finding in findings)
        answers = self.once(self._answers) if queried else {}
        return [
            replace(finding, answer=answers.get((result.pk, finding.key), finding.answer))
            if finding.severity == Severity.QUERY
            else finding
            for finding in findings
        ]

    def _read_samples(self) -> dict[int, list[Result]]:
        """All the results of these results' samples, each linked to the one that it replaces."""
        known, samples = self._known, {result.sample_id for result in self.results}
        read = {r.sample_id: r.sample for r in self.results if Result.sample.is_cached(r)}
        others = Result.objects.filter(sample__in=samples).exclude(pk__in=known).order_by()
        known |= {result.pk: result for result in others}
        by_sample = defaultdict(list)
        for result in known.values():
            result.replaces = known[result.replaces_id] if result.replaces_id else None
            by_sample[result.sample_id].append(result)
            if result.sample_id in read and not Result.sample.is_cached(result):
                result.sample = read[result.sample_id]
        return by_sample

    def _uncontrolled_methods(self) -> set[int]:
        """The methods with no control at all. For a list of several, one query saves many."""
        quantities = {(result.method_id, result.variant) for result in self.results}
        if len(quantities) < 2 or self.planned.controls:
            return set()
        controls = Result.objects.filter(method=OuterRef("pk"), control__isnull=False)
        return set(Method.objects.filter(~Exists(controls)).values_list("pk", flat=True))

    def _retests(self) -> dict[int, list[Retest]]:
        """The retests of these results' samples, by the sample's key."""
        by_sample = defaultdict(list)
        own = Retest.objects.filter(sample__in=list(self._by_sample)).order_by("pk")
        for retest in own.prefetch_related("first", "second"):
            by_sample[retest.sample_id].append(retest)
        return by_sample

    def _corrections(self) -> dict[int, list[str]]:
        entries = AuditEntry.objects.filter(
            record_type=Result._meta.label_lower,
            record_id__in=[item.pk for result in self._scope for item in result.lineage],
            action__in=CORRECTING,
        )
        reasons = defaultdict(list)
        for _sequence, key, reason in sorted(
            entries.order_by().values_list("sequence", "record_id", "reason")
        ):
            reasons[key].append(reason)
        return reasons

    def _answers(self) -> dict[tuple[int, str], QueryAnswer]:
        answers = QueryAnswer.objects.filter(result__in=self._scope).select_related("given_by")
        return {(answer.result_id, answer.finding): answer for answer in answers}


def _each_once(findings: Iterable[Finding]) -> list[Finding]:
    """A chain can reach one cause by several paths. Notes differ by their texts."""
    first: dict[tuple[Severity, str, str], Finding] = {}
    for finding in findings:
        text = finding.text if finding.severity == Severity.NOTE else ""
        first.setdefault((finding.severity, finding.key, text), finding)
    return list(first.values())


def _ended(measurement: Result | Titre) -> Finding:
    label = measurement.get_status_display()
    if measurement.status == Result.Status.WITHDRAWN:
        text = _("%(record)s has been withdrawn. Measure again.")
    else:
        text = _("%(record)s has been replaced. Use the one that follows it.")
    text %= {"record": measurement}
    return Finding(Severity.STOP, measurement.status, label, text, measurement)
