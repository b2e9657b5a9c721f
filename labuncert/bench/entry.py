"""What an analyst enters for one titre or result, and the names of its fields."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import zip_longest
from typing import cast

from labuncert.methods.calculation import Portion
from labuncert.methods.stages import Input, Origin, Stage
from labuncert.registry.models import Crm, Instrument, Titrant

from .models import Measurement, Result, Sample, Titre
from .selectors import latest_titre
from .sources import SourceRecords


@dataclass(frozen=True)
class Entry:
    """The readings, instruments and other choices typed for one titre or result, unchecked."""

    portions: list[Portion]
    instruments: dict[str, Instrument] = field(default_factory=dict)  # by kind
    crms: dict[str, Crm] = field(default_factory=dict)  # by input symbol
    measured_at: datetime | None = None  # now, if None
    titre: Titre | None = None  # the latest in force, if None
    titrant: Titrant | None = None
    parameters: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)  # by question
    remarks: str = ""
    # Further titres, blanks and curves, by input symbol. The latest in force, if left out.
    shared: dict[str, Titre] = field(default_factory=dict)
    # Whose other results it may use: the newest of each, unless `results` names one by symbol.
    sample: Sample | None = None
    results: dict[str, Result] = field(default_factory=dict)

    @classmethod
    def of(cls, measurement: Measurement, records: SourceRecords | None = None) -> "Entry":
        """The entry that would give this measurement again.

        `records`, if given, must already have been read for the measurement.
        """
        if records is None:
            records = SourceRecords()
            records.read_for([measurement])
        sources, stage = measurement.calculation.sources, measurement.stage

        def key(item: Input) -> int:
            return int(sources[item.symbol].record.partition(":")[2])

        shared = {s: records.titre(key) for s, key in measurement.keys_by_symbol(Titre).items()}
        is_built_on = isinstance(measurement, Result) and stage.inputs_from(Origin.RESULT)
        return cls(
            portions=measurement.typed_portions,
            instruments={
                item.instrument: records.calibration(key(item)).instrument
                for item in stage.inputs_from(Origin.READING)
            },
            crms={item.symbol: records.crm(key(item)) for item in stage.inputs_from(Origin.CRM)},
            measured_at=measurement.measured_at,
            titre=shared.pop(stage.main_titre.symbol) if stage.main_titre else None,
            titrant=getattr(measurement, "titrant", None),
            parameters=measurement.parameters,
            answers=measurement.answers,
            remarks=measurement.remarks,
            shared=shared,
            sample=cast("Result", measurement).sample if is_built_on else None,
        )

    @classmethod
    def of_test(cls, results: Sequence[Result]) -> "Entry":
        """The one entry that would give all these outputs again. The first gives its settings."""
        whole = results[0].version.definition.determination
        entries = [cls.of(result) for result in results]
        portions = [
            parts[0].model_copy(
                update={"readings": {s: x for part in parts for s, x in part.readings.items()}}
            )
            for line in zip_longest(*(entry.portions for entry in entries))
            for parts in [[portion for portion in line if portion]]
        ]
        shared = ChainMap(*(e.chosen_for(r.stage) for e, r in zip(entries, results, strict=True)))
        main = whole.main_titre.symbol if whole.main_titre else ""
        return replace(
            entries[0],
            portions=portions,
            instruments=dict(ChainMap(*(entry.instruments for entry in entries))),
            crms=dict(ChainMap(*(entry.crms for entry in entries))),
            parameters=dict(ChainMap(*(entry.parameters for entry in entries))),
            titre=shared.get(main),
            shared={symbol: titre for symbol, titre in shared.items() if symbol != main},
        )

    @property
    def has_readings(self) -> bool:
        return any(portion.readings for portion in self.portions)

    def chosen_for(self, stage: Stage) -> dict[str, Titre]:
        """The titres, blanks and curves that it names, by the symbols of that stage's inputs."""
        main = stage.main_titre
        return ({main.symbol: self.titre} if main and self.titre else {}) | self.shared

    def narrowed(self, whole: Stage, output: Stage) -> "Entry":
        """The part of a whole test's entry that one of its outputs uses."""
        others = {item.symbol for item in whole.columns} - {item.symbol for item in output.columns}
        if output is whole:
            return self
        portions = [
            portion.model_copy(
                update={"readings": {s: x for s, x in portion.readings.items() if s not in others}}
            )
            for portion in self.portions
        ]
        return replace(self, portions=portions, titre=None, shared=self.chosen_for(whole))

    def with_corrected_titres(self) -> "Entry":
        """The same, with each titre, blank or curve that was corrected giving way to that."""
        return replace(
            self,
            titre=self.titre and latest_titre(self.titre),
            shared={symbol: latest_titre(titre) for symbol, titre in self.shared.items()},
        )


def cell_field(number: int, symbol: str) -> str:
    """The name of the form field for one reading. Portions are numbered from 1."""
    return f"p{number}-{symbol}"


def instrument_field(kind: str) -> str:
    """The name of the form field that chooses the instrument of one kind."""
    return f"instrument-{kind.replace(' ', '-')}"


def crm_field(symbol: str) -> str:
    """The name of the form field that chooses the CRM for one input."""
    return f"crm-{symbol}"


def shared_field(stage: Stage, symbol: str) -> str:
    """The name of the form field that chooses the titre, blank or curve for one input."""
    return "titre" if stage.main_titre and stage.main_titre.symbol == symbol else f"shared-{symbol}"


def parameter_field(symbol: str) -> str:
    """The name of the form field for an input that all portions share."""
    return f"parameter-{symbol}"


def answer_field(number: int) -> str:
    """The name of the form field for one of the method's questions, numbered from 1."""
    return f"answer-{number}"
