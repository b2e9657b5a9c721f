"""Adding the uncertainty of sampling to a lot's figures."""

import math
from collections import defaultdict
from collections.abc import Iterable

from labuncert.methods.calculation import Term, Uncertainty
from labuncert.methods.definition import Definition
from labuncert.methods.terms import add_by_key, finite
from labuncert.metrology.combination import coverage_factor, normal_probability
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling.report import figures_of


def sampling_terms(sensitivities: Iterable[tuple[SamplingStudy, float]]) -> list[Term]:
    """A term for each study, given a figure's sensitivity to each sample and that one's study.

    Each sample's error is its own, so they add in squares. One study's s has one set of degrees
    of freedom, however many samples it serves.
    """
    by_study = defaultdict(list)
    for study, sensitivity in sensitivities:
        by_study[study].append(sensitivity)
    terms = []
    for study, own in by_study.items():
        figures, key = figures_of(study.targets), (study.reference, "sampling", "s")
        size = figures["s_sampling"] * math.hypot(*own)
        terms.append(Term(key=key, contribution=size, dof=figures["dof"]))
    return terms


def with_sampling(
    analytical: Uncertainty, terms: list[Term], definition: Definition
) -> Uncertainty:
    """The uncertainty with those terms, at the same coverage probability or fixed k."""
    if not any(term.contribution for term in terms):
        return analytical
    merged, linked, u, dof = add_by_key([*analytical.terms, *terms], analytical.correlations)
    if definition.coverage_factor:
        k, p = analytical.k, normal_probability(analytical.k)
    else:
        k, p = coverage_factor(analytical.p, dof), analytical.p
    return Uncertainty(
        kind="budget", u=u, dof=finite(dof), p=p, k=k, U=k * u, terms=merged, correlations=linked
    )
