"""The rows of a shift's worksheet."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from labuncert.core.templatetags.figures import number
from labuncert.methods.definition import Definition
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.methods.stages import MAX_PORTIONS, Determination, Input, Origin
from labuncert.metrology.decimals import plain

from . import selectors
from .entry import cell_field, parameter_field
from .handover import open_row
from .models import Order, Result, Sample, WorksheetRow
from .models.worksheet import KeptReading
from .retests import results_in_hand
from .standing import Examination, examine_all


@dataclass(frozen=True)
class Cell:
    """One reading's place in a row, with its saved text if it has any."""

    portion: int
    item: Input
    saved: str
    # Its output is finished, so it is not sent again with the cells that are filled in later.
    is_settled: bool = False
    takes_less_than: bool = False
    # On record, but in no result yet.
    kept: KeptReading | None = None

    @property
    def name(self) -> str:
        """The name of its form field."""
        return cell_field(self.portion, self.item.symbol)


@dataclass(frozen=True)
class ParameterCell:
    """One of a row's own parameters, as a result holds it or as it is kept with the readings."""

    item: Input
    default: str
    saved: str
    kept: str

    @property
    def name(self) -> str:
        """The name of its form field."""
        return parameter_field(self.item.symbol)


def row_parameters(definition: Definition) -> list[Input]:
    """The parameters with a default. One sample departs from that, and the next must not."""
    inputs = definition.determination.inputs_from(Origin.PARAMETER)
    return [item for item in inputs if item.value is not None]


@dataclass(frozen=True)
class OtherTest:
    """One of a sample's tests by another method."""

    method: Method
    is_waiting: bool


@dataclass(frozen=True)
class SheetRow:
    """A row of the worksheet: blank, a waiting sample, or a test with a result for each output."""

    definition: Definition
    sample: Sample | None = None
    examinations: Sequence[Examination] = ()
    # The results that are calculated from the row's own.
    followers: Sequence[Examination] = ()
    order: Order | None = None
    unfinished: WorksheetRow | None = None
    other_tests: Sequence[OtherTest] = ()

    @property
    def kept(self) -> list[KeptReading]:
        """Its readings that are in no result yet."""
        return self.unfinished.kept if self.unfinished else []

    @property
    def parameters(self) -> list[ParameterCell]:
        """The cells of its own parameters, such as a dilution."""
        saved = {s: text for result in self.results for s, text in result.parameters.items()}
        kept = self.unfinished.parameters if self.unfinished else {}
        return [
            ParameterCell(item, plain(item.value or Decimal(0)), saved.get(s, ""), kept.get(s, ""))
            for item in row_parameters(self.definition)
            for s in [item.symbol]
        ]

    @property
    def takers(self) -> list[tuple[str, datetime, list[str]]]:
        """Each name behind the kept readings, with its latest time and its instruments' codes."""
        by_name: dict[str, list[KeptReading]] = {}
        for reading in self.kept:
            by_name.setdefault(reading.taken.name, []).append(reading)
        return [
            (name, max(r.taken.at for r in own), sorted({r.instrument_code for r in own} - {""}))
            for name, own in by_name.items()
        ]

    @property
    def last_read_at(self) -> datetime | None:
        """The time of the latest kept reading."""
        return max((reading.taken.at for reading in self.kept), default=None)

    @property
    def needs_more(self) -> bool:
        """Whether a draft in it waits for further portions."""
        return any(result.is_draft and result.calculation.needed for result in self.results)

    @property
    def takes_readings(self) -> bool:
        """Whether further readings of its sample belong in it."""
        return self.result is None or self.result.is_draft or self.has_outputs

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
        kept = {reading.key: reading for reading in self.kept}
        for place, symbol in kept:
            if symbol in counts:
                counts[symbol] = max(counts[symbol], place)
        for first in range(0, max(counts.values()), stage.portions):
            yield [
                Cell(
                    n + 1,
                    item,
                    saved.get((n, s), ""),
                    s in settled,
                    s in bounded,
                    kept.get((n + 1, s)),
                )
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


def rows_for(
    version: MethodVersion,
    samples: Collection[int],
    results: Collection[int],
    orders: Collection[int],
) -> list[SheetRow]:
    """The rows of these results, and one for each of the samples that needs room for readings.

    That is one with any of the `orders`, with unfinished readings, or with no other row.
    """
    whole, by_key = version.definition.determination, Sample.objects.select_related("material")
    read = by_key.in_bulk(samples)
    shown = (
        _outputs_of(set(read.values()), version)
        if whole.outputs
        else set(selectors.results_by_key(results))
    )
    saved = _saved_rows(version, shown) if shown else []
    listed = [row for row in saved if all(_fits(result, whole) for result in row.results)]
    unfinished = open_rows(version).filter(sample__in=samples)
    ordered = {order.sample_id: order for order in selectors.worklist().filter(pk__in=orders)}
    waiting = {*ordered, *(row.sample_id for row in unfinished)}
    with_row = {row.sample for row in listed}
    with_room = {row.sample for row in listed if row.takes_readings}
    listed += [
        SheetRow(version.definition, sample, order=ordered.get(key))
        for key, sample in read.items()
        if sample not in (with_room if key in waiting else with_row)
    ]
    return _completed(listed, version, unfinished)


def open_rows(version: MethodVersion) -> QuerySet[WorksheetRow]:
    """The method's unfinished rows, oldest first."""
    own = WorksheetRow.objects.filter(method=version.method_id)
    return own.filter(status=WorksheetRow.Status.OPEN).order_by("pk")


def row_of(result: Result, version: MethodVersion) -> SheetRow:
    """The row that shows a result which has just been saved."""
    if version.definition.determination.outputs:
        return row_for(result.sample, version)
    saved = _saved_rows(version, {selectors.results().get(pk=result.pk)})
    return _completed(saved, version, ())[0]


def row_for(sample: Sample, version: MethodVersion) -> SheetRow:
    """The row in which the sample's readings by that method are, or would go."""
    if version.definition.determination.outputs:
        results = _outputs_of({sample}, version)
    else:
        keys = [item.pk for item in results_in_hand(sample, version.method_id) if not item.variant]
        results = set(selectors.results().filter(pk__in=keys[:1]))
    unfinished = open_row(sample, version.method_id)
    saved = _saved_rows(version, results) if results else []
    if not saved or (unfinished and not saved[0].takes_readings):
        order = selectors.worklist().filter(sample=sample, method=version.method_id).first()
        saved = [SheetRow(version.definition, sample, order=order)]
    return _completed(saved, version, [unfinished] if unfinished else ())[0]


def next_method(version: MethodVersion) -> Method | None:
    """The method after this one that has samples waiting, going round by their codes."""
    waiting = Order.objects.filter(status=Order.Status.ORDERED).order_by().values("method")
    return next(iter(_in_turn(version, {row["method"] for row in waiting.distinct()})), None)


def _in_turn(version: MethodVersion, keys: set[int]) -> list[Method]:
    """Those of the other methods that have a worksheet, starting after this one's code."""
    others = keys - {version.method_id}
    methods = [
        method
        for method in (methods_in_use().filter(pk__in=others) if others else ())
        if method.current and not method.current.definition.determination.is_derived
    ]
    return sorted(methods, key=lambda method: (method.code < version.method.code, method.code))


def _completed(
    listed: list[SheetRow], version: MethodVersion, unfinished: Collection[WorksheetRow]
) -> list[SheetRow]:
    """The rows with their kept readings, and with their samples' other tests."""
    samples = [row.sample.pk for row in listed if row.sample]
    tested = selectors.current_of(samples).order_by()
    ordered = Order.objects.filter(sample__in=samples, status__in=Order.OPEN).order_by()
    is_waiting: dict[tuple[int, int], bool] = {}
    for sample, method, status in tested.values_list("sample", "method", "status"):
        is_waiting[sample, method] = is_waiting.get((sample, method)) or status in Result.DRAFTS
    is_waiting |= dict.fromkeys(ordered.values_list("sample", "method"), True)
    methods = _in_turn(version, {method for _sample, method in is_waiting})
    by_sample = {row.sample_id: row for row in unfinished}
    return [
        replace(
            row,
            unfinished=by_sample.pop(key, None) if row.takes_readings else None,
            other_tests=[
                OtherTest(method, is_waiting[key, method.pk])
                for method in methods
                if (key, method.pk) in is_waiting
            ],
        )
        for row in listed
        for key in [row.sample.pk if row.sample else 0]
    ]


def _fits(result: Result, whole: Determination) -> bool:
    """Whether it has the sheet's columns, and is no draft that the settings could mistake."""
    is_ambiguous = result.variant and result.is_draft and not whole.outputs
    return result.version.definition.determination.columns == whole.columns and not is_ambiguous


def _outputs_of(samples: set[Sample], version: MethodVersion) -> set[Result]:
    """The newest current result of each of these samples' outputs, whoever entered it."""
    current = selectors.results(selectors.of_method(selectors.current_of(samples), version))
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
