"""What proficiency rounds tell the review of a method's uncertainty."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from labuncert.bench.models import Result
from labuncert.studies.top_down.evidence import NO_VALUE, RoundResult

from ..models import ProficiencyRound, ProficiencyScore
from .scoring import bound_of

_AMONG_OURSELVES = gettext_noop("A comparison among our own analysts shows no bias.")
_NOT_SCORED = gettext_noop("It is not scored, or its figures are out of use.")
_NO_UNCERTAINTY = gettext_noop("Its assigned value has no uncertainty. Add that to its score.")


def round_results(results: QuerySet[Result]) -> Iterator[RoundResult]:
    """Those of the results that were reported in a round, each with the assigned value."""
    scores = ProficiencyScore.objects.filter(result__in=results.order_by().values("pk"))
    for score in scores.select_related("round", "result__sample").order_by("pk"):
        figures, result = score.figures, score.result
        item = RoundResult(f"{score.round}, {score.round.name}", result)
        signalled = score.signal in (score.Signal.WARNING, score.Signal.ACTION)
        if score.round.kind == ProficiencyRound.Kind.ANALYSTS:
            yield item._replace(why_not=_AMONG_OURSELVES)
        elif not (figures and score.in_use):
            yield item._replace(why_not=_NOT_SCORED, gave_signal=signalled)
        elif bound_of(result) or figures["u_assigned"] is None:
            why = NO_VALUE if bound_of(result) else _NO_UNCERTAINTY
            yield item._replace(why_not=why, gave_signal=signalled)
        else:
            yield item._replace(
                assigned=figures["assigned"],
                u_assigned=figures["u_assigned"],
                difference=figures["difference"],
                gave_signal=signalled,
            )
