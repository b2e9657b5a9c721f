"""What an analyst enters for one titre or result, and the names of its fields."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from labuncert.methods.calculation import Portion
from labuncert.methods.definition import Input, Origin
from labuncert.registry.models import Crm, Instrument, Titrant

from .models import Measurement, Titre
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

        return cls(
            portions=measurement.typed_portions,
            instruments={
                item.instrument: records.calibration(key(item)).instrument
                for item in stage.inputs_from(Origin.READING)
            },
            crms={item.symbol: records.crm(key(item)) for item in stage.inputs_from(Origin.CRM)},
            measured_at=measurement.measured_at,
            titre=getattr(measurement, "titre", None),
            titrant=getattr(measurement, "titrant", None),
            parameters=measurement.parameters,
            answers=measurement.answers,
            remarks=measurement.remarks,
        )


def cell_field(number: int, symbol: str) -> str:
    """The name of the form field for one reading. Portions are numbered from 1."""
    return f"p{number}-{symbol}"


def is_cell(name: str) -> bool:
    """Whether a field's name is that of a portion's reading."""
    return bool(re.match(r"p\d+-", name))


def instrument_field(kind: str) -> str:
    """The name of the form field that chooses the instrument of one kind."""
    return f"instrument-{kind.replace(' ', '-')}"


def crm_field(symbol: str) -> str:
    """The name of the form field that chooses the CRM for one input."""
    return f"crm-{symbol}"


def parameter_field(symbol: str) -> str:
    """The name of the form field for an input that all portions share."""
    return f"parameter-{symbol}"


def answer_field(number: int) -> str:
    """The name of the form field for one of the method's questions, numbered from 1."""
    return f"answer-{number}"
