"""A lot's means, from the approved results that stand for its samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Reported, Uncertainty
from labuncert.methods.evaluation import reported
from labuncert.methods.judgement import Judgement, judge
from labuncert.methods.weighted_mean import weighted_mean

from .models import Lot


@dataclass
class Mean:
    """One quantity. With an `obstacle` it has no figures."""

    results: list[Result] = field(default_factory=list)
    obstacle: str = ""
    value: float | None = None
    uncertainty: Uncertainty | None = None
    reported: Reported | None = None
    judgement: Judgement | None = None

    @property
    def name(self) -> str:
        return self.results[0].quantity

    @property
    def statement(self) -> str:
        unit = self.results[0].calculation.measurand.unit
        return wording.statement(self.reported, self.uncertainty, unit)

    @property
    def qualifier(self) -> str:
        return wording.qualifier(self.reported, self.uncertainty)


def means(lot: Lot, recalculated: Mapping[int, Calculation] | None = None) -> list[Mean]:
    """`recalculated` stands in for stored calculations, by the key of their result."""
    found: dict[tuple[int, str], Mean] = {}
    approved = bench.results().filter(sample__in=lot.masses, status=Result.Status.APPROVED)
    for result in approved.order_by("method_id", "sample_id"):
        found.setdefault((result.method_id, result.variant), Mean()).results.append(result)
    for mean in found.values():
        _work_out(mean, lot, recalculated or {})
    return list(found.values())


def _work_out(mean: Mean, lot: Lot, recalculated: Mapping[int, Calculation]) -> None:
    masses = lot.masses
    if len(mean.results) < len(masses):
        missing = lot.samples.exclude(pk__in=[result.sample_id for result in mean.results])
        mean.obstacle = _("No approved result for: %(codes)s.") % {
            "codes": ", ".join(sample.code for sample in missing.order_by("pk")[:10])
        }
        return
    version = max((result.version for result in mean.results), key=lambda item: item.number)
    stage = version.definition.determination
    parts = []
    for result in mean.results:
        found = recalculated.get(result.pk, result.calculation)
        usable = found.is_ordinary and found.measurand.unit == stage.unit
        if not usable or found.value is None or found.uncertainty is None:
            mean.obstacle = _(
                "%(result)s cannot be averaged: it has no value with an uncertainty in this unit."
            ) % {"result": result}
            return
        parts.append((result.reference, found.value, found.uncertainty, masses[result.sample_id]))
    mean.value, mean.uncertainty = weighted_mean(parts, version.definition)
    mean.reported = reported(version.definition, stage, mean.value, mean.uncertainty)
    if lot.material and (
        limits := lot.material.limits_for(version.method_id, mean.results[0].variant)
    ):
        mean.judgement = judge(limits, mean.value, mean.uncertainty, mean.reported, stage.unit)
