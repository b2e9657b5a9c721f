"""Rounds and scores, with what a reader must know about each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.registry.selectors import Due

from ..models import Nonconformity, ProficiencyRound, ProficiencyScore
from .scoring import bound_of

# With fewer, Algorithm A lets a wrong result widen σ_pt so much that its z′ stays small.
FEW_PARTICIPANTS = 12


class ReportDue(Due):
    """A round whose results are soon to be reported, or should have been."""

    @property
    def state(self) -> tuple[str, str]:
        late = self.last_day < timezone.localdate()
        return ("bad", _("Overdue")) if late else ("warn", _("Results due"))


def rounds_due(horizon: date) -> list[Due]:
    """The rounds whose results are due by that day, and not yet reported."""
    due = ProficiencyRound.objects.filter(status=ProficiencyRound.Status.OPEN, due_on__lte=horizon)
    return [ReportDue(round, round.name, round.due_on) for round in due]


def scores() -> QuerySet[ProficiencyScore]:
    """All scores, the latest measured first, with what a table shows."""
    related = ("round", "result__sample", "result__analyst", "result__method")
    return ProficiencyScore.objects.select_related(*related).order_by("-result__measured_at", "-pk")


@dataclass(frozen=True)
class ScoreRow:
    """A score, with the nonconforming work that it has opened."""

    score: ProficiencyScore
    nonconformities: list[Nonconformity]

    @property
    def once_called_for_action(self) -> bool:
        """Whether other figures have taken away an action signal."""
        return bool(self.nonconformities) and self.score.state[0] != "bad"

    @property
    def remarks(self) -> list[str]:
        """What qualifies the score, in a sentence each."""
        return list(self._remarks())

    def _remarks(self) -> Iterator[str]:
        score, result = self.score, self.score.result
        if self.once_called_for_action:
            yield _("Earlier figures called for action. The score's history has them.")
        if result.status == Result.Status.WITHDRAWN:
            yield _("The result was withdrawn after it was reported. Its score stays.")
        elif not result.is_current:
            yield _("The result was replaced after it was reported. Its score stays.")
        if result.approved_at and timezone.localdate(result.approved_at) > score.round.due_on:
            yield _("The result was approved after the round's results were due.")
        if (figures := score.figures) is None:
            return
        if bound_of(result) and figures["scores"]:
            yield _("Only a limit was reported. It is scored as if the result lay on it.")
        elif bound_of(result):
            yield _("Only a limit was reported, and the assigned value bears it out.")
        elif "zeta" not in figures["scores"]:
            yield _("ζ and Eₙ need the uncertainties of both our result and the assigned value.")
        if not score.sigma and (figures["participants"] or FEW_PARTICIPANTS) < FEW_PARTICIPANTS:
            yield _("So few results make a lenient σ_pt. It is better to give one.")


def rows_of(listed: Iterable[ProficiencyScore]) -> list[ScoreRow]:
    """The scores with their nonconforming work, which is read in one query."""
    listed, opened = list(listed), defaultdict(list)
    for record in Nonconformity.objects.filter(source__in=[score.reference for score in listed]):
        opened[record.source].append(record)
    return [ScoreRow(score, opened[score.reference]) for score in listed]
