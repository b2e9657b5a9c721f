"""A sampling study's figures, which its page shows and its document freezes."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.core.records import workflow
from labuncert.documents.selectors import documents_about
from labuncert.metrology.sampling import ADVISED_TARGETS, Variation, duplicate_method, sampling_dof

from ..figures import difference
from ..kinds import SAMPLING
from ..models import SamplingStudy
from .bodies import OmittedRound, SamplingFigures, SamplingReport, Target
from .targets import MOST_TARGETS, Drawn, draw, duplicates_in_period, two_portions


def variation_of(targets: Sequence[Target]) -> Variation:
    """The analysis of variance of two or more targets."""
    return duplicate_method([[Decimal(text) for text in target["values"]] for target in targets])


def figures_of(targets: Sequence[Target]) -> SamplingFigures:
    """The same as a report stores it."""
    parts = variation_of(targets)
    variances = {
        "target": parts.s_target**2,
        "sampling": parts.s_sampling**2,
        "analysis": parts.s_analysis**2,
    }
    total = sum(variances.values())
    return {
        "mean": parts.mean,
        "s_analysis": parts.s_analysis,
        "s_sampling": parts.s_sampling,
        "s_target": parts.s_target,
        "s_measurement": parts.s_measurement,
        "U_relative": parts.U_relative,
        "fit": parts.fit,
        "dof": sampling_dof(parts, len(targets)),
        "shares": {name: part / total if total else 0.0 for name, part in variances.items()},
    }


def report(study: SamplingStudy) -> SamplingReport:
    """A draft is drawn from today's results. From submission on, its data are frozen."""
    obstacle = ""
    if study.status == study.Status.DRAFT:
        duplicates = duplicates_in_period(study)
        if duplicates[MOST_TARGETS:].exists():
            text = _("A study takes at most %(limit)s duplicates. Choose a shorter period.")
            obstacle, duplicates = text % {"limit": MOST_TARGETS}, duplicates.none()
        targets, left_out = draw(study, duplicates)
    else:
        targets, left_out = Drawn(study.targets, study.left_out)
    if len(targets) < 2:
        obstacle = obstacle or _(
            "It has %(count)s targets, and needs at least two; %(advised)s are advised. A target "
            "is a round and its duplicate, each with an approved result of two portions."
        ) % {"count": len(targets), "advised": ADVISED_TARGETS}
    negative = [] if obstacle else variation_of(targets).negative
    between = _("The variance between targets came out below zero, and is taken as 0.")
    return {
        "point": f"{study.point}, {study.point.name}",
        "material": str(study.material),
        "quantity": study.quantity,
        "unit": study.unit,
        "since": str(study.since),
        "until": str(study.until) if study.until else None,
        "valid_until": str(study.valid_until),
        "notes": study.notes,
        "targets": targets,
        "left_out": left_out,
        "obstacle": obstacle,
        "figures": None if obstacle else figures_of(targets),
        "remarks": [between] if "target" in negative else [],
        "queries": [] if obstacle else queries(targets, left_out),
        "approval_reason": workflow.approval_reason(study),
    }


def queries(targets: Sequence[Target], left_out: Sequence[OmittedRound]) -> list[str]:
    """What a manager must answer to approve a study of these targets."""
    texts = []
    if len(targets) < ADVISED_TARGETS:
        text = _("It has only %(count)s targets, and %(advised)s are advised.")
        texts.append(text % {"count": len(targets), "advised": ADVISED_TARGETS})
    if seen := [item["sample"] for item in left_out if item["was_measured"]]:
        text = _("These rounds and their duplicates were measured, but are left out: %(codes)s.")
        texts.append(text % {"codes": ", ".join(seen[:10])})
    variation = variation_of(targets) if len(targets) > 1 else None
    if variation and "sampling" in variation.negative:
        texts.append(
            _(
                "The variance of sampling came out below zero, and is taken as 0: the scatter of "
                "the analyses hides it."
            )
        )
    elif variation and not variation.s_sampling:
        texts.append(
            _("The duplicates show no scatter, so sampling adds nothing. Record more digits.")
        )
    return texts


def recompute(study: SamplingStudy) -> str:
    """A sentence on the first stored figure that does not follow from its results, or nothing."""
    results = Result.objects.in_bulk(study.result_keys)
    for target in study.targets:
        again = [float(x) for key in target["results"] for x in two_portions(results[key])]
        if fault := difference(target["sample"], [*map(float, target["values"])], again):
            return fault
    if not study.approved_at:
        return ""
    reports = documents_about(SamplingStudy, [study.pk]).filter(kind=SAMPLING.code)
    if not reports:
        return _("%(record)s is approved, but has no report.") % {"record": study}
    faults = (
        difference(item, item.content["body"]["figures"], figures_of(study.targets))
        for item in reports
    )
    return next(filter(None, faults), "")
