"""Many samples and results: planned in a rehearsal, and then stored together.

The rules are those of the single services, which plan with the same functions. Whatever has a
history or a consequence, such as a retest or a bad control, is handed to those services in its
turn. So the records come out as if they had been saved one by one, except that calculated results
may be numbered after those of later samples.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.jobs import progress
from labuncert.core.models import Role, User
from labuncert.core.records import audit, bulk
from labuncert.core.records.rehearsal import give_provisional_key, is_provisional
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force

from .. import selectors
from ..entry import Entry
from ..models import Result, Retest, Sample, WorksheetRow
from ..sources import SourceRecords
from ..standing.examiner import Examiner, Foreseen
from ..standing.findings import Examination
from ..standing.holds import hold_due
from . import orders, results, samples, storing
from .batch_storing import NewTest, Step, store_steps
from .customers import get_or_add_customer
from .derived import followers_of
from .materials import get_or_add_material


class Batch:
    """One user's new work by one method. Plan in a rehearsal, and `store` under the lock."""

    def __init__(self, method: Method, by: User) -> None:
        require_role(by, Role.ANALYST)
        self.method, self.by, self.version = method, by, version_in_force(method)
        self._samples: list[tuple[Sample, Sequence[Method]]] = []
        self._controls: list[Result] = []
        self._steps: list[Step] = []
        self._new: list[results.Planned] = []
        self._results: dict[int, list[Result]] = {}
        # The samples with an open retest or an unfinished row, whose tests are stored one by one.
        self._under_way: set[int] = set()
        self._continued: set[int] = set()
        self.records, self._judge = SourceRecords(), Examiner()
        self._is_stored = False

    def expect(self, codes: Iterable[str]) -> None:
        """Read together what is on record under these codes."""
        self._read(selectors.expect_samples(codes))

    def results_of(self, sample: Sample) -> list[Result]:
        """The sample's results by the method, stored or planned, the newest first."""
        return [r for r in self._all_of(sample) if r.method_id == self.method.pk]

    def register(
        self,
        code: str,
        *,
        like: Sample | None = None,
        material: str = "",
        methods: Sequence[Method] = (),
        first_measured_at: datetime | None = None,
    ) -> Sample:
        """Plan a sample, as `register_samples` would save it. The code must be new."""
        sample = samples.plan_samples([code], like, material, first_measured_at, by=self.by)[0]
        give_provisional_key(sample)
        selectors.pretend_registered(sample)
        self._samples.append((sample, methods))
        self._results[sample.pk] = []
        return sample

    def enter(self, sample: Sample, entry: Entry) -> list[Result]:
        """Plan a test, as `enter_result` would save it, and return a result for each output."""
        own, others = self.results_of(sample), self._all_of(sample)
        is_under_way = sample.pk in self._under_way
        is_first = not (own or is_under_way)
        test = results.plan_test(
            sample=sample, method=self.method, entry=entry, by=self.by, is_first=is_first
        )
        for earlier in own:
            if is_provisional(earlier) and any(p.result.variant == earlier.variant for p in test):
                raise results.already_tested(sample, earlier)
        planned = [self._foresee(item) for item in test]
        if is_under_way:
            self._steps.append(partial(self._store_alone, test))
        else:
            changes = [
                audit.Change(r, results.ENTERED, self.by, links=storing.links_of(r, assessment))
                for r, assessment, _status in test
            ]
            followers = followers_of(planned, others)
            harmless = {r.variant for r in planned if r.control_id and not self._may_have_failed(r)}
            self._steps.append(NewTest(planned, changes, [*others], followers, harmless))
        self._new += test
        others[:0] = planned[::-1]
        return planned

    def add_portions(self, result: Result, entry: Entry) -> Result:
        """Plan further portions, as `add_portions` would save them, and return the outcome."""
        if is_provisional(result) or result.pk in self._continued:
            raise results.already_tested(result.sample, result)
        plans = results.plan_portions(result=result, entry=entry, by=self.by)
        self._continued |= {draft.pk for draft, _planned in plans}
        outcomes = [self._foresee(planned) for _draft, planned in plans]
        self._all_of(result.sample)[:0] = outcomes
        self._steps.append(partial(self._store_portions, result, entry, outcomes))
        return outcomes[0]

    @audit.writing()
    def store(self) -> None:
        """Save all that was planned. The caller makes sure that its sources have not changed."""
        self._store_samples()
        orders.mark_all_done((item.result.sample for item in self._new), self.method, by=self.by)
        store_steps(progress.track(_("Saving"), self._steps))
        self._is_stored = True

    def examine(self, listed: Sequence[Result]) -> Iterator[Examination]:
        """Examine results of the batch, in order: as they are stored, or as they would be."""
        foreseen = Foreseen({item.result.pk: item.assessment for item in self._new})
        if not self._is_stored:
            self._foresee_holds(foreseen)
        for chunk in bulk.batches(listed):
            examiner = Examiner(chunk, planned=foreseen)
            yield from map(examiner.examine, chunk)

    def _all_of(self, sample: Sample) -> list[Result]:
        self._read([sample])
        return self._results[sample.pk]

    def _read(self, wanted: Iterable[Sample]) -> None:
        for batch in bulk.batches({s.pk: s for s in wanted if s.pk not in self._results}.items()):
            by_key, stored = dict(batch), defaultdict(list)
            for result in Result.objects.filter(sample__in=by_key):
                result.sample = by_key[result.sample_id]
                self.records.read_versions([result])
                stored[result.sample_id].append(result)
            self._results |= {key: stored[key] for key in by_key}
            for model in (Retest, WorksheetRow):
                under_way = model.objects.filter(sample__in=by_key, status=model.Status.OPEN)
                self._under_way.update(under_way.values_list("sample", flat=True))

    def _foresee(self, planned: results.Planned) -> Result:
        """Complete a planned result. Until it has a number, it goes by its sample's code."""
        result = planned.result
        storing.fill(result, planned.assessment, by=self.by)
        result.status = planned.status
        if not result.pk:
            give_provisional_key(result)
            result.number = result.sample.code
        self._controls += [result] if result.control_id else []
        return result

    def _may_have_failed(self, control: Result) -> bool:
        return self._judge.controls(control.method_id, control.variant).may_have_failed(control)

    def _foresee_holds(self, foreseen: Foreseen) -> None:
        foreseen.controls = self._controls
        examiner = Examiner(planned=replace(foreseen, holds=[]))
        for result in self._controls:
            history = examiner.controls(result.method_id, result.variant)
            if hold := hold_due(history.judge(result), history):
                give_provisional_key(hold)
                hold.number = _("(to be placed)")
                foreseen.holds.append(hold)

    def _store_samples(self) -> None:
        """Save the new samples and their new materials, and point the results at them."""
        materials = {
            material.pk: get_or_add_material(material.name, by=self.by)
            for material in dict.fromkeys(sample.material for sample, _methods in self._samples)
            if material and is_provisional(material)
        }
        for sample, _methods in self._samples:
            if sample.material_id in materials:
                sample.material = materials[sample.material_id]
            if sample.customer_record and is_provisional(sample.customer_record):
                sample.customer_record = get_or_add_customer(sample.customer, by=self.by)
        tested = [item.result.sample for item in self._new]
        samples.store_samples(self._samples, by=self.by)
        for item, sample in zip(self._new, tested, strict=True):
            item.result.sample = sample

    def _store_alone(self, test: Sequence[results.Planned]) -> None:
        for planned in test:
            planned.result.pk = None
        results.store_test(test, by=self.by)

    def _store_portions(self, draft: Result, entry: Entry, outcomes: list[Result]) -> None:
        stored = selectors.linked_to(results.add_portions(result=draft, entry=entry, by=self.by))
        for outcome in outcomes:
            # The caller holds the planned objects, and reports from them.
            saved = next(result for result in stored if result.variant == outcome.variant)
            vars(outcome).clear()
            vars(outcome).update(vars(saved))
