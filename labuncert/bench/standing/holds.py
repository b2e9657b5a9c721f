"""Which holds catch a result, and whether its method was in control."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.records.rehearsal import is_provisional
from labuncert.registry.models import Corrigible, Crm

from ..models import Hold, Measurement, Result, SourceCondition, Titre
from ..models.measurements import Place
from ..tracing import results_resting_on, titres_resting_on, would_rest_on
from .controls import ControlHistory, Stretch
from .findings import Finding, Severity
from .reassessment import chain_today
from .verdicts import Control, Verdict

if TYPE_CHECKING:
    from .examiner import Examiner


class Holds:
    """The holds that may bear on some results: the open ones, and those lifted around then."""

    def __init__(self, results: Sequence[Result], examiner: "Examiner") -> None:
        self.results, self.examiner = results, examiner
        self._of_failure: dict[Place, list[Hold]] = {}
        self._matching: dict[int, set[int]] = {}

    @cached_property
    def near(self) -> list[Hold]:
        """The open holds, and the lifted ones whose windows overlap the results' times."""
        near = Q(status=Hold.Status.OPEN)
        if times := [result.measured_at for result in self.results]:
            ended_later = Q(until__gte=min(times)) | Q(until=None, placed_at__gte=min(times))
            near |= ended_later & (Q(since=None) | Q(since__lte=max(times)))
        stored = Hold.objects.filter(near).prefetch_related("control").order_by("pk")
        return [*stored, *self.examiner.planned.holds]

    @cached_property
    def open(self) -> list[Hold]:
        """Every open hold, oldest first."""
        return [hold for hold in self.near if hold.status == Hold.Status.OPEN]

    def of_failure(self, failure: Place) -> list[Hold]:
        """Every hold that one failed control has led to, oldest first."""
        if failure not in self._of_failure:
            planned = (hold for hold in self.examiner.planned.holds if hold.failure == failure)
            self._of_failure[failure] = [*holds_of_failure(failure), *planned]
        return self._of_failure[failure]

    def question_crm_of(self, control: Result) -> bool:
        """Whether nonconforming work is open on a control's CRM, for the control's day."""
        source = f"{Crm._meta.label_lower}:{control.control_id}"
        day = self.examiner.records.laboratory.day_of(control.measured_at)
        return any(
            item.source == source and (item.first or day) <= day <= (item.last or day)
            for item in (hold.condition for hold in self.open)
            if item
        )

    def lists(self, hold: Hold, result: Result) -> bool:
        """Whether it lists these readings, as they are now or before a correction."""
        if result.pk not in self._keys:
            return hold.results.filter(pk__in=[item.pk for item in result.lineage]).exists()
        return any((hold.pk, item.pk) in self._listed for item in result.lineage)

    def matches(self, hold: Hold, condition: SourceCondition, result: Result) -> bool:
        """Whether the result rests on the hold's source in its period."""
        if is_provisional(result):
            return would_rest_on(condition, result, self.examiner.records)
        if result.pk not in self._keys:
            return bool(self._resting_on(condition, {result.pk}))
        if hold.pk not in self._matching:
            self._matching[hold.pk] = self._resting_on(condition, self._keys)
        return result.pk in self._matching[hold.pk]

    def _resting_on(self, condition: SourceCondition, keys: set[int]) -> set[int]:
        with timezone.override(self.examiner.records.laboratory.zone):
            resting = results_resting_on(
                condition, Result.objects.filter(pk__in=keys), built_on=False
            )
        return set(resting.values_list("pk", flat=True))

    @cached_property
    def _keys(self) -> set[int]:
        return {item.pk for result in self.results for item in result.lineage}

    @cached_property
    def _listed(self) -> set[tuple[int, int]]:
        links = Hold.results.through.objects.filter(result__in=self._keys)
        return set(links.values_list("hold", "result"))


def holds_of_failure(failure: Place) -> list[Hold]:
    """Every hold that the control which failed at that place has led to, oldest first."""
    sample = Result.objects.filter(pk=failure[1]).values("sample")
    holds = Hold.objects.filter(control__sample__in=sample).select_related("control")
    return [hold for hold in holds.order_by("pk") if hold.failure == failure]


def hold_due(control: Control, history: ControlHistory) -> Hold | None:
    """The unsaved hold that a control needs, if it has failed and has none."""
    result = control.result
    if not history.needs_hold(control):
        return None
    if (earlier := holds_of_failure(result.place)) and not earlier[-1].cleared:
        return None
    hold = Hold(method_id=result.method_id, variant=result.variant, control=result)
    hold.reason = gettext_noop("A control sample was out of control.")
    hold.failed_at = result.measured_at
    hold.since, hold.since_key = history.start_of(result.place)
    return hold


def check_source_holds(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Stop a result that rests on a held source, and query one that a lifted hold never saw."""
    holds = examiner.holds
    for hold in holds.near:
        if (condition := hold.condition) is None:
            continue
        if hold.status == Hold.Status.OPEN:
            caught = holds.lists(hold, result) or holds.matches(hold, condition, result)
            if caught and not _uses_corrected_figures(result, condition, examiner):
                yield _held(hold)
        elif (
            _is_unseen(result, hold, examiner)
            and holds.matches(hold, condition, result)
            and not _uses_corrected_figures(result, condition, examiner)
        ):
            yield entered_after_lifting(hold)


def check_titre_holds(titre: Titre, examiner: "Examiner") -> Iterator[Finding]:
    """Stop a titre that rests on a held source, unless it uses the corrected figures."""
    for hold in examiner.holds.open:
        if condition := hold.condition:
            with timezone.override(examiner.records.laboratory.zone):
                caught = (
                    would_rest_on(condition, titre, examiner.records)
                    if is_provisional(titre)
                    else titres_resting_on(condition).filter(pk=titre.pk).exists()
                )
            if caught and not _uses_corrected_figures(titre, condition, examiner):
                yield _held(hold)


def check_control(result: Result, examiner: "Examiner") -> Iterator[Finding]:
    """Stop or query a result that no good control separates from a bad one.

    Control samples are never held this way: they are how control is regained.
    """
    if result.control_id:
        return
    history = examiner.controls(result.method_id, result.variant)
    stretch = history.stretch(result.place)
    failed_now = [item.result.place for item in stretch.bad if item.verdict == Verdict.FAILED]
    recorded = [
        hold.failure
        for hold in examiner.holds.near
        if (hold.method_id, hold.variant) == (result.method_id, result.variant)
        and hold.failure
        and (hold.status == Hold.Status.OPEN or hold.spans(result.place))
    ]
    for failure in sorted({*recorded, *failed_now}):
        if finding := _after_failure(result, failure, failure in failed_now, stretch, examiner):
            yield finding
    if doubtful := [item for item in stretch.bad if item.verdict == Verdict.DISAGREES]:
        control = doubtful[-1].result
        text = _(
            "Control %(control)s disagrees with its CRM, and no good control lies between it and "
            "this result. Say why the result can be trusted. The metrologist should set limits."
        ) % {"control": control}
        note = _("A control sample measured around that time disagreed with its certified value.")
        yield Finding(
            Severity.QUERY, "control-in-doubt", _("Control in doubt"), text, control, note
        )
    for item in stretch.unsettled:
        text = _(
            "Control %(control)s would be bad with its excluded portions, or with today's records. "
            "Have it approved or recalculated first, or say why this result can be trusted."
        ) % {"control": item.result}
        yield Finding(Severity.QUERY, "control-unsettled", _("Control in doubt"), text, item.result)


def _after_failure(
    result: Result, failure: Place, failed_now: bool, stretch: Stretch, examiner: "Examiner"
) -> Finding | None:
    """What one failed control means for a result. `stretch` is the result's own."""
    holds, place = examiner.holds.of_failure(failure), result.place
    history = examiner.controls(result.method_id, result.variant)
    lifted = [hold for hold in holds if hold.status == Hold.Status.LIFTED]
    for hold in lifted:
        seen = examiner.holds.lists(hold, result) or (
            result.is_from_first_release and hold.spans(place)
        )
        # If a control that was taken for mistyped fails after all, that release counts for nothing.
        if seen and (not hold.cleared or hold == holds[-1]):
            return released(hold)
    # A start stays put when a good control is typed in late, and recedes when one falls.
    unseparated = stretch.contains(failure)
    within = [h for h in holds if h.begins_before(place) and (place < failure or unseparated)]
    window = next((hold for hold in reversed(within) if hold in lifted and hold.spans(place)), None)
    receded = unseparated and not window and history.start_of(failure) < place
    for hold in holds:
        is_open = hold.status == Hold.Status.OPEN
        if is_open and (hold in within or receded or examiner.holds.lists(hold, result)):
            return _held(hold)
    if window:
        return entered_after_lifting(window)
    if failed_now and holds and receded:
        text = _(
            "Control %(control)s failed, and no good control that stands lies between it and this "
            "result. A manager withdraws the result, or releases it by lifting %(hold)s again."
        ) % {"control": holds[-1].control, "hold": holds[-1]}
        return Finding(Severity.STOP, "hold", _("On hold"), text, holds[-1])
    return None


def _is_unseen(result: Result, hold: Hold, examiner: "Examiner") -> bool:
    """Whether it lies in a lifted hold's window, and was not there when that was lifted."""
    if result.is_from_first_release or not hold.spans(result.place):
        return False
    since_then = result.pk > hold.until_key or bool(examiner.corrections(result))
    return since_then and not examiner.holds.lists(hold, result)


def _uses_corrected_figures(
    measurement: Measurement, condition: SourceCondition, examiner: "Examiner"
) -> bool:
    steps = chain_today(measurement, examiner)
    if condition.corrected_version:
        # A titre is not recalculated by another version, so this is for results only.
        results = [
            measurement,
            *(s.measurement for s in steps if isinstance(s.measurement, Result)),
        ]
        return any(item.version_id == condition.corrected_version for item in results)
    used = [record for step in steps for record in step.records_used]
    titres = [step.measurement for step in steps if isinstance(step.measurement, Titre)]
    used += [item.titrant for titre in titres for item in titre.lineage if item.titrant]
    if control := getattr(measurement, "control_id", None):
        used.append(examiner.records.crm(control))
    errata = [
        erratum for record in used if isinstance(record, Corrigible) for erratum in record.errata
    ]
    in_force = any(erratum.get("basis") == condition.basis for erratum in errata)
    return in_force and all(step.is_unchanged for step in steps)


def _held(hold: Hold) -> Finding:
    if hold.control:
        text = _(
            "It is on hold %(hold)s, because control %(control)s failed. A manager withdraws the "
            "result, or lifts the hold."
        ) % {"hold": hold, "control": hold.control}
    else:
        text = _(
            "It is on hold %(hold)s: “%(reason)s”. Recalculate or withdraw it, or have a manager "
            "close that record of nonconforming work."
        ) % {"hold": hold, "reason": hold.reason}
    return Finding(Severity.STOP, "hold", _("On hold"), text, hold)


def released(hold: Hold) -> Finding:
    """The note on what a lifted hold lists."""
    text = _("It was held, and released when %(hold)s was lifted.") % {"hold": hold}
    return Finding(Severity.NOTE, "released", _("Released from a hold"), text, hold)


def entered_after_lifting(hold: Hold) -> Finding:
    """The query on what lies within a lifted hold, which does not list it."""
    text = _(
        "It falls within %(hold)s, but was not among the results released when that was lifted. "
        "Say why it can be trusted, or withdraw it."
    ) % {"hold": hold}
    return Finding(Severity.QUERY, "in-lifted-hold", _("Within a lifted hold"), text, hold)
