"""Reading retests, and comparing their two results."""

from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import estimate
from labuncert.methods.levels import level_at
from labuncert.methods.weighted_mean import linear_combination
from labuncert.metrology.decimals import to_decimal

from .models import Result, Retest, Sample


def open_retests(sample: Sample) -> QuerySet[Retest]:
    """The sample's retests that wait for readings or for a choice."""
    return sample.retests.filter(status=Retest.Status.OPEN).prefetch_related("first", "second")


def open_retest(sample: Sample, method_id: int, variant: str) -> Retest | None:
    """The open retest of that quantity, if there is one."""
    return next((item for item in open_retests(sample) if item.covers(method_id, variant)), None)


def retest_of(result: Result) -> Retest | None:
    """The open retest of the result's quantity, on whichever side of it the result is."""
    return open_retest(result.sample, result.method_id, result.variant)


def results_in_hand(sample: Sample, method_id: int) -> list[Result]:
    """The current results that new readings by that method would run into, the newest first.

    While a retest is open, its first results are not among them.
    """
    current = list(sample.results.filter(method=method_id, status__in=Result.CURRENT))
    for retest in open_retests(sample) if current else ():
        current = [
            result
            for result in current
            if not retest.covers(method_id, result.variant) or retest.has_as_second(result)
        ]
    return current


def result_in_hand(sample: Sample, method_id: int, variant: str) -> Result | None:
    """The newest of `results_in_hand` for one quantity, if any."""
    return next((r for r in results_in_hand(sample, method_id) if r.variant == variant), None)


def sides(retest: Retest) -> tuple[list[Result], list[Result]]:
    """The current results of an open retest's first test and of its second, oldest first."""
    variants = {result.variant for result in retest.first.all()}
    current = retest.sample.results.filter(
        method=retest.method_id, variant__in=variants, status__in=Result.CURRENT
    ).order_by("pk")
    second = [result for result in current if retest.has_as_second(result)]
    return [result for result in current if result not in second], second


@dataclass(frozen=True)
class Comparison:
    """One quantity's two results. `difference` is the retest less the first, in their unit.

    `U` is that of the difference, in which the errors that both results share cancel. `r` is the
    method's repeatability limit at their mean. Each is None where the results do not give it.
    """

    first: Result
    second: Result | None = None
    difference: float | None = None
    U: float | None = None
    r: float | None = None

    @property
    def unit(self) -> str:
        return self.first.calculation.measurand.unit

    @property
    def within_uncertainty(self) -> bool | None:
        """Whether the difference is at most its U."""
        return self._is_within(self.U)

    @property
    def within_r(self) -> bool | None:
        """Whether the difference is at most r."""
        return self._is_within(self.r)

    def _is_within(self, limit: float | None) -> bool | None:
        if self.difference is None or limit is None:
            return None
        return to_decimal(abs(self.difference)) <= to_decimal(limit)

    @property
    def verdicts(self) -> list[tuple[str, str]]:
        """The colour and text of a badge for each limit that applies."""
        limits = (("U", self.U, 2, self.within_uncertainty), ("r", self.r, 3, self.within_r))
        return [
            (
                "good" if within else "warn",
                (_("Within %(limit)s") if within else _("Beyond %(limit)s"))
                % {
                    "limit": "\N{NO-BREAK SPACE}".join(
                        (name, "=", estimate(limit, digits), self.unit)
                    )
                },
            )
            for name, limit, digits, within in limits
            if within is not None
        ]


def compare(first: Result, second: Result | None) -> Comparison:
    """Compare two results of one quantity. A bound, such as "< 0.01", gives no difference."""
    if second is None:
        return Comparison(first)
    one, other = first.calculation, second.calculation
    bound = any(item.reported and item.reported.bound for item in (one, other))
    if one.value is None or other.value is None or bound:
        return Comparison(first, second)
    if one.measurand.unit != other.measurand.unit:
        return Comparison(first, second)
    U, level = None, (one.value + other.value) / 2
    if one.uncertainty and other.uncertainty:
        parts = [
            (second.reference, other.uncertainty, 1.0),
            (first.reference, one.uncertainty, -1.0),
        ]
        U = linear_combination(parts, second.version.definition).U or None
    limit = level_at(second.stage.limits, level)
    r = float(limit.at(level)) if limit else None
    return Comparison(first, second, other.value - one.value, U, r)


def comparisons(retest: Retest) -> list[Comparison]:
    """A comparison for each output: as things stand, or as they stood when it was closed."""
    if retest.is_open:
        first, second = sides(retest)
    else:
        first = list(retest.first.order_by("pk"))
        kept = retest.second.exclude(pk__in=[result.pk for result in abandoned(retest)])
        second = list(kept.order_by("pk"))
    # The newest of each, since an approved result stays current beside its pending correction.
    seconds = {result.variant: result for result in second}
    firsts = {result.variant: result for result in first}
    return [compare(result, seconds.get(variant)) for variant, result in firsts.items()]


def abandoned(retest: Retest) -> list[Result]:
    """The results that were entered for it, and withdrawn before it was closed."""
    withdrawn = retest.second.filter(status=Result.Status.WITHDRAWN).order_by("pk")
    if retest.status != Retest.Status.SECOND:
        return list(withdrawn)
    # The chosen one is the newest, and may have been withdrawn since.
    chosen = {result.variant: result for result in retest.second.order_by("pk")}
    return [result for result in withdrawn if result not in chosen.values()]
