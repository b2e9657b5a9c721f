"""An entry while it is being assessed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from django.core.exceptions import ValidationError

from labuncert.core.errors import refusing
from labuncert.core.moments import this_minute
from labuncert.methods.calculation import (
    RULES,
    Calculation,
    Portion,
    Source,
    certificate_key,
    scaled,
)
from labuncert.methods.evaluation import evaluate
from labuncert.methods.instrument_terms import uncorrected_in
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import (
    Stage,
    StageName,
)
from labuncert.registry.models import Calibration, Crm

from ..entry import (
    Entry,
)
from ..models import Result, Titre
from ..sources import SourceRecords


@dataclass
class Assessment:
    """An entry with the sources in force at its time, its errors by field, and its calculation."""

    version: MethodVersion
    stage_name: StageName
    entry: Entry
    # What an earlier save used stays usable, though it has since been put away.
    kept: Entry | None
    records: SourceRecords
    # The keys of certificates that the first release applied from their first day's midnight.
    served: Collection[int] = ()
    measured_at: datetime = field(default_factory=this_minute)
    errors: dict[str, list[str]] = field(default_factory=dict)
    portions: dict[int, Portion] = field(default_factory=dict)  # by their number in the entry
    parameters: dict[str, str] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    # By kind. As in `sources`, one that stands beside a characterisation has a `certificate_key`.
    calibrations: dict[str, Calibration] = field(default_factory=dict)
    crms: list[Crm] = field(default_factory=list)
    # The other measurements that it uses, by input symbol.
    shared: dict[str, Titre] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    control: Crm | None = None
    calculation: Calculation | None = None

    @cached_property
    def stage(self) -> Stage:
        return self.version.definition.stage(self.stage_name)

    @property
    def titre(self) -> Titre | None:
        """The titre that a result names as its own: that of its first titre input."""
        main = self.stage.main_titre
        return self.shared.get(main.symbol) if main else None

    @property
    def used(self) -> dict[str, Titre | Result]:
        """Every measurement that it uses, by input symbol."""
        return {**self.shared, **self.results}

    @property
    def variant(self) -> str:
        """Which of its method's quantities it measures, or ""."""
        return self.stage.variant(self.entry.answers)

    @property
    def day(self) -> date:
        """The day of the measurement, in the laboratory's time zone."""
        return self.records.laboratory.day_of(self.measured_at)

    def last_read_at(self, kind: str) -> datetime:
        """When that kind of instrument was last read. A balance may be hours before a burette."""
        symbols = {item.symbol for item in self.stage.columns if item.instrument == kind}
        times = (
            portion.taken[symbol].at if symbol in portion.taken else self.measured_at
            for portion in self.entry.portions
            for symbol in symbols & portion.readings.keys()
        )
        return min(max(times, default=self.measured_at), self.measured_at)

    @property
    def first_finished_at(self) -> datetime:
        """When the first of its portions had all of its readings."""
        symbols = {item.symbol for item in self.stage.columns}
        times = (
            max(portion.taken[symbol].at for symbol in symbols)
            for portion in self.entry.portions
            if symbols and portion.taken.keys() >= symbols and not portion.excluded
        )
        return min([self.measured_at, *times])

    def calculate(self, sources: Mapping[str, Source], rules: int = RULES) -> Calculation:
        """Calculate these readings with today's sources or stored ones, by an edition of rules."""
        if rules > 1:
            sources = {key: self._with_titre_errors(source) for key, source in sources.items()}
        return evaluate(
            self.version.definition,
            self.stage_name,
            portions=list(self.portions.values()),
            parameters=self.parameters,
            sources=sources,
            rules=rules,
        )

    def _with_titre_errors(self, source: Source) -> Source:
        """The first release stored a titre without its uncorrected errors."""
        stored = next((t for t in self.shared.values() if t.reference == source.record), None)
        if stored is None or not stored.is_from_first_release or source.uncorrected:
            return source
        titre = stored.calculation
        if not (errors := uncorrected_in(titre)) or not titre.value:
            return source
        factor = float(source.value or 0) / titre.value
        return source.model_copy(update={"uncorrected": scaled(errors, factor)})

    def sources_under(self, rules: int) -> dict[str, Source]:
        """`sources` as an edition of the rules finds them, to compare with those that it stored.

        The first took only the later of a certificate and a characterisation, and did not
        carry a titre's uncorrected errors.
        """
        if rules > 1:
            return self.sources
        sources = dict(self.sources)
        for item in self.stage.inputs:
            if certificate := sources.pop(certificate_key(item.symbol), None):
                kind = item.instrument
                calibration, characterisation = (
                    self.calibrations[key] for key in (certificate_key(kind), kind)
                )
                if calibration.place > characterisation.place:
                    sources[item.symbol] = certificate
            elif item.symbol in sources and sources[item.symbol].uncorrected:
                sources[item.symbol] = sources[item.symbol].model_copy(update={"uncorrected": ()})
        return sources

    def require_calculation(self) -> Calculation:
        """Return the calculation, or raise the entry's errors as a ValidationError."""
        if self.errors or self.calculation is None:
            raise ValidationError(self.errors)
        return self.calculation

    def at(self, name: str) -> "_Noting":
        """Note a fault at a field and go on, so that the analyst sees all of them at once."""
        return _Noting(self.errors, name)


class _Noting:
    """A class, because an import enters this a dozen times a row, and a generator is slower."""

    def __init__(self, errors: dict[str, list[str]], name: str) -> None:
        self.errors, self.name = errors, name

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is None:
            return False
        try:
            with refusing():
                raise error
        except ValidationError as refusal:
            self.errors.setdefault(self.name, []).extend(refusal.messages)
        return True
