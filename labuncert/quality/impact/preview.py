"""Results as they would be under corrected figures. Nothing here writes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench import sources
from labuncert.bench.models import Measurement, Result, Titre
from labuncert.core.errors import error_message
from labuncert.core.models import Laboratory, Record
from labuncert.core.records.database import in_chunks, record_of
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Source, certificate_key
from labuncert.methods.evaluation import evaluate
from labuncert.methods.judgement import Judgement
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import Input
from labuncert.metrology.errors import InputError
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Crm

from .tracing import certificates_of


@dataclass(frozen=True)
class Change:
    """A result and its `new` calculation, or the `obstacle` to one. Neither, without figures."""

    result: Result
    new: Calculation | None = None
    obstacle: str = ""

    @property
    def statement(self) -> str:
        """The new result as it would be printed, or why there is none."""
        return (
            (wording.result(self.new) or wording.outcome(self.new)[1])
            if self.new
            else self.obstacle
        )

    @property
    def judgement(self) -> Judgement | None:
        """The new calculation, judged against the result's specification."""
        return self.result.judge(self.new) if self.new else None

    @property
    def changes_decision(self) -> bool:
        """Whether the decision on conformity changes."""
        old, new = self.result.judgement, self.judgement
        return bool(self.new or self.obstacle) and (old and old.decision) != (new and new.decision)


@dataclass
class Preview:
    """Recalculates results as if `erratum` corrected `source`, or `version` replaced it."""

    source: Record
    erratum: Erratum
    version: MethodVersion | None = None
    laboratory: Laboratory = field(default_factory=Laboratory.load)

    def __post_init__(self) -> None:
        self.records = {
            self.source.reference,
            *(item.reference for item in certificates_of(self.source)),
        }
        self.measurement = lru_cache(maxsize=256)(record_of)
        self.calculation_of = lru_cache(maxsize=256)(self._calculate)
        # A titre serves many results.
        self._measured_source = lru_cache(maxsize=256)(self._measured)

    @property
    def has_figures(self) -> bool:
        """Whether there is anything to recalculate with."""
        return bool(self.version or self.erratum.has_figures)

    def changes(self, results: QuerySet[Result]) -> Iterator[Change]:
        """The change of each result, read in chunks."""
        for chunk in in_chunks(bench.for_calculations(bench.results(results))):
            yield from map(self.change, chunk)

    def change(self, result: Result) -> Change:
        """What the corrected figures would make of one result."""
        if not self.has_figures:
            return Change(result)
        try:
            return Change(result, self._calculate(result))
        except InputError as error:
            return Change(result, obstacle=error_message(error))
        except KeyError:
            return Change(result, obstacle=_("That version needs other inputs."))

    def _calculate(self, measurement: Measurement) -> Calculation:
        day, used = self.laboratory.day_of(measurement.measured_at), measurement.calculation.sources
        corrected = {
            key: self._source(item, used[key], day)
            for item in measurement.stage.inputs
            for key in (item.symbol, certificate_key(item.symbol))
            if key in used
        }
        other = (
            self.version
            if isinstance(measurement, Result) and measurement.version == self.source
            else None
        )
        return evaluate(
            (other or measurement.version).definition,
            measurement.stage_name,
            portions=measurement.typed_portions,
            parameters=measurement.parameters,
            sources=corrected,
        )

    def _source(self, item: Input, old: Source, day: date) -> Source:
        """An input's source with the erratum applied, or `old` if that does not touch it."""
        erratum, applies = self.erratum, self.erratum.covers(day)
        if item.is_measured_apart:
            return self._measured_source(old.record, day)
        if not (applies and old.record in self.records and old.statement):
            return old
        if isinstance(self.source, Crm):
            certified = self.source.value_of(item.component, day)
            return sources.from_crm(self.source, erratum.certified(certified)) if certified else old
        return old.model_copy(update={"statement": erratum.statement(old.statement)})

    def _measured(self, reference: str, day: date) -> Source:
        """A titre or result as a source on that day, itself recalculated."""
        used = self.measurement(reference)
        calculation = self.calculation_of(used)
        is_titre = isinstance(used, Titre) and used.kind == Titre.Kind.TITRE
        if is_titre and self.erratum.covers(day) and self.source in (*used.lineage, used.titrant):
            factor = self.erratum.factor([titre.pk for titre in used.lineage])
            if factor and calculation.value is not None:
                return sources.from_standardisation(used, calculation, factor)
        return sources.from_measurement(used, calculation, day)
