"""A lot's means, from the approved results that stand for its samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result, Sample
from labuncert.bench.standing import Examination, examine_all
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Reported, Uncertainty
from labuncert.methods.judgement import Judgement, judge
from labuncert.methods.reporting import reported
from labuncert.methods.weighted_mean import weighted_mean

from ..models import Lot


@dataclass
class Mean:
    """A lot's mean of one quantity, weighted by mass. With an `obstacle` it has no figures."""

    examinations: list[Examination] = field(default_factory=list)
    # Whether every sample of the lot has an approved result for it.
    is_complete: bool = False
    obstacle: str = ""
    value: float | None = None
    uncertainty: Uncertainty | None = None
    reported: Reported | None = None
    judgement: Judgement | None = None

    @property
    def results(self) -> list[Result]:
        return [examination.result for examination in self.examinations]

    @property
    def in_doubt(self) -> bool:
        """Whether any result behind it is in doubt."""
        return any(examination.in_doubt for examination in self.examinations)

    @property
    def name(self) -> str:
        """The name of the quantity."""
        return self.results[0].quantity

    @property
    def statement(self) -> str:
        """The mean as it is printed, with its uncertainty and unit."""
        unit = self.results[0].calculation.measurand.unit
        return wording.statement(self.reported, self.uncertainty, unit)

    @property
    def qualifier(self) -> str:
        """What the ± stands for, or why there is none."""
        return wording.qualifier(self.reported, self.uncertainty)


def means(lot: Lot, recalculated: Mapping[int, Calculation] | None = None) -> list[Mean]:
    """A lot's mean for each quantity that has an approved result.

    For a preview, `recalculated` replaces calculations, by the key of their result. Stopped results
    and unsuitable samples are then no obstacle.
    """
    by_quantity: dict[tuple[int, str], Mean] = {}
    approved = bench.results().filter(sample__in=lot.masses, status=Result.Status.APPROVED)
    for examination in examine_all(approved.order_by("method_id", "sample_id")):
        quantity = examination.result.method_id, examination.result.variant
        by_quantity.setdefault(quantity, Mean()).examinations.append(examination)
    for mean in by_quantity.values():
        mean.is_complete = len(mean.examinations) == len(lot.masses)
        if recalculated is None and mean.is_complete:
            mean.obstacle = why_not_one_lot(lot, (r.sample for r in mean.results)) or _why_stopped(
                mean
            )
        if not mean.obstacle:
            _work_out(mean, lot, recalculated or {})
    return list(by_quantity.values())


def why_not_one_lot(lot: Lot, samples: Iterable[Sample]) -> str:
    """Why these samples cannot be averaged as one lot, or nothing. A blend names no material."""
    material = lot.material and lot.material.successor
    for sample in samples:
        if sample.crm_id:
            return _("%(sample)s is a control sample, and no part of a lot.") % {"sample": sample}
        if material and sample.material and sample.material != material:
            return _("%(sample)s is %(own)s, and the lot is %(material)s. Correct one of them.") % {
                "sample": sample,
                "own": sample.material,
                "material": material,
            }
    return ""


def _why_stopped(mean: Mean) -> str:
    stopped = [str(item.result.sample) for item in mean.examinations if not item.stands]
    text = _("There is no mean while results are stopped: %(codes)s.")
    return text % {"codes": ", ".join(stopped[:10])} if stopped else ""


def _work_out(mean: Mean, lot: Lot, recalculated: Mapping[int, Calculation]) -> None:
    """Fill in the mean's figures and judgement, or else its obstacle."""
    masses = lot.masses
    if not mean.is_complete:
        missing = lot.samples.exclude(pk__in=[result.sample_id for result in mean.results])
        mean.obstacle = _("No approved result for: %(codes)s.") % {
            "codes": ", ".join(sample.code for sample in missing.order_by("pk")[:10])
        }
        return
    version = max((result.version for result in mean.results), key=lambda item: item.number)
    stage = version.definition.determination
    parts = []
    for result in mean.results:
        calculation = recalculated.get(result.pk, result.calculation)
        usable = calculation.is_ordinary and calculation.measurand.unit == stage.unit
        if not usable or calculation.value is None or calculation.uncertainty is None:
            mean.obstacle = _(
                "%(result)s cannot be averaged: it has no value with an uncertainty in this unit."
            ) % {"result": result}
            return
        parts.append(
            (result.reference, calculation.value, calculation.uncertainty, masses[result.sample_id])
        )
    mean.value, mean.uncertainty = weighted_mean(parts, version.definition)
    mean.reported = reported(version.definition, stage, mean.value, mean.uncertainty)
    if lot.material and (
        limits := lot.material.successor.limits_for(version.method_id, mean.results[0].variant)
    ):
        mean.judgement = judge(limits, mean.value, mean.uncertainty, mean.reported, stage.unit)
