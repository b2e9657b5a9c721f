"""A lot's means, from the approved results that stand for its samples."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result, Sample
from labuncert.bench.standing import Examination, examine_all
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Reported, Uncertainty
from labuncert.methods.definition import Definition
from labuncert.methods.judgement import Judgement, judge
from labuncert.methods.reporting import is_beyond_range, reported
from labuncert.methods.stages import Determination
from labuncert.methods.weighted_mean import linear_combination, weighted_mean
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling.standing import studies_in_force

from ..models import Lot
from .sampling import sampling_terms, with_sampling


class Part(NamedTuple):
    """One sample's figure, and the wet mass that the sample stands for."""

    record: str
    value: float
    uncertainty: Uncertainty
    mass: Decimal


@dataclass
class Mean:
    """A lot's mean of one quantity, weighted by mass. With an `obstacle` it has no figures."""

    examinations: list[Examination] = field(default_factory=list)
    # Whether every sample of the lot has an approved result for it.
    is_complete: bool = False
    obstacle: str = ""
    # By the sample's key.
    parts: dict[int, Part] = field(default_factory=dict)
    value: float | None = None
    uncertainty: Uncertainty | None = None
    reported: Reported | None = None
    judgement: Judgement | None = None
    # By the sample's key, if its uncertainty includes sampling. Never for only some samples.
    sampling: dict[int, SamplingStudy] = field(default_factory=dict)
    # Why it does not, though the lot asks for that.
    sampling_obstacle: str = ""

    @property
    def sampling_studies(self) -> list[SamplingStudy]:
        """The studies whose standard deviations of sampling are in its uncertainty."""
        return list(dict.fromkeys(self.sampling.values()))

    @property
    def results(self) -> list[Result]:
        return [examination.result for examination in self.examinations]

    @property
    def _newest(self) -> Result:
        return max(self.results, key=lambda result: result.version.number)

    @property
    def definition(self) -> Definition:
        """The newest version of the method among its results, whose rules the mean follows."""
        return self._newest.version.definition

    @property
    def stage(self) -> Determination:
        """That version's stage for this quantity."""
        return self.definition.stage_of(self._newest.variant)

    @property
    def weighting(self) -> str:
        """Which mass weights it, in words."""
        dry = self.stage.in_lot == "dry"
        return _("weighted by dry mass") if dry else _("weighted by wet mass")

    @property
    def note(self) -> str:
        """What must be said beside a mean that is printed though it is beyond the range."""
        if self.value is None or self.reported is None or self.reported.bound:
            return ""
        text = _(
            "The value is beyond the method's range by less than its uncertainty, and is given as "
            "measured."
        )
        return text if is_beyond_range(self.stage, self.value) else ""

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
        text = wording.qualifier(self.reported, self.uncertainty)
        if self.sampling or self.sampling_obstacle:
            return f"{text}; {sampling_words(self.sampling_studies)}"
        return text


def sampling_words(studies: Sequence[SamplingStudy]) -> str:
    """Whether a figure's uncertainty includes sampling, and by which studies."""
    if not studies:
        return _("sampling is not included")
    return _("sampling is included, by %(studies)s") % {"studies": ", ".join(map(str, studies))}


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
    lot_means = [mean for mean in by_quantity.values() if mean.stage.in_lot != "none"]
    # Contents on the dry basis come last, because their weights need the moisture.
    for mean in sorted(lot_means, key=lambda mean: mean.stage.in_lot == "dry"):
        mean.is_complete = len(mean.examinations) == len(lot.masses)
        if recalculated is None and mean.is_complete:
            mean.obstacle = why_not_one_lot(lot, (r.sample for r in mean.results)) or _why_stopped(
                mean
            )
        mean.obstacle = mean.obstacle or _gather_parts(mean, lot, recalculated or {})
        if not mean.obstacle:
            _work_out(mean, lot, lot_means)
    return lot_means


def moisture_among(lot_means: Sequence[Mean]) -> tuple[Mean | None, str]:
    """The moisture that gives the lot's dry mass, or else why there is none."""
    measured = [mean for mean in lot_means if mean.stage.in_lot == "moisture"]
    complete = [mean for mean in measured if mean.is_complete]
    if len(complete) > 1:
        text = _("The dry mass is unclear: two methods give the moisture. Withdraw one's results.")
        return None, text
    text = _("The dry mass needs the lot's moisture, approved for every sample.")
    if not measured:
        return None, text
    moisture = (complete or measured)[0]
    if moisture.obstacle and moisture.is_complete:
        return None, f"{_('The lot has no mean moisture, and so no dry mass.')} {moisture.obstacle}"
    if moisture.obstacle:
        return None, f"{text} {moisture.obstacle}"
    if moisture.stage.unit != "%" or any(part.value >= 100 for part in moisture.parts.values()):
        return None, _("The dry mass needs a moisture in per cent, below 100.")
    return moisture, ""


def dry_masses(moisture: Mean) -> dict[int, float]:
    """The dry mass that each sample stands for, by its key."""
    return {key: float(part.mass) * (1 - part.value / 100) for key, part in moisture.parts.items()}


def why_not_one_lot(lot: Lot, samples: Iterable[Sample]) -> str:
    """Why these samples cannot be averaged as one lot, or nothing. A blend names no material."""
    material = lot.material and lot.material.successor
    for sample in samples:
        if sample.crm_id:
            return _("%(sample)s is a control sample, and no part of a lot.") % {"sample": sample}
        if sample.duplicate_of_id:
            text = _("%(sample)s is a duplicate, and no part of a lot. List its round instead.")
            return text % {"sample": sample}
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


def _gather_parts(mean: Mean, lot: Lot, recalculated: Mapping[int, Calculation]) -> str:
    """Fill in the mean's parts, or return why its results cannot be averaged."""
    stage, masses = mean.stage, lot.masses
    if stage.is_derived and stage.unit in ("", "1"):
        return _("A ratio is not averaged by mass. Work it out from the means of its parts.")
    if stage.asymmetric:
        return _("Results whose intervals are not symmetric are not averaged.")
    if not mean.is_complete:
        missing = lot.samples.exclude(pk__in=[result.sample_id for result in mean.results])
        return _("No approved result for: %(codes)s.") % {
            "codes": ", ".join(sample.code for sample in missing.order_by("pk")[:10])
        }
    for result in mean.results:
        calculation = recalculated.get(result.pk, result.calculation)
        value, uncertainty = calculation.value, calculation.uncertainty
        usable = calculation.is_ordinary and calculation.measurand.unit == stage.unit
        if not usable or value is None or uncertainty is None or uncertainty.ends:
            return _why_unusable(result, calculation)
        key = result.sample_id
        mean.parts[key] = Part(result.reference, value, uncertainty, masses[key])
    return ""


def _why_unusable(result: Result, calculation: Calculation) -> str:
    names = {"result": f"{result} ({result.sample})"}
    if calculation.is_ordinary or not calculation.reported or calculation.reported.bound:
        text = _("%(result)s cannot be averaged: it has no value with an uncertainty in this unit.")
    elif result.is_derived:
        text = _(
            "%(result)s cannot be averaged: a result under it has no evaluated uncertainty. Give "
            "that one's method a repeatability limit or a validated uncertainty, and retest."
        )
    elif result.stage.lacks_limit and len({row.value for row in calculation.rows}) == 1 < len(
        calculation.rows
    ):
        text = _(
            "%(result)s cannot be averaged: its portions agree exactly and the method has no "
            "repeatability limit, so its uncertainty is not evaluated. Set that limit, and retest."
        )
    else:
        text = _(
            "%(result)s cannot be averaged: its uncertainty is not evaluated. Give the method a "
            "repeatability limit or a validated uncertainty, and retest."
        )
    return text % names


def _work_out(mean: Mean, lot: Lot, lot_means: Sequence[Mean]) -> None:
    """Fill in the mean's figures and judgement, or else its obstacle."""
    stage, first, moisture = mean.stage, mean.results[0], None
    if stage.in_lot == "dry":
        moisture, mean.obstacle = moisture_among(lot_means)
        if moisture is None:
            return
    if lot.include_sampling:
        samples = [result.sample for result in mean.results]
        quantity = first.method_id, first.variant, stage.unit
        mean.sampling, mean.sampling_obstacle = studies_in_force(samples, *quantity)
    mean.value, mean.uncertainty = _by_dry_mass(mean, moisture) if moisture else _by_wet_mass(mean)
    mean.reported = reported(mean.definition, stage, mean.value, mean.uncertainty)
    if limits := lot.limits_for(first.method_id, first.variant, lot.buyer):
        mean.judgement = judge(limits, mean.value, mean.uncertainty, mean.reported, stage.unit)


def _by_wet_mass(mean: Mean) -> tuple[float, Uncertainty]:
    value, analytical = weighted_mean([*mean.parts.values()], mean.definition)
    total = sum(part.mass for part in mean.parts.values())
    sampled = ((study, float(mean.parts[key].mass / total)) for key, study in mean.sampling.items())
    return value, with_sampling(analytical, sampling_terms(sampled), mean.definition)


def _by_dry_mass(mean: Mean, moisture: Mean) -> tuple[float, Uncertainty]:
    """X = Σdᵢxᵢ/Σdᵢ, with dᵢ = mᵢ(1 − Wᵢ/100). The weighing's shared error cancels in it."""
    dry = dry_masses(moisture)
    total = math.fsum(dry.values())
    value = math.fsum(dry[key] * part.value for key, part in mean.parts.items()) / total
    terms = [(part.record, part.uncertainty, dry[key] / total) for key, part in mean.parts.items()]
    sampled = [(study, dry[key] / total) for key, study in mean.sampling.items()]
    for key, water in moisture.parts.items():
        if slope := float(water.mass) * (value - mean.parts[key].value) / (100 * total):
            terms.append((water.record, water.uncertainty, slope))
            if mean.sampling and moisture.sampling:
                sampled.append((moisture.sampling[key], slope))
    analytical = linear_combination(terms, mean.definition)
    return value, with_sampling(analytical, sampling_terms(sampled), mean.definition)
