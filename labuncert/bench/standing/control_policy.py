"""Whether a control was run as often as the laboratory's policy asks, and when the next is due."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.models import AuditEntry
from labuncert.core.moments import refined
from labuncert.core.policies import Policies
from labuncert.core.records.rehearsal import is_provisional
from labuncert.core.shifts import Shift, shift_at
from labuncert.methods.models import Method
from labuncert.registry.models import Crm

from ..models import ControlLimits, Result
from ..models.measurements import Place
from .controls import ControlHistory
from .findings import Finding, Severity
from .verdicts import Control, Verdict

if TYPE_CHECKING:
    from .examiner import Examiner

_LAST_KEY = 2**62
# The order of measurement, in fields that a correction keeps and a database can sort by.
_TURN = ("measured_at", "entered_at", "sample_id")
_Turn = tuple[datetime, datetime, int]


def check_control_frequency(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Query a result whose shift has no control, or which is too many samples after the last."""
    policies = examiner.policies.judging(
        refined(result.measured_at, result.entered_at), result.entered_at
    )
    if not (policies.control_shifts or policies.control_every):
        return
    if result.control_id or result.is_derived or result.calculation.value is None:
        return
    means: _Means = examiner.once(_Means)
    if not means.exist(result.method_id, result.variant, result.component, result.entered_at):
        return
    history = examiner.controls(result.method_id, result.variant)
    if policies.control_shifts:
        laboratory = copy(examiner.records.laboratory)
        laboratory.shift_starts = policies.control_shifts
        shift = shift_at(result.measured_at, laboratory)
        if not examiner.once(_has_control, history, shift):
            text = _(
                "No control of this quantity was run in its shift, %(shift)s. Run one before the "
                "shift ends, or say why the result can be trusted."
            ) % {"shift": shift}
            yield Finding(Severity.QUERY, "no-control-in-shift", _("No control"), text, result)
    # A preview's results are not in the database, where samples are counted.
    if (every := policies.control_every) and not is_provisional(result):
        known = examiner.once(_samples_back_in, examiner, every)
        earlier = (known if result.pk in known else _samples_back([result], every))[result.pk]
        if earlier and not _control_since(history, earlier, result):
            text = _(
                "It follows %(n)s or more samples with no control after them, which is all that "
                "the laboratory allows. Repeat it after a control, or say why it can be trusted."
            ) % {"n": every}
            yield Finding(Severity.QUERY, "control-overdue", _("Control overdue"), text, result)


@dataclass(frozen=True)
class ControlDue:
    """When some of a method's quantities need their next control."""

    method: Method
    variants: list[str]
    # The present shift, if it still needs one.
    shift: Shift | None
    # How many more samples may come first, if they are counted.
    samples_left: int | None

    @property
    def is_pressing(self) -> bool:
        """Whether results are queried without one, or the next but one will be."""
        return self.shift is not None or (self.samples_left is not None and self.samples_left < 2)


def controls_due(
    methods: Iterable[Method], examiner: "Examiner", *, at_work: bool = False
) -> Iterator[ControlDue]:
    """When each method needs a control. With `at_work`, only those measured in this shift."""
    laboratory = examiner.records.laboratory
    policies, now = Policies.of(laboratory), timezone.now()
    if not (policies.control_shifts or policies.control_every):
        return
    shift, means = shift_at(now, laboratory), _Means()
    for method in methods:
        stage = method.current.definition.determination if method.current else None
        own = _samples().filter(method=method)
        if stage is None or stage.is_derived:
            continue
        variants = list(stage.variants)
        if at_work:
            measured = own.filter(measured_at__gte=shift.start).values_list("variant", flat=True)
            variants = sorted(set(measured))
        groups: dict[tuple[Shift | None, int | None], list[str]] = {}
        for variant in variants:
            if not means.exist(method.pk, variant, variant or stage.component, now):
                continue
            history, left = examiner.controls(method.pk, variant), None
            lacking = bool(policies.control_shifts) and not _has_control(history, shift)
            if every := policies.control_every:
                since = own.filter(variant=variant)
                if last := _last_control(history, (now, _LAST_KEY)):
                    since = since.exclude(_before(*_turn(last.result)))
                left = every - since.order_by()[:every].count()
            groups.setdefault((shift if lacking else None, left), []).append(variant)
        for need, names in groups.items():
            if need != (None, None):
                yield ControlDue(method, [name for name in names if name], *need)


class _Means:
    """The CRMs and limits by which a control can be judged. Without any, none is asked for."""

    def __init__(self) -> None:
        added = AuditEntry.objects.filter(
            record_type=Crm._meta.label_lower, record_id=OuterRef("pk")
        ).values("at")
        self._since: dict[object, datetime] = {}
        crms = Crm.objects.annotate(added=Subquery(added[:1])).order_by("-pk")
        for values, moment in crms.values_list("values", "added"):
            self._since |= {value["component"].casefold(): moment for value in values}
        limits = ControlLimits.objects.reverse().values_list("method", "variant", "valid_from")
        self._since |= {(method, variant): moment for method, variant, moment in limits}

    def exist(self, method: int, variant: str, component: str, moment: datetime) -> bool:
        times = (self._since.get(key) for key in ((method, variant), component.casefold()))
        return any(time and time <= moment for time in times)


def _last_control(
    history: ControlHistory, place: Place, since: datetime | None = None
) -> Control | None:
    """The last control before a place, and from `since` on, that was really run and judged."""

    def is_too_old(item: Control) -> bool:
        return since is not None and item.result.measured_at < since

    def counts(item: Control) -> bool:
        # What a bad one means is for the holds to say.
        if item.is_bad:
            return item.result.is_current
        return item.verdict != Verdict.NOT_JUDGED and history.examiner.is_reliable(item.result)

    last = history.last_before(place, lambda item: is_too_old(item) or counts(item))
    return None if last is None or is_too_old(last) else last


def _has_control(history: ControlHistory, shift: Shift) -> bool:
    end = shift.end - timedelta(microseconds=1), _LAST_KEY
    return _last_control(history, end, shift.start) is not None


def _control_since(history: ControlHistory, earlier: _Turn, result: Result) -> bool:
    last = _last_control(history, result.place, earlier[0])
    return last is not None and _turn(last.result) > earlier


def _samples() -> QuerySet[Result]:
    """The finished results of samples, each once: a pending correction is not a further one."""
    counted = set(Result.CURRENT) - {Result.Status.DRAFT}
    finished = Result.objects.filter(control=None, status__in=counted)
    return finished.exclude(replaces__status=Result.Status.APPROVED)


def _turn(result: Result) -> _Turn:
    return result.measured_at, result.entered_at, result.sample_id


def _before(measured_at: Any, entered_at: Any, sample: Any) -> Q:
    """That a result's turn comes before this one."""
    sooner = Q(measured_at__lt=measured_at) | Q(entered_at__lt=entered_at)
    return Q(measured_at__lte=measured_at) & (sooner | Q(entered_at=entered_at, sample__lt=sample))


def _samples_back_in(examiner: "Examiner", count: int) -> dict[int, _Turn | None]:
    return _samples_back(examiner.records.results.values(), count)


def _samples_back(results: Iterable[Result], count: int) -> dict[int, _Turn | None]:
    """For each result's key, the turn of the sample that came `count` before it. One query."""
    earlier = (
        _samples()
        .filter(
            _before(*map(OuterRef, _TURN)), method=OuterRef("method"), variant=OuterRef("variant")
        )
        .exclude(sample=OuterRef("sample"), entered_at=OuterRef("entered_at"))
        .order_by(*(f"-{name}" for name in _TURN))
    )
    turns = (Subquery(earlier.values(name)[count - 1 : count]) for name in _TURN)
    rows = Result.objects.filter(pk__in=[result.pk for result in results]).order_by()
    return {row[0]: row[1] and row[1:] for row in rows.values_list("pk", *turns)}
