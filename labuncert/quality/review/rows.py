"""All that the review page shows of a result, so that nobody has to open it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from django.forms import BaseForm
from django.template.loader import get_template

from labuncert.bench import selectors as bench
from labuncert.bench.corrections import corrections_of
from labuncert.bench.kept import kept
from labuncert.bench.models import Result, Titre
from labuncert.bench.standing import Examination, Examiner, Finding, Severity
from labuncert.bench.standing.verdicts import Control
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
    # The titres, blanks, curves and results that it uses itself, by symbol.
    sources: dict[str, Titre | Result]
    # By a query's key: the listed result under it whose reason answers that query here too.
    answered_at: dict[str, Result]
    # The notes that all the listed outputs of its test have. Only the first of those shows them.
    common: Sequence[Finding] = ()
    is_first: bool = True

    @property
    def findings(self) -> list[Finding]:
        """Its findings, apart from the common notes."""
        common = {note.text for note in self.common}
        return [item for item in self.examination.findings if item.text not in common]

    @property
    def is_routine(self) -> bool:
        """Whether it may be ticked in bulk."""
        control = self.examination.control
        return self.examination.is_sound and not (control and control.is_bad)


class ShownRow(NamedTuple):
    """A row as HTML, with its place in the order of the page."""

    place: tuple[Any, ...]
    is_routine: bool
    html: str
    # Its tick's value, which names the revision that it shows.
    tick: str


class ReviewTables(NamedTuple):
    """The rows to decide one by one, and those that may be ticked in bulk."""

    doubtful: list[ShownRow]
    routine: list[ShownRow]


def review_tables(listed: Sequence[Result], form: BaseForm) -> ReviewTables:
    """The page's rows: stopped first, then queried, then with notes, each group by shift."""
    by_sample: dict[int, tuple[int, ...]] = defaultdict(tuple)
    for result in listed:
        by_sample[result.sample_id] += (result.pk,)
    template, tick_all = get_template("quality/review_row.html"), len(listed) == 1

    def render(groups: list[tuple[int, ...]]) -> list[list[ShownRow]]:
        shown = {}
        for row, place in _placed_rows(bench.results_by_key([*chain(*groups)])):
            result = row.examination.result
            context = {"row": row, "item": row.examination, "result": result, "form": form}
            html = template.render(context | {"calc": result.calculation, "tick_all": tick_all})
            shown[result.pk] = ShownRow(
                place, row.is_routine, html, f"{result.pk}:{result.revision}"
            )
        return [[shown[key] for key in group] for group in groups]

    # A sample's rows are kept together, because each depends on which others are listed.
    samples = {group: sample for sample, group in by_sample.items()}
    # A form that was sent has the user's ticks and reasons in its rows.
    kind = None if form.is_bound else ("review", tick_all)
    rows = sorted(chain(*kept(kind, samples, render)))
    return ReviewTables([r for r in rows if not r.is_routine], [r for r in rows if r.is_routine])


def _placed_rows(results: Sequence[Result]) -> list[tuple[ReviewRow, tuple[Any, ...]]]:
    """A result that is built on others of its table follows the last of them."""
    examiner = Examiner(results)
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
            sources=examiner.records.used_by(result),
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
        return max(beside, default=_order(row)), len(beside), row.examination.result.pk

    return [(row, place(row)) for row in _with_common_notes(sorted(rows, key=place))]


def _with_common_notes(rows: list[ReviewRow]) -> list[ReviewRow]:
    """Let the outputs of one test, such as a sieve's classes, say once what all of them have."""
    tests = defaultdict(list)
    for n, row in enumerate(rows):
        result = row.examination.result
        test = result.sample_id, result.method_id, result.entered_at, result.remarks
        tests[test, row.is_routine].append(n)
    for first, *others in (places for places in tests.values() if places[1:]):
        texts = [{item.text for item in rows[n].findings} for n in others]
        notes = (item for item in rows[first].findings if item.severity == Severity.NOTE)
        common = [note for note in notes if all(note.text in own for own in texts)]
        for n in (first, *others):
            rows[n] = replace(rows[n], common=common, is_first=n == first)
    return rows


def _order(row: ReviewRow) -> tuple[Any, ...]:
    examination, result = row.examination, row.examination.result
    urgency = examination.stands, row.is_routine, not examination.findings
    return *urgency, result.method_id, result.titre_id or 0, result.place
