"""Whether a method was in control, derived from its control results (Nordtest TR 569)."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property, partial
from typing import TYPE_CHECKING

from django.db.models import QuerySet

from ..models import ControlLimits, Result
from ..models.measurements import Place
from . import verdicts
from .verdicts import Control, Verdict

if TYPE_CHECKING:
    from .examiner import Examiner

# How many controls are read at first on each side of a result.
_NEAREST = 6


@dataclass(frozen=True)
class Stretch:
    """The controls between two good ones that stand. An end is None if there is no such one."""

    start: Control | None
    between: list[Control]
    end: Control | None
    # Those between that are not bad, but may be.
    unsettled: list[Control]

    @cached_property
    def bad(self) -> list[Control]:
        """The controls that count against results. The first release's count only by holds."""
        return [c for c in self.between if c.is_bad and not c.result.is_from_first_release]

    def contains(self, place: Place) -> bool:
        """Whether a place lies after its start, and not after its end."""
        after_start = self.start is None or self.start.result.place < place
        return after_start and (self.end is None or place <= self.end.result.place)


@dataclass(frozen=True)
class _Run:
    """Every control measured strictly between two times, oldest first. None is no bound."""

    after: datetime | None
    results: list[Result]
    before: datetime | None

    def covers(self, moment: datetime) -> bool:
        return (not self.after or self.after < moment) and (not self.before or moment < self.before)


class ControlHistory:
    """The controls of one method and quantity, on any CRM, read only as far as is needed."""

    def __init__(self, method: int, variant: str, examiner: "Examiner") -> None:
        self.quantity = {"method": method, "variant": variant}
        self.examiner, self.records = examiner, examiner.records
        self._runs = [_Run(None, [], None)] if examiner.is_uncontrolled(method) else []
        self._stretches: list[Stretch] = []
        self._judged: dict[int, Control] = {}

    def stretch(self, place: Place) -> Stretch:
        """The controls from the last good one before a place to the first good one after it."""
        for known in self._stretches:
            if known.contains(place):
                return known
        back, start = self._walk(place, -1, self._restores)
        on, end = self._walk(place, 1, self._restores)
        between = [*reversed(back), *on]
        unsettled = [item for item in between if self._may_be_bad(item)]
        self._stretches.insert(0, Stretch(start, between, end, unsettled))
        return self._stretches[0]

    def start_of(self, failure: Place) -> Place:
        """How far back a failure reaches: to the last good control that stands.

        With none, to where its limits begin, or to its titre if that is earlier.
        """
        if start := self._walk(failure, -1, self._restores)[1]:
            return start.result.place
        moments = [failure[0]]
        if failed := self.at(failure):
            moments += [failed.limits.valid_from] if failed.limits else []
            titre = failed.result.titre_id
            moments += [self.records.titre(titre).measured_at] if titre else []
        return min(moments), 0

    def needs_hold(self, item: Control) -> bool:
        """Whether a control failed and needs a hold of its own.

        Failures with no good value between them share the first one's hold.
        """

        def fails(other: Control) -> bool:
            return other.verdict == Verdict.FAILED and not other.result.is_from_first_release

        def decides(other: Control) -> bool:
            return fails(other) or other.verdict == Verdict.GOOD or other.limits is None

        if not fails(item):
            return False
        earlier = self._walk(item.result.place, -1, decides)[1]
        return not (earlier and fails(earlier))

    def neighbours(self, place: Place) -> tuple[Control | None, Control | None]:
        """The nearest controls before and after a place, whatever their verdicts."""

        def other(item: Control) -> bool:
            return item.result.place != place

        def nearest(step: int) -> Control | None:
            item = self._walk(place, step, other)[1]
            discounted = item and item.verdict == Verdict.GOOD and not self._restores(item)
            return replace(item, is_discounted=True) if item and discounted else item

        return nearest(-1), nearest(1)

    def last_before(self, place: Place, wanted: Callable[[Control], bool]) -> Control | None:
        """The nearest control before a place that is wanted."""
        return self._walk(place, -1, wanted)[1]

    def _may_be_bad(self, item: Control) -> bool:
        """Whether it escapes being bad only by an outdated figure, or an unapproved exclusion."""
        result = item.result
        if item.is_bad or result.is_from_first_release:
            return False
        excluded = [row.value for row in result.calculation.rows if row.excluded and row.value]
        far_off = any(
            not item.limits or verdicts.is_beyond_action(x, item.limits) for x in excluded
        )
        if far_off and not result.approved_at:
            return True
        reassessment = self.examiner.reassess(result)
        if reassessment.is_unchanged or reassessment.calculation is None:
            return False
        today = copy(result)
        today.calculation = reassessment.calculation
        today.snapshot = result.snapshot | {"value": reassessment.calculation.value}
        return self._judge(today).is_bad

    def at(self, place: Place) -> Control | None:
        """The control that has that place now, if one does."""
        nearest = self._walk(place, 1, lambda item: True)[1]
        return nearest if nearest and nearest.result.place == place else None

    def following(self, moment: datetime, most: int | None = None) -> list[Control]:
        """The judged controls from that time on, oldest first, from at most `most` records."""
        later = self._controls.filter(measured_at__gte=moment).order_by("measured_at", "pk")
        return [self.judge(result) for result in _as_corrected(later[:most])]

    def judge(self, result: Result) -> Control:
        """A control result with its verdict. It may be unsaved, while it is being typed."""
        if not result.pk:
            return self._judge(result)
        if result.pk not in self._judged:
            self._judged[result.pk] = self._judge(result)
        return self._judged[result.pk]

    def may_have_failed(self, result: Result) -> bool:
        """Whether a control could be a failure, whichever others come before it."""
        return self.judge(result).verdict in (Verdict.FAILED, Verdict.WARNING)

    def _restores(self, item: Control) -> bool:
        """Whether it is good and reliable, and so shows the method to be in control."""
        return item.verdict == Verdict.GOOD and self.examiner.is_reliable(item.result)

    def _walk(
        self, place: Place, step: int, stops_at: Callable[[Control], bool]
    ) -> tuple[list[Control], Control | None]:
        """The controls passed on the way to the first that `stops_at` accepts, and that one.

        `step` is 1 to walk forward in time, and -1 to walk back.
        """
        run = next((known for known in self._runs if known.covers(place[0])), None)
        # A list's own controls tell how many more its other rows will need.
        reach = _NEAREST + self.examiner.controls_listed
        while True:
            if run and run.covers(place[0]):
                split = bisect_left(run.results, place, key=lambda result: result.place)
                ahead = run.results[split:] if step > 0 else run.results[:split][::-1]
                passed: list[Control] = []
                for item in map(self.judge, ahead):
                    if stops_at(item):
                        return passed, item
                    passed.append(item)
                if (run.before if step > 0 else run.after) is None:
                    return passed, None
            run, reach = self._read(place[0], reach), 4 * reach
            self._runs.insert(0, run)

    def _read(self, moment: datetime, reach: int) -> _Run:
        places = self._controls.values_list("measured_at", "pk")
        earlier = [*places.filter(measured_at__lt=moment).order_by("-measured_at")[:reach]]
        later = [*places.filter(measured_at__gte=moment).order_by("measured_at")[:reach]]
        after, before = (side[-1][0] if len(side) == reach else None for side in (earlier, later))
        # The limit may have cut the outermost minutes in two, so they are left out.
        whole = [key for time, key in earlier + later if time not in (after, before)]
        planned = filter(lambda r: _Run(after, [], before).covers(r.measured_at), self._planned)
        controls = _as_corrected([*self.examiner.read_results(whole), *planned])
        self.records.read_titres({item.titre_id for item in controls if item.titre_id})
        return _Run(after, controls, before)

    @cached_property
    def _controls(self) -> QuerySet[Result]:
        return Result.objects.filter(control__isnull=False, **self.quantity)

    @cached_property
    def _planned(self) -> list[Result]:
        own = tuple(self.quantity.values())
        return [r for r in self.examiner.planned.controls if (r.method_id, r.variant) == own]

    @cached_property
    def _limits(self) -> list[ControlLimits]:
        return list(ControlLimits.objects.filter(**self.quantity).reverse())

    def _judge(self, result: Result) -> Control:
        self.records.read_versions([result])
        day = self.records.laboratory.day_of(result.measured_at)
        certified = self.records.crm(result.control_id).value_of(result.component, day)
        own = (item for item in self._limits if item.crm_id == result.control_id)
        limits = next((item for item in own if item.valid_from <= result.measured_at), None)
        if limits:
            verdict = verdicts.on_chart(result, limits, partial(self._two_before, result, limits))
            return Control(result, verdict, certified, limits)
        return verdicts.against_crm(result, certified)

    def _two_before(self, result: Result, limits: ControlLimits) -> list[Decimal]:
        on_chart = self._controls.filter(
            control=result.control_id, measured_at__range=(limits.valid_from, result.measured_at)
        )
        keys = on_chart.order_by("-measured_at", "-pk").values_list("pk", flat=True)[: 4 * _NEAREST]
        planned = (
            other
            for other in self._planned
            if other.control_id == result.control_id and limits.valid_from <= other.measured_at
        )
        values = [
            verdicts.charted_value(other)
            for other in _as_corrected([*self.examiner.read_results(list(keys)), *planned])
            if not result.pk or (other.place < result.place and other.first_key != result.first_key)
        ]
        return [value for value in values if value is not None][-2:]


def _as_corrected(results: Iterable[Result]) -> list[Result]:
    """Each control once, as last corrected, oldest first.

    Withdrawn ones stay, because withdrawing a control does not undo what it showed.
    """
    latest: dict[Place, Result] = {}
    for result in sorted(results, key=lambda result: (result.is_current, result.pk)):
        replaced = (
            result.status == Result.Status.SUPERSEDED and result.calculation.value is not None
        )
        if result.is_current or not (replaced or result.is_from_first_release):
            latest[result.place] = result
    return [latest[place] for place in sorted(latest)]
