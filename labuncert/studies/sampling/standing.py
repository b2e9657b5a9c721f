"""Which study is in force for a sample, and whether a study's data still stand."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext as _

from labuncert.bench.models import Sample
from labuncert.bench.standing import Finding, Severity
from labuncert.core.models import Laboratory
from labuncert.core.templatetags.figures import figure
from labuncert.registry.selectors import Due

from ..models import SamplingStudy
from .bodies import Target
from .report import variation_of
from .targets import draw, duplicates_in_period

# As for an adopted figure, a tenth is what rounding explains.
_TOLERANCE = 0.1


class Review:
    """A submitted or approved study, beside what the same samples give today."""

    def __init__(self, study: SamplingStudy) -> None:
        self.study = study
        self.today = draw(study, study.samples.exclude(duplicate_of=None)).targets
        # A correction that left the portions as they were changes nothing.
        lost = Counter(map(_values, study.targets)) - Counter(map(_values, self.today))
        self.changed = [
            t["sample"] for t in study.targets if lost[_values(t)] and t not in self.today
        ]

    @property
    def lapse(self) -> str:
        """Why it can serve no new certificate, or nothing."""
        text = _("Results in %(study)s were corrected, or no longer stand: %(codes)s.")
        codes = ", ".join(self.changed[:10])
        return text % {"study": self.study, "codes": codes} if codes else ""

    def findings(self, *, is_its_report: bool) -> Iterator[Finding]:
        """What a document must know. A lot's certificate stands while the figure hardly moves."""
        study = self.study
        if study.status == study.Status.WITHDRAWN:
            text = _("The sampling study %(study)s is withdrawn. Amend the document.")
            text %= {"study": study}
            yield Finding(Severity.STOP, "sampling-withdrawn", _("Study withdrawn"), text, study)
        elif self.changed:
            then = variation_of(study.targets).s_sampling
            now = variation_of(self.today).s_sampling if len(self.today) > 1 else None
            holds = not is_its_report and now is not None and abs(now - then) <= _TOLERANCE * then
            text = _("Its standard deviation of sampling was %(then)s, and would now be %(now)s.")
            parts = [self.lapse, text % {"then": figure(then, 3), "now": figure(now, 3)}]
            parts += [] if holds else [_("Approve a new study, and amend or withdraw this.")]
            severity = Severity.NOTE if holds else Severity.STOP
            yield Finding(severity, "sampling-changed", _("Study changed"), " ".join(parts), study)


def _values(target: Target) -> tuple[Decimal, ...]:
    return tuple(map(Decimal, target["values"]))


def outgrown(study: SamplingStudy) -> str:
    """Before approval: a sentence if its period's duplicates now show more scatter, or nothing."""
    today = draw(study, duplicates_in_period(study)).targets
    if len(today) < 2:
        return ""
    then, now = variation_of(study.targets).s_sampling, variation_of(today).s_sampling
    if now - then <= _TOLERANCE * then:
        return ""
    text = _("Its standard deviation of sampling was %(then)s, and would now be %(now)s.")
    text %= {"then": figure(then, 3), "now": figure(now, 3)}
    return f"{_('Its period has further duplicates.')} {text}"


def studies_in_force(
    samples: Sequence[Sample], method_id: int, variant: str, unit: str
) -> tuple[dict[int, SamplingStudy], str]:
    """The study for each sample's point and day, by the sample's key, or else why one has none.

    Of several, the last to be approved applies.
    """
    laboratory, chosen = Laboratory.load(), {}
    approved = SamplingStudy.objects.filter(
        status=SamplingStudy.Status.APPROVED, method=method_id, variant=variant, unit=unit
    )
    studies = list(approved.select_related("material").order_by("-approved_at", "-pk"))
    lapse = cache(lambda study: Review(study).lapse)
    for sample in samples:
        if sample.round_at is None:
            return {}, _("%(sample)s is from no sampling point.") % {"sample": sample}
        day, material = laboratory.day_of(sample.round_at), sample.material
        suitable = (
            study
            for study in studies
            if study.point_id == sample.point_id and study.since <= day <= study.valid_until
            if material and material.successor == study.material.successor
        )
        if (study := next(suitable, None)) is None:
            text = _("No approved sampling study covers the point and day of %(sample)s.")
            return {}, text % {"sample": sample}
        if lapse(study):
            return {}, lapse(study)
        chosen[sample.pk] = study
    return chosen, ""


def studies_due(horizon: date) -> list[Due]:
    """For each point in use and quantity, the longest-lasting study, if it runs out by then."""
    approved = SamplingStudy.objects.filter(
        status=SamplingStudy.Status.APPROVED, point__in_use=True
    ).select_related("point", "method")
    latest = {
        (study.point_id, study.method_id, study.variant): study
        for study in approved.defer("targets", "left_out").order_by("valid_until")
    }
    return [
        Due(study, study.subject, study.valid_until)
        for study in latest.values()
        if study.valid_until <= horizon
    ]
