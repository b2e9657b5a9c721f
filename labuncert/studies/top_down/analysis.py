"""From the evidence to an uncertainty at each level, set beside the method's own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from statistics import NormalDist, fmean, median, stdev
from typing import Literal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench.models import Result
from labuncert.core.errors import Refused, refusing
from labuncert.core.models import Laboratory
from labuncert.core.pages.lists import between_days
from labuncert.methods.levels import level_at
from labuncert.methods.models import Method, MethodVersion
from labuncert.metrology import top_down, units
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR
from labuncert.metrology.precision import Group, pooled
from labuncert.metrology.rounding import round_significant

from .bodies import (
    MethodFigure,
    ReviewedControls,
    ReviewedLevel,
    ReviewedRound,
    TopDownFigures,
    UncertaintyReview,
)
from .evidence import CrmSeries, Observation, gather

USUAL_PERIOD = timedelta(days=3 * 365)
# References belong to one level if they lie within this factor of its CRMs.
SAME_LEVEL = 2
# Beyond this factor between a level's references, errors are taken to grow with the value.
_ALIKE = 1.2
# On these scales a share of the value means nothing.
_NO_TRUE_ZERO = ("pH", "pX", "°C")
_ENOUGH_CONTROLS, _ENOUGH_DAYS = 20, timedelta(days=60)

_NO_CONTROL_NEAR = gettext_noop("No CRM with enough control results lies near its value.")
_FEW = gettext_noop("It rests on fewer than 20 control results, so it is provisional.")
_BRIEF = gettext_noop("The controls span less than two months, so slow changes are missing.")
_CIRCULAR = gettext_noop(
    "Its only reference also standardises the method, so it cannot show a bias that both share. "
    "Add another CRM, or a proficiency round."
)


@dataclass(frozen=True)
class Scope:
    """What to review. Left out, the period is the last three years, and the data set the scale."""

    method: Method
    variant: str = ""
    since: date | None = None
    until: date | None = None
    relative: bool | None = None


@dataclass
class _Level:
    controls: list[CrmSeries]
    rounds: list[Observation] = field(default_factory=list)

    @property
    def value(self) -> float:
        return fmean(item.reference for item in self.observations)

    @property
    def observations(self) -> list[Observation]:
        return [item for series in self.controls for item in series.observations]

    @property
    def references(self) -> list[float]:
        return [series.value for series in self.controls] + [r.reference for r in self.rounds]

    def distance(self, value: float) -> float:
        """The factor between a value and the nearest of its CRMs."""
        ratios = (value / series.value for series in self.controls)
        return min(max(ratio, 1 / ratio) for ratio in ratios) if value > 0 else math.inf


def review(scope: Scope) -> UncertaintyReview:
    """Draw one quantity's uncertainty from the records, as they are now."""
    method, laboratory = Method.objects.get(pk=scope.method.pk), Laboratory.load()
    version = method.current or method.latest
    if scope.variant not in version.definition.determination.variants:
        message = _("Choose a quantity that the method measures, or none if it has one.")
        raise Refused(message, "variant")
    until = scope.until or laboratory.today()
    since = scope.since or until - USUAL_PERIOD
    if until < since:
        raise Refused(_("The last valid day is before the first."), "until")
    unit = version.definition.stage_of(scope.variant).unit
    results = Result.objects.filter(method=method, variant=scope.variant)
    evidence = gather(between_days(results, "measured_at", since, until), unit, laboratory)
    levels = _levels_of(evidence.controls)
    for item in evidence.rounds:
        nearest = min(levels, key=lambda level: level.distance(item.reference), default=None)
        if nearest and nearest.distance(item.reference) <= SAME_LEVEL:
            nearest.rounds.append(item)
        else:
            evidence.leave_out(item.source, _NO_CONTROL_NEAR, item.result, item.is_bad)
    relative = scope.relative
    if relative is None:
        differ = any(max(x.references) > _ALIKE * min(x.references) for x in levels)
        relative = differ and unit not in _NO_TRUE_ZERO
    used = (item.result for level in levels for item in (*level.observations, *level.rounds))
    return {
        "method": method.name,
        "variant": scope.variant,
        "unit": unit,
        "since": str(since),
        "until": str(until),
        "relative": relative,
        "portions": max((result.stage.portions for result in used), default=0),
        "levels": [_reviewed(level, version, scope.variant, relative) for level in levels],
        "left_out": list(evidence.left_out.values()),
    }


def figures(
    controls: Sequence[ReviewedControls], rounds: Sequence[ReviewedRound]
) -> TopDownFigures:
    """u(Rw) is the CRMs' pooled s. Each CRM and each round's result is one reference for bias."""
    groups, references = [], []
    for series in controls:
        differences = series["differences"]
        n, s = len(differences), stdev(differences)
        groups.append(Group(s, n - 1))
        references.append(top_down.Reference(fmean(differences), series["u_reference"], s, n))
    references += [top_down.Reference(item["bias"], item["u_reference"]) for item in rounds]
    with refusing():
        u_rw = pooled(groups).s
        estimate = top_down.estimate(u_rw, references)
    return {"u_rw": u_rw, "u_bias": estimate.u_bias, "U": estimate.U}


def worked_out_again(stored: UncertaintyReview) -> UncertaintyReview:
    """A stored review, with each level's figures from the differences that it lists."""
    again = stored.copy()
    again["levels"] = [level.copy() for level in stored["levels"]]
    for level in again["levels"]:
        level.update(figures(level["controls"], level["rounds"]))  # type: ignore[typeddict-item]
    return again


def _levels_of(controls: list[CrmSeries]) -> list[_Level]:
    levels: list[_Level] = []
    for series in sorted(controls, key=lambda series: series.value):
        if levels and series.value <= SAME_LEVEL * levels[-1].controls[0].value:
            levels[-1].controls.append(series)
        else:
            levels.append(_Level([series]))
    return levels


def _reviewed(level: _Level, version: MethodVersion, variant: str, relative: bool) -> ReviewedLevel:
    controls = [_controls(series, relative) for series in level.controls]
    rounds: list[ReviewedRound] = [
        {
            "round": item.source,
            "result": item.result.number,
            "day": str(item.day),
            "value": item.reference,
            "u_reference": _scaled(item.u_reference, item.reference, relative),
            "bias": _scaled(item.difference, item.reference, relative),
        }
        for item in sorted(level.rounds, key=lambda item: item.day)
    ]
    estimate, stated = figures(controls, rounds), _stated(level, version, variant, relative)
    U, own = estimate["U"], stated["U"] if stated else None
    return {
        "value": level.value,
        "low": min(level.references),
        "high": max(level.references),
        "controls": controls,
        "rounds": rounds,
        **estimate,
        "stated": stated,
        "ratio": U / own if own else None,
        # As they are printed, to two digits.
        "is_too_small": own is not None and round_significant(U, 2) > round_significant(own, 2),
        "cautions": list(_cautions(level)),
    }


def _scaled(size: float, value: float, relative: bool) -> float:
    return 100 * size / value if relative else size


def _controls(series: CrmSeries, relative: bool) -> ReviewedControls:
    items = series.observations
    differences = [_scaled(item.difference, item.reference, relative) for item in items]
    return {
        "crm": items[0].source,
        "value": series.value,
        "u_reference": fmean(_scaled(item.u_reference, item.reference, relative) for item in items),
        "results": [item.result.number for item in items],
        "days": [str(item.day) for item in items],
        "differences": differences,
        "bias": fmean(differences),
        "s": stdev(differences),
        "failed": sum(item.is_bad for item in items),
        "sets_titre": series.sets_titre,
    }


def _stated(
    level: _Level, version: MethodVersion, variant: str, relative: bool
) -> MethodFigure | None:
    """The median U of the controls by the newest version, or a figure validated since."""
    printed = [item for item in level.observations if item.result.calculation.is_ordinary]
    newest = max((item.result.version for item in printed), key=lambda v: v.number, default=None)
    stage = version.definition.stage_of(variant)
    validated = stage.validated
    if newest != version and validated and (figure := level_at(validated.levels, level.value)):
        k = ERROR_BOUND_FACTOR if validated.kind == "error-bound" else float(validated.k)
        U = _scaled(2 * float(figure.at(level.value)) / k, level.value, relative)
        return {"version": str(version), "kind": "validated", "U": U}
    own = [
        (uncertainty, item.reference)
        for item in printed
        if item.result.version == newest and (uncertainty := item.result.calculation.uncertainty)
    ]
    if newest is None:
        return None
    unit = newest.definition.stage_of(variant).unit
    factor = float(units.convert_difference(Decimal(1), unit, stage.unit))
    # Brought to the probability of k = 2. A large k for few degrees of freedom stays in it.
    sizes = [
        _scaled(2 * factor * x.U / NormalDist().inv_cdf((1 + x.p) / 2), value, relative)
        for x, value in own
    ]
    is_budget = any(uncertainty.kind == "budget" for uncertainty, _value in own)
    kind: Literal["budget", "validated"] = "budget" if is_budget else "validated"
    return {"version": str(newest), "kind": kind, "U": median(sizes)}


def _cautions(level: _Level) -> Iterator[str]:
    days = [item.day for item in level.observations]
    if len(days) < _ENOUGH_CONTROLS:
        yield _FEW
    if max(days) - min(days) < _ENOUGH_DAYS:
        yield _BRIEF
    if not level.rounds and all(series.sets_titre for series in level.controls):
        yield _CIRCULAR
