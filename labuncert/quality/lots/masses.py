"""A lot's wet and dry mass, with their uncertainties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import number
from labuncert.methods import wording
from labuncert.methods.calculation import Reported, Term, Uncertainty
from labuncert.methods.weighted_mean import linear_combination
from labuncert.metrology import rounding
from labuncert.metrology.combination import normal_probability

from ..models import Lot
from .means import Mean, dry_masses, moisture_among, sampling_words
from .sampling import sampling_terms, with_sampling

Basis = Literal["wet", "dry"]
_WEIGHING_K = 2.0


@dataclass(frozen=True)
class Mass:
    """A mass of the whole lot, in the lot's unit. With an `obstacle` it has no figures."""

    basis: Basis
    value: float | None = None
    uncertainty: Uncertainty | None = None
    statement: str = ""
    qualifier: str = ""
    obstacle: str = ""

    @property
    def name(self) -> str:
        return _("Dry mass") if self.basis == "dry" else _("Wet mass")


def masses(lot: Lot, lot_means: Sequence[Mean]) -> list[Mass]:
    """The wet mass, and the dry mass if any quantity calls for it.

    A lot with neither a moisture nor a weighing's uncertainty has only its plain total.
    """
    if any(mean.stage.in_lot != "wet" for mean in lot_means):
        return [_wet(lot), _dry(lot, lot_means)]
    return [_wet(lot)] if lot.weighing_uncertainty else []


def _wet(lot: Lot) -> Mass:
    value = float(lot.mass)
    if not lot.weighing_uncertainty:
        statement = f"{number(lot.mass)} {lot.mass_unit}"
        return Mass("wet", value, None, statement, _("the weighing's uncertainty is not stated"))
    return _stated(lot, "wet", value, _weighing(lot, value), _("from the weighing"))


def _dry(lot: Lot, lot_means: Sequence[Mean]) -> Mass:
    moisture, obstacle = moisture_among(lot_means)
    if moisture is None:
        return Mass("dry", obstacle=obstacle)
    value = math.fsum(dry_masses(moisture).values())
    terms = [(p.record, p.uncertainty, -float(p.mass) / 100) for p in moisture.parts.values()]
    origin = _("from the moisture alone: the weighing's uncertainty is not stated")
    if lot.weighing_uncertainty:
        terms.append((lot.reference, _weighing(lot, value), 1.0))
        origin = _("from the weighing and the moisture")
    if lot.include_sampling:
        origin += f"; {sampling_words(moisture.sampling_studies)}"
    sampled = sampling_terms(
        (study, float(moisture.parts[key].mass) / 100) for key, study in moisture.sampling.items()
    )
    analytical = linear_combination(terms, moisture.definition)
    uncertainty = with_sampling(analytical, sampled, moisture.definition)
    return _stated(lot, "dry", value, uncertainty, origin)


def _weighing(lot: Lot, mass: float) -> Uncertainty:
    """All parts share the weighing's error, so it is the same fraction of any sum of them."""
    U = mass * float(lot.weighing_uncertainty) / 100
    u, p = U / _WEIGHING_K, normal_probability(_WEIGHING_K)
    term = Term(key=(lot.reference, "weighing", "mass"), contribution=u)
    return Uncertainty(kind="budget", u=u, p=p, k=_WEIGHING_K, U=U, terms=(term,))


def _stated(lot: Lot, basis: Basis, value: float, uncertainty: Uncertainty, origin: str) -> Mass:
    rounded = rounding.report(value, uncertainty.U)
    printed = Reported(value=rounded.value, U=rounded.U)
    statement = wording.statement(printed, uncertainty, lot.mass_unit)
    qualifier = f"{wording.qualifier(printed, uncertainty)}; {origin}"
    return Mass(basis, value, uncertainty, statement, qualifier)
