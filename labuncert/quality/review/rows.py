"""All that the review page shows of a result, so that nobody has to open it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from labuncert.bench.corrections import corrections_of
from labuncert.bench.models import Result, Titre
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
    # The titres, blanks, curves and results that it uses itself.
    sources: list[Titre | Result]
    # By a query's key: the listed result under it whose reason answers that query here too.
    answered_at: dict[str, Result]

    @property
    def is_routine(self) -> bool:
        """Whether it may be ticked in bulk."""
        control = self.examination.control
        return self.examination.is_sound and not (control and control.is_bad)


def review_rows(results: Sequence[Result], laboratory: Laboratory) -> list[ReviewRow]:
    """A row for each result: stopped first, then queried, then with notes, each group by shift.

    A result that is built on others of its table follows the last of them.
    """
    examiner = Examiner(results, laboratory)
    titres = {result.titre for result in results if result.titre and result.titre.replaces_id}
    of_titre = {titre.pk: corrections_of(titre) for titre in titres}
    examinations = {result: examiner.examine(result) for result in results}
    below = {
        result: [
            used
            for used in examiner.records.chain_of(result)
            if isinstance(used, Result) and used in examinations
        ]
        for result in results
    }
    rows = [
        ReviewRow(
            examinations[result],
            *examiner.controls(result.method_id, result.variant).neighbours(result.place),
            corrections=corrections_of(result) if examiner.corrections(result) else [],
            titre_corrections=of_titre.get(result.titre_id or 0, []),
            sources=list(dict.fromkeys(examiner.records.used_by(result).values())),
            answered_at={
                query.key: used
                for used in reversed(below[result])
                for query in examinations[used].open_queries
                if examinations[used].stands
            },
        )
        for result in results
    ]
    by_result = {row.examination.result: row for row in rows}

    def place(row: ReviewRow) -> tuple[object, ...]:
        under = [by_result[used] for used in below[row.examination.result]]
        beside = [_order(other) for other in under if other.is_routine == row.is_routine]
        return max(beside, default=_order(row)), len(beside)

    return sorted(rows, key=place)


def _order(row: ReviewRow) -> tuple[Any, ...]:
    examination, result = row.examination, row.examination.result
    urgency = examination.stands, row.is_routine, not examination.findings
    return *urgency, result.method_id, result.titre_id or 0, result.place
