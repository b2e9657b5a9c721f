"""What a lot's certificate cannot give. It says so, and so does the page that issues it."""

from collections.abc import Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result

from ..models import Lot
from .masses import Mass, masses
from .means import Mean


class Omission(NamedTuple):
    """A quantity of which the lot has no figure, and why."""

    name: str
    obstacle: str


def omissions(lot: Lot, lot_means: Sequence[Mean]) -> list[Omission]:
    """The masses and means with an obstacle, and the quantities with no approved result yet."""
    figures: list[Mass | Mean] = [*masses(lot, lot_means), *lot_means]
    known = {(mean.results[0].method_id, mean.results[0].variant) for mean in lot_means}
    current = bench.results().filter(sample__in=lot.masses, status__in=Result.CURRENT)
    awaited = {
        (result.method_id, result.variant): result.quantity
        for result in current.exclude(status=Result.Status.APPROVED).order_by("method_id", "pk")
        if result.version.definition.stage_of(result.variant).in_lot != "none"
    }
    text = _("A mean needs an approved result for every sample of the lot.")
    return [
        *(Omission(figure.name, figure.obstacle) for figure in figures if figure.obstacle),
        *(Omission(name, text) for quantity, name in awaited.items() if quantity not in known),
    ]
