"""Uncertainty from sampling, by the duplicate method with classical ANOVA (Eurachem)."""

from collections.abc import Sequence
from decimal import Decimal
from statistics import mean, variance
from typing import Literal, NamedTuple

from .errors import InputError
from .errors import gettext_noop as _

ADVISED_TARGETS = 8
# The share of the total variance that measurement may have.
FIT_SHARE = Decimal("0.2")


class Variation(NamedTuple):
    """Standard deviations in the results' unit, and U′ in % of the mean.

    `negative` names the variances that were estimated below zero, and so are taken as 0.
    """

    mean: float
    s_analysis: float
    s_sampling: float
    s_target: float
    s_measurement: float
    U_relative: float | None
    fit: bool
    negative: list[Literal["sampling", "target"]]


def duplicate_method(targets: Sequence[Sequence[Decimal]]) -> Variation:
    """Split the variance. A target has its first sample's two results, and then its second's."""
    if len(targets) < 2:
        raise InputError(
            _("Two or more targets are needed, and %(advised)s are advised."),
            advised=ADVISED_TARGETS,
        )
    for number, target in enumerate(targets, 1):
        if len(target) != 4:
            raise InputError(
                _("Target %(number)s has %(count)s results. It needs two for each of two samples."),
                number=number,
                count=len(target),
            )
    sample_means = [((a + b) / 2, (c + d) / 2) for a, b, c, d in targets]
    target_means = [(first + second) / 2 for first, second in sample_means]
    within_pairs = mean(((a - b) ** 2 + (c - d) ** 2) / 4 for a, b, c, d in targets)
    between_samples = mean((first - second) ** 2 for first, second in sample_means)
    between_targets = 4 * variance(target_means)

    estimates: dict[Literal["sampling", "target"], Decimal] = {
        "sampling": (between_samples - within_pairs) / 2,
        "target": (between_targets - between_samples) / 4,
    }
    of_sampling, of_target = (max(estimate, Decimal()) for estimate in estimates.values())
    of_measurement, level = of_sampling + within_pairs, mean(target_means)
    return Variation(
        mean=float(level),
        s_analysis=float(within_pairs.sqrt()),
        s_sampling=float(of_sampling.sqrt()),
        s_target=float(of_target.sqrt()),
        s_measurement=float(of_measurement.sqrt()),
        U_relative=float(200 * of_measurement.sqrt() / abs(level)) if level else None,
        fit=of_measurement <= FIT_SHARE * (of_measurement + of_target),
        negative=[name for name, estimate in estimates.items() if estimate < 0],
    )


def sampling_dof(variation: Variation, targets: int) -> float:
    """Satterthwaite's degrees of freedom for s_sampling² = (MS_s − MS_a)/2, and at least 1."""
    within_pairs, of_sampling = variation.s_analysis**2, variation.s_sampling**2
    if not of_sampling:
        return 1.0
    # Each mean square as a multiple of their difference.
    within = within_pairs / (2 * of_sampling)
    return max(1 / ((1 + within) ** 2 / targets + within**2 / (2 * targets)), 1.0)
