"""All that the review page shows of a result, so that nobody has to open it."""

from collections.abc import Sequence
from dataclasses import dataclass

from labuncert.bench.corrections import corrections_of
from labuncert.bench.models import Result
from labuncert.bench.standing import Examination, Examiner
from labuncert.bench.standing.controls import Control
from labuncert.core.models import Laboratory
from labuncert.core.records.history import Event


@dataclass(frozen=True)
class ReviewRow:
    """A submitted result with its findings, nearest controls and corrections."""

    examination: Examination
    # The method's nearest controls.
    before: Control | None
    after: Control | None
    corrections: list[Event]
    titre_corrections: list[Event]

    @property
    def is_routine(self) -> bool:
        """Whether it may be ticked in bulk."""
        control = self.examination.control
        return self.examination.is_sound and not (control and control.is_bad)


def review_rows(results: Sequence[Result], laboratory: Laboratory) -> list[ReviewRow]:
    """A row for each result: stopped first, then queried, then with notes, each group by shift."""
    examiner = Examiner(results, laboratory)
    titres = {result.titre for result in results if result.titre and result.titre.replaces_id}
    of_titre = {titre.pk: corrections_of(titre) for titre in titres}
    rows = [
        ReviewRow(
            examiner.examine(result),
            *examiner.controls(result.method_id, result.variant).neighbours(result.place),
            corrections=corrections_of(result) if examiner.corrections(result) else [],
            titre_corrections=of_titre.get(result.titre_id or 0, []),
        )
        for result in results
    ]
    return sorted(rows, key=_order)


def _order(row: ReviewRow) -> tuple[object, ...]:
    examination, result = row.examination, row.examination.result
    urgency = examination.stands, row.is_routine, not examination.findings
    return *urgency, result.method_id, result.titre_id or 0, result.place
