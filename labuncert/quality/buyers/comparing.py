"""A buyer's result beside ours as it stands today, so that it follows any correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Customer, DifferenceLimit, Result, Sample
from labuncert.bench.standing import examine_all
from labuncert.methods.calculation import Reported

from ..lots.means import means
from ..models import BuyerResult, Lot


class Ours(NamedTuple):
    """Our approved result or our lot's mean, or the obstacle to it."""

    statement: str = ""
    reported: Reported | None = None
    unit: str = ""
    in_doubt: bool = False
    obstacle: str = ""


@dataclass(frozen=True)
class Comparison:
    """`difference` is the buyer's figure less ours as printed, as contracts compare them."""

    theirs: BuyerResult
    ours: Ours
    customer: Customer | None
    limit: DifferenceLimit | None

    @property
    def obstacle(self) -> str:
        """Why there is no difference, or ""."""
        printed = self.ours.reported
        if self.ours.obstacle or printed is None:
            return self.ours.obstacle or _("We have no approved result for it yet.")
        if printed.bound or self.ours.unit != self.theirs.unit:
            return _("Ours is not a value in the same unit, so there is no difference.")
        return ""

    @property
    def difference(self) -> Decimal | None:
        if self.obstacle or self.ours.reported is None:
            return None
        return Decimal(self.theirs.value) - Decimal(self.ours.reported.value)

    @property
    def within_limit(self) -> bool | None:
        """Whether the difference is at most the contract's limit. None if either is lacking."""
        if self.difference is None or self.limit is None or not self.theirs.in_use:
            return None
        return abs(self.difference) <= Decimal(self.limit.limit)

    @property
    def state(self) -> tuple[str, str]:
        """The colour and text of its badge."""
        if not self.theirs.in_use:
            return "off", _("Not in use")
        if self.limit is None:
            return "off", _("No limit on record")
        if self.within_limit is None:
            return "off", _("Not compared")
        if self.within_limit:
            return "off" if self.ours.in_doubt else "good", _("Within the contract's limit")
        return "bad", _("Beyond the contract's limit")


def comparisons(subject: Sample | Lot, only: Sequence[BuyerResult] = ()) -> list[Comparison]:
    """Compare all of the subject's buyer's results, or `only` some."""
    theirs = only or subject.buyer_results.select_related("method")
    if not theirs:
        return []
    if isinstance(subject, Lot):
        customer, ours = subject.buyer, _means(subject)
    else:
        customer, ours = subject.customer_record, _results(subject)
    agreed = customer.difference_limits.filter(in_use=True) if customer else ()
    limits = {(item.method_id, item.variant, item.unit): item for item in agreed}
    return [
        Comparison(
            item,
            ours.get((item.method_id, item.variant), Ours()),
            customer,
            limits.get((item.method_id, item.variant, item.unit)),
        )
        for item in theirs
    ]


def _results(sample: Sample) -> dict[tuple[int, str], Ours]:
    ours = {}
    for item in examine_all(bench.results().filter(sample=sample, status=Result.Status.APPROVED)):
        result, calculation = item.result, item.result.calculation
        figures = result.statement, calculation.reported, calculation.measurand.unit, item.in_doubt
        ours[result.method_id, result.variant] = (
            Ours(*figures) if item.stands else Ours(obstacle=f"{result}: {item.stops[0].text}")
        )
    return ours


def _means(lot: Lot) -> dict[tuple[int, str], Ours]:
    ours = {}
    for mean in means(lot):
        first = mean.results[0]
        ours[first.method_id, first.variant] = (
            Ours(obstacle=mean.obstacle)
            if mean.obstacle
            else Ours(
                mean.statement, mean.reported, first.calculation.measurand.unit, mean.in_doubt
            )
        )
    return ours
