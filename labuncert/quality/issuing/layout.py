"""A certificate's body, arranged as samples against quantities, with each note said once."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from django.utils.functional import lazy
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from labuncert.core.templatetags.records import moment
from labuncert.methods.judgement import Judgement
from labuncert.metrology.conformity import Decision

from .bodies import (
    CertificateBody,
    CertifiedLotSample,
    CertifiedQuantity,
    CertifiedResult,
    CertifiedSample,
    LotCertificateBody,
    MethodCitation,
)

# How many columns of results fit across the page: with the unit beside each figure, and without.
_WIDE, _NARROW = 4, 7
# How many columns fit beside those that name the sample and its tests.
_BESIDE_DETAILS = 3
_LONG_TEXT = 100
_JUDGED = frozenset(Judgement.model_fields)
_FAILURES = (Decision.FAIL, Decision.CONDITIONAL_FAIL)

_Form = Literal["wide", "narrow", "with-details", "transposed"]
_Sample = CertifiedSample | CertifiedLotSample


@dataclass
class Cell:
    """A result. `marks` are the numbers of the notes that its quantity's heading does not give."""

    result: CertifiedResult
    judgement: Judgement | None
    marks: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Detail:
    """Something that is said of a sample."""

    label: StrOrPromise
    text: StrOrPromise
    kind: Literal["words", "times"] = "words"


@dataclass
class SampleHeading:
    """A sample, with columns of the details in which the samples differ.

    `tests` has the numbers of its results, by method and time.
    """

    sample: _Sample
    details: list[list[Detail]]
    tests: list[tuple[int, str, list[str]]]


@dataclass
class QuantityHeading:
    """A quantity, with its results by sample number, and the notes and limits of them all."""

    name: str
    unit: str
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    marks: list[int] = field(default_factory=list)
    limits: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of results.

    A narrow table has its units in the headings. One with details describes its samples as well.
    A transposed one has a row for each quantity.
    """

    columns: Sequence[QuantityHeading | SampleHeading]
    rows: list[tuple[QuantityHeading | SampleHeading, list[list[Cell]]]]
    form: _Form


@dataclass(frozen=True)
class Failure:
    """A quantity and a decision against it, with the codes of the samples or lot that have it."""

    quantity: str
    decision: str
    codes: list[str]


class Layout:
    """What the template of a certificate prints. Make it in the document's first language.

    `notes` are numbered from 1, and begin with the methods, so those keep their places.
    """

    def __init__(self, body: CertificateBody | LotCertificateBody) -> None:
        self.notes: list[MethodCitation | StrOrPromise] = [*body["methods"]]
        self._marks: dict[str, int] = {}
        samples: Sequence[_Sample] = body["samples"]
        self.common, self.samples = _sample_headings(samples)
        self.quantities = _quantity_headings(samples)
        for quantity in self.quantities:
            self._annotate(quantity)
        self.tables = list(_tables(self.samples, self.quantities))
        self.units = {quantity.unit for quantity in self.quantities}
        self.failures = _failures((one["code"], r) for one in samples for r in one["results"])
        if "lot" in body:
            lot = body["lot"]
            self.units.add(lot["mass_unit"])
            self.failures[:0] = _failures((lot["code"], mean) for mean in lot["means"])

    def _annotate(self, quantity: QuantityHeading) -> None:
        cells = [cell for own in quantity.cells.values() for cell in own]
        marks = [{cell.result["method"], *map(self._mark, _notes_on(cell))} for cell in cells]
        shared = set.intersection(*marks)
        quantity.marks = sorted(shared)
        for cell, own in zip(cells, marks, strict=True):
            cell.marks = sorted(own - shared)
        limits = {cell.judgement.limits.text if cell.judgement else "" for cell in cells}
        quantity.limits = limits.pop() if len(limits) == 1 else ""

    def _mark(self, note: StrOrPromise) -> int:
        if (text := str(note)) not in self._marks:
            self.notes.append(note)
            self._marks[text] = len(self.notes)
        return self._marks[text]


def _failures(judged: Iterable[tuple[str, CertifiedQuantity]]) -> list[Failure]:
    codes: dict[tuple[str, str], list[str]] = {}
    for code, quantity in judged:
        if (conformity := quantity["conformity"]) and conformity.get("decision") in _FAILURES:
            codes.setdefault((quantity["measurand"], conformity["text"]), []).append(code)
    return [Failure(quantity, decision, own) for (quantity, decision), own in codes.items()]


def _notes_on(cell: Cell) -> Iterator[StrOrPromise]:
    """Those that the body does not store are worded when printed, once for each language."""
    result, judgement = cell.result, cell.judgement
    notes: list[StrOrPromise] = [result["qualifier"], *result["notes"]]
    if places := result.get("built_on"):
        notes.insert(0, _worded_later(partial(_built_on, places)))
    if judgement:
        notes.append(_worded_later(lambda: capfirst(judgement.terms)))
        notes.append(_worded_later(lambda: capfirst(judgement.rounding)))
    return (note for note in notes if str(note))


def _worded_later(word: Callable[[], str]) -> StrOrPromise:
    return lazy(word, str)()


def _built_on(places: Iterable[int]) -> str:
    return " ".join([_("Calculated from results by"), *(f"[{place}]" for place in places)])


def _quantity_headings(samples: Sequence[_Sample]) -> list[QuantityHeading]:
    quantities: dict[tuple[str, str, str], QuantityHeading] = {}
    # The sample with the most results sets the order, so that a gap in the first does not.
    for sample in sorted(samples, key=lambda sample: -len(sample["results"])):
        for result in sample["results"]:
            name, unit = result["measurand"], result["unit"]
            quantity = quantities.setdefault(
                (result["key"], name, unit), QuantityHeading(name, unit)
            )
            figures = {k: v for k, v in (result["conformity"] or {}).items() if k in _JUDGED}
            judgement = Judgement.model_validate(figures) if figures else None
            quantity.cells.setdefault(sample["number"], []).append(Cell(result, judgement))
    return list(quantities.values())


def _details(sample: _Sample) -> list[list[Detail]]:
    """In two columns: words, and times."""
    described = ". ".join(filter(None, (sample["material"], sample["description"])))
    times = {
        gettext_lazy("Sampled at"): sample["sampled_at"],
        gettext_lazy("Received at"): sample["received_at"],
    }
    sampling = sample["sampling"] or gettext_lazy("Tested as received")
    return [
        [
            Detail(gettext_lazy("Description and condition"), described),
            Detail(gettext_lazy("Sampling"), sampling),
        ],
        [Detail(label, moment(at) if at else "", "times") for label, at in times.items()],
    ]


def _sample_headings(samples: Sequence[_Sample]) -> tuple[list[Detail], list[SampleHeading]]:
    """The details that all the samples share, and each sample with the rest."""
    details = [_details(sample) for sample in samples]
    lines = [[line for column in own for line in column] for own in details]
    common = [line for line in lines[0] if all(line in own for own in lines)]
    headings = []
    for sample, columns in zip(samples, details, strict=True):
        tests: dict[tuple[int, str], list[str]] = {}
        for result in sample["results"]:
            tests.setdefault((result["method"], result["measured_at"]), []).append(result["number"])
        differing = ([line for line in column if line not in common] for column in columns)
        numbered = [(method, at, numbers) for (method, at), numbers in tests.items()]
        headings.append(SampleHeading(sample, list(filter(None, differing)), numbered))
    return [line for line in common if line.text], headings


def _tables(samples: list[SampleHeading], quantities: list[QuantityHeading]) -> Iterator[Table]:
    """One table if the page is wide enough. A few samples with many quantities go across it."""

    def cells(sample: SampleHeading, quantity: QuantityHeading) -> list[Cell]:
        return quantity.cells.get(sample.sample["number"], [])

    if len(samples) < _WIDE < len(quantities):
        yield Table(
            samples, [(q, [cells(s, q) for s in samples]) for q in quantities], "transposed"
        )
        return
    most = _WIDE if any(len(q.name) > _LONG_TEXT for q in quantities) else _NARROW
    size = math.ceil(len(quantities) / math.ceil(len(quantities) / most))
    details = (line for sample in samples for column in sample.details for line in column)
    roomy = len(quantities) + max(len(samples[0].details), 1) <= _BESIDE_DETAILS
    roomy = roomy and all(len(line.text) <= _LONG_TEXT for line in details)
    for start in range(0, len(quantities), size):
        part = quantities[start : start + size]
        rows = ((sample, [cells(sample, quantity) for quantity in part]) for sample in samples)
        form: _Form = "with-details" if roomy else "wide" if size <= _WIDE else "narrow"
        yield Table(part, [row for row in rows if any(row[1])], form)
