"""The rows of a shift's worksheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from labuncert.core.models import User
from labuncert.core.templatetags.figures import number
from labuncert.methods.definition import Definition
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import MAX_PORTIONS, Determination, Input

from . import selectors
from .entry import cell_field
from .models import Order, Result, Sample
from .standing import Examination, examine_all

ROWS = 40
MOST_LISTED = 200
SHIFT = timedelta(hours=12)


@dataclass(frozen=True)
class Cell:
    """One reading's place in a row, with its saved text if it has any."""

    portion: int
    item: Input
    saved: str
    # Its output is finished, so it is not sent again with the cells that are filled in later.
    is_settled: bool = False
    takes_less_than: bool = False

    @property
    def name(self) -> str:
        """The name of its form field."""
        return cell_field(self.portion, self.item.symbol)


@dataclass(frozen=True)
class SheetRow:
    """A row of the worksheet: blank, a waiting sample, or a test with a result for each output."""

    definition: Definition
    sample: Sample | None = None
    examinations: Sequence[Examination] = ()
    # The results that are calculated from the row's own.
    followers: Sequence[Examination] = ()
    order: Order | None = None

    @property
    def results(self) -> list[Result]:
        return [item.result for item in self.examinations]

    @property
    def result(self) -> Result | None:
        """The first of its results."""
        return self.examinations[0].result if self.examinations else None

    @property
    def has_outputs(self) -> bool:
        return bool(self.definition.determination.outputs)

    @property
    def tests(self) -> list[Result]:
        """One result of each group that was entered together, and so is corrected together."""
        return list({result.entered_at: result for result in reversed(self.results)}.values())[::-1]

    @property
    def states(self) -> list[tuple[str, str]]:
        """The badges that its sound outputs have in common, each once."""
        sound = (item for item in self.examinations if item.is_sound and not item.result.is_draft)
        return list(dict.fromkeys(item.state for item in sound))

    @property
    def certified(self) -> str:
        """A control sample's certified value, where the method names one component."""
        crm, component = self.sample and self.sample.crm, self.definition.determination.component
        value = crm.value_of(component, timezone.localdate()) if crm else None
        return f"{number(value.value)} {value.unit}" if value else ""

    @property
    def lines(self) -> Iterator[list[Cell | None]]:
        """The readings, a line for each set of portions. A failed pair adds a line."""
        stage, bounded = self.definition.determination, self.definition.bounded_readings
        counts: dict[str, int] = {}
        saved: dict[tuple[int, str], str] = {}
        settled: set[str] = set()
        for result in self.results:
            for item in result.stage.columns:
                counts[item.symbol] = max(counts.get(item.symbol, 0), _portions_shown(result))
                if self.definition.has_separate_outputs and not result.is_draft:
                    settled.add(item.symbol)
            for n, portion in enumerate(result.typed_portions):
                saved |= {(n, symbol): typed for symbol, typed in portion.readings.items()}
        counts = {item.symbol: stage.portions for item in stage.columns} | counts
        for first in range(0, max(counts.values()), stage.portions):
            yield [
                Cell(n + 1, item, saved.get((n, s), ""), s in settled, s in bounded)
                if n < counts[s]
                else None
                for n in range(first, first + stage.portions)
                for item in stage.columns
                for s in [item.symbol]
            ]


def _portions_shown(result: Result) -> int:
    calculation = result.calculation
    done = sum(row.value is not None for row in calculation.rows)
    return min(max(len(result.portions), done + calculation.needed * result.is_draft), MAX_PORTIONS)


def rows(version: MethodVersion, user: User) -> list[SheetRow]:
    """The analyst's drafts and this shift's results, the waiting samples, and then blank rows."""
    definition = version.definition
    whole, width = definition.determination, len(definition.results)
    recent = Q(measured_at__gte=timezone.now() - SHIFT, status__in=Result.CURRENT)
    own = selectors.results().filter(method=version.method_id, analyst=user)
    drafts = own.filter(status__in=Result.DRAFTS)[: ROWS * width]
    results = {*own.filter(recent)[: MOST_LISTED * width], *drafts}
    waiting = {
        o.sample: o for o in selectors.worklist().filter(method=version.method_id)[:MOST_LISTED]
    }
    if whole.outputs:
        results = _outputs_of({*waiting, *(result.sample for result in results)}, version)
    listed = [
        row
        for row in _saved_rows(version, results)
        if all(_fits(result, whole) for result in row.results)
    ]
    begun = {row.sample for row in listed} if whole.outputs else set()
    listed += [
        SheetRow(definition, sample, order=order)
        for sample, order in waiting.items()
        if sample not in begun
    ]
    return listed + [SheetRow(definition)] * max(ROWS - len(listed), 1)


def row_of(result: Result, version: MethodVersion) -> SheetRow:
    """The row that shows a result which has just been saved."""
    if version.definition.determination.outputs:
        return _saved_rows(version, _outputs_of({result.sample}, version))[0]
    return _saved_rows(version, {selectors.results().get(pk=result.pk)})[0]


def _fits(result: Result, whole: Determination) -> bool:
    """Whether it has the sheet's columns, and is no draft that the settings could mistake."""
    is_ambiguous = result.variant and result.is_draft and not whole.outputs
    return result.version.definition.determination.columns == whole.columns and not is_ambiguous


def _outputs_of(samples: set[Sample], version: MethodVersion) -> set[Result]:
    """The newest current result of each of these samples' outputs, whoever entered it."""
    current = selectors.results().filter(
        method=version.method_id, sample__in=samples, status__in=Result.CURRENT
    )
    return set({(item.sample_id, item.variant): item for item in current.order_by("pk")}.values())


def _saved_rows(version: MethodVersion, results: set[Result]) -> list[SheetRow]:
    definition = version.definition
    places = {output.name: n for n, output in enumerate(definition.determination.outputs)}
    links = selectors.followers_of(results)
    everything = {*results, *(follower for own in links.values() for follower in own)}
    examined = {item.result: item for item in examine_all(everything)}
    tests: dict[int, list[Result]] = {}
    for result in sorted(results, key=lambda result: result.pk):
        tests.setdefault(result.sample_id if places else result.pk, []).append(result)
    return [
        SheetRow(
            definition,
            test[0].sample,
            [examined[item] for item in sorted(test, key=lambda r: places.get(r.variant, 0))],
            [examined[item] for item in {f: None for r in test for f in links.get(r.pk, ())}],
        )
        for test in tests.values()
    ]
