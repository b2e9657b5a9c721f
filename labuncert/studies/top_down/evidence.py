"""The controls and proficiency results that count, and those that are left out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from labuncert.bench.models import Result, Titre
from labuncert.bench.standing import Examination, examine_all
from labuncert.core.models import Laboratory
from labuncert.metrology import units
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.errors import InputError
from labuncert.registry.models import Crm

from .bodies import LeftOut

FEWEST_CONTROLS, MOST_CONTROLS = 5, 500
_NAMED = 10

WITHDRAWN = gettext_noop("The result is withdrawn.")
STOPPED = gettext_noop("The result is stopped.")
NO_VALUE = gettext_noop("The result is unfinished, or is only a limit.")
OTHER_UNIT = gettext_noop("Its unit cannot be converted to the method's.")
_NOT_CERTIFIED = gettext_noop("The CRM certifies no value above zero for this quantity.")
_TOO_FEW = gettext_noop("A CRM needs five or more results that stand.")
_NO_SCATTER = gettext_noop("The results are all equal. Record more digits.")
_OLDER = gettext_noop("Only a CRM's latest 500 results are used.")


class RoundResult(NamedTuple):
    """A result that was reported in a round, with figures in its unit, or `why_not` to use it."""

    round: str
    result: Result
    assigned: float = 0.0
    u_assigned: float = 0.0
    difference: float = 0.0
    gave_signal: bool = False
    why_not: str = ""


# The app that keeps proficiency rounds adds its own. Each lists those among the given results.
round_suppliers: list[Callable[[QuerySet[Result]], Iterable[RoundResult]]] = []


class Observation(NamedTuple):
    """One result against its reference value, with figures in the method's unit."""

    source: str
    result: Result
    day: date
    reference: float
    u_reference: float
    difference: float
    is_bad: bool


class CrmSeries(NamedTuple):
    """One CRM's results, oldest first, and whether it also standardises the method."""

    observations: list[Observation]
    sets_titre: bool

    @property
    def value(self) -> float:
        """Its latest certified value."""
        return self.observations[-1].reference


@dataclass
class Evidence:
    """What the records hold for one quantity in a period."""

    unit: str
    laboratory: Laboratory
    controls: list[CrmSeries] = field(default_factory=list)
    rounds: list[Observation] = field(default_factory=list)
    left_out: dict[tuple[str, str], LeftOut] = field(default_factory=dict)

    def leave_out(self, source: object, why: str, result: Result, is_bad: bool = False) -> None:
        """Note that a result is not used."""
        entry = self._entry(source, why)
        entry["count"] += 1
        entry["is_bad"] |= is_bad
        entry["results"] = [*entry["results"], result.number][:_NAMED]

    def add_controls(self, crm: Crm, results: QuerySet[Result]) -> None:
        """Take a CRM's control results. As on its chart, drafts and failed ones count."""
        latest = list(results.order_by("-measured_at", "-pk")[:MOST_CONTROLS])[::-1]
        if len(latest) == MOST_CONTROLS and (older := results.count() - MOST_CONTROLS):
            self._entry(crm, _OLDER)["count"] = older
        # An approved result with an open correction is one point: the correction.
        replaced = {result.replaces_id for result in latest if result.is_current}
        latest = [r for r in latest if not (r.is_current and r.pk in replaced)]
        kept = list(self._observations(crm, examine_all(latest, self.laboratory)))
        if len(kept) < FEWEST_CONTROLS or len({item.difference for item in kept}) == 1:
            why = _TOO_FEW if len(kept) < FEWEST_CONTROLS else _NO_SCATTER
            for item in kept:
                self.leave_out(crm, why, item.result, item.is_bad)
            return
        titres = {key for item in kept for key in item.result.source_keys(Titre)}
        sets_titre = Titre.objects.filter(pk__in=titres, crms=crm).exists()
        self.controls.append(CrmSeries(kept, sets_titre))

    def add_rounds(self, reported: list[RoundResult]) -> None:
        """Take results as they were reported. A later correction or retest improves nothing."""
        examinations = examine_all([item.result for item in reported], self.laboratory)
        for item, examination in zip(reported, examinations, strict=True):
            result, unit = item.result, item.result.calculation.measurand.unit
            is_replaced = result.status == Result.Status.SUPERSEDED
            if why := item.why_not or ("" if is_replaced else _why_not_standing(examination)):
                self.leave_out(item.round, why, result, item.gave_signal)
                continue
            try:
                assigned = float(units.convert(to_decimal(item.assigned), unit, self.unit))
                factor = float(units.convert_difference(Decimal(1), unit, self.unit))
            except InputError:
                self.leave_out(item.round, OTHER_UNIT, result, item.gave_signal)
                continue
            figures = assigned, factor * item.u_assigned, factor * item.difference
            day = self.laboratory.day_of(result.measured_at)
            self.rounds.append(Observation(item.round, result, day, *figures, item.gave_signal))

    def _observations(self, crm: Crm, examinations: list[Examination]) -> Iterator[Observation]:
        for examination in examinations:
            result, control = examination.result, examination.control
            is_bad, certified = bool(control and control.is_bad), control and control.certified
            why, value = _why_not_standing(examination), result.charted_value
            if why or value is None or not certified or certified.value <= 0:
                why = why or (NO_VALUE if value is None else _NOT_CERTIFIED)
                self.leave_out(crm, why, result, is_bad)
                continue
            try:
                own = units.convert(to_decimal(value), result.calculation.measurand.unit, self.unit)
                reference = units.convert(certified.value, certified.unit, self.unit)
                u = certified.statement.u(Decimal(0), self.unit)
            except InputError:
                self.leave_out(crm, OTHER_UNIT, result, is_bad)
                continue
            day, difference = self.laboratory.day_of(result.measured_at), float(own - reference)
            yield Observation(str(crm), result, day, float(reference), u, difference, is_bad)

    def _entry(self, source: object, why: str) -> LeftOut:
        new = LeftOut(source=str(source), why=why, count=0, results=[], is_bad=False)
        return self.left_out.setdefault((str(source), why), new)


def gather(results: QuerySet[Result], unit: str, laboratory: Laboratory) -> Evidence:
    """The evidence among these results of one quantity, in that unit."""
    evidence = Evidence(unit, laboratory)
    controls = results.filter(control__isnull=False).exclude(status=Result.Status.SUPERSEDED)
    for crm in Crm.objects.filter(pk__in=controls.order_by().values("control")).order_by("pk"):
        evidence.add_controls(crm, controls.filter(control=crm).select_related("sample"))
    evidence.add_rounds([item for supply in round_suppliers for item in supply(results)])
    return evidence


def _why_not_standing(examination: Examination) -> str:
    if examination.stands:
        return ""
    return STOPPED if examination.result.is_current else WITHDRAWN
