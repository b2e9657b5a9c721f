"""What the imports of results and of titres have in common. A row is one portion."""

import re
from abc import abstractmethod
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.entry import (
    Entry,
    answer_field,
    crm_field,
    instrument_field,
    parameter_field,
    shared_field,
)
from labuncert.bench.models import Measurement, Titre
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records.rehearsal import remembered
from labuncert.methods import wording
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.methods.stages import DETERMINATION, SHARED, Origin, Stage, StageName
from labuncert.registry.models import Crm, Instrument

from .fields import TIME, AtCell, Field, Importer, Row, agreed
from .words import spellings


@dataclass
class MeasurementImporter(Importer):
    """Turns a method's columns into fields, and an item's rows into an entry."""

    method: Method
    by: User
    records_by_code: dict[tuple[Any, ...], Any] = field(default_factory=dict, init=False)

    role = Role.ANALYST

    def __post_init__(self) -> None:
        self.definition = version_in_force(self.method).definition
        self.stage_name = self._stage_name()
        self.stage: Stage = self.definition.stage(self.stage_name)
        # The stages that one item may give a measurement for.
        self.outputs: list[Stage] = [self.stage]
        if self.stage_name == DETERMINATION:
            self.outputs = [*self.definition.results.values()]
        # The columns that may name a titre, blank or curve, by the symbol of its input.
        self.shared = {
            item.symbol: item.source.value
            if item == self.stage.main_titre or len(self.stage.inputs_from(item.source)) == 1
            else f"{item.source} {item.symbol}"
            for item in self.stage.inputs_from(*SHARED)
        }
        crms = self.stage.inputs_from(Origin.CRM)
        self.crms = {
            item.symbol: "crm" if len(crms) == 1 else f"crm {item.symbol}" for item in crms
        }

    @abstractmethod
    def _stage_name(self) -> StageName:
        """The stage whose readings the file has. Refuses a method that has none to import."""

    @property
    def scope(self) -> str:
        return f"{self.method.code} {self.stage_name}"

    def fields(self) -> list[Field]:
        stage = self.stage
        return [
            Field("measured_at", _("Measured at"), "moment", True, unless=TIME),
            Field(TIME, _("Time of day, if apart"), in_template=False),
            *(Field(kind, _(kind)) for kind in stage.instrument_kinds),
            *(
                Field(name, _("CRM") if name == "crm" else name, required=True)
                for name in self.crms.values()
            ),
            *(
                Field(
                    item.symbol,
                    _(item.name),
                    "number",
                    (item.per_portion or item.value is None)
                    and all(item in output.inputs for output in self.outputs),
                    item.unit,
                    takes_less_than=any(o.takes_less_than(item.symbol) for o in self.outputs),
                    of="portion" if item.per_portion else "item",
                )
                for item in [*stage.columns, *stage.inputs_from(Origin.PARAMETER)]
            ),
            *(
                Field(question.text, _(question.text), required=True)
                for question in stage.questions
            ),
            *(
                Field(name, _("Titre") if name == "titre" else name)
                for name in self.shared.values()
            ),
        ]

    def entry(self, rows: list[Row]) -> Entry:
        """The entry that one item's rows make. It is dated by the earliest of them."""
        stage, first = self.stage, min(row.values["measured_at"] for row in rows)
        symbols = [item.symbol for item in stage.columns]
        for row in rows:
            if row.values["measured_at"] > timezone.now():
                raise AtCell(row, "measured_at", _("This time is in the future."))
            if not any(symbol in row.values for symbol in symbols):
                raise AtCell(row, "", _("The row has no readings."))
        shared = {
            symbol: named
            for symbol, name in self.shared.items()
            if (named := self.named(Titre, rows, name, "number"))
        }
        return Entry(
            titre=shared.pop(stage.main_titre.symbol, None) if stage.main_titre else None,
            shared=shared,
            portions=[
                Portion(
                    readings={s: row.values[s] for s in symbols if s in row.values},
                    measured_at=None
                    if row.values["measured_at"] == first
                    else row.values["measured_at"],
                )
                for row in rows
            ],
            instruments={kind: self._instrument(rows, kind) for kind in stage.instrument_kinds},
            crms={symbol: self.named(Crm, rows, name) for symbol, name in self.crms.items()},
            measured_at=past_moment(first, "measured_at"),
            parameters={
                item.symbol: value
                for item in stage.inputs_from(Origin.PARAMETER)
                if (value := agreed(rows, item.symbol))
            },
            answers={q.text: self.answer(agreed(rows, q.text), q.answers) for q in stage.questions},
        )

    @staticmethod
    def answer(typed: str, answers: tuple[str, ...]) -> str:
        """The method's own answer that a cell spells, in any case or translated; else the cell."""
        return next((a for a in answers if typed.casefold() in spellings(a)), typed)

    def named(self, model: Any, rows: list[Row], name: str, key: str = "code") -> Any:
        """The record whose code the rows give in column `name`, or None if they give none."""
        code = agreed(rows, name)
        if code and (model, code) not in self.records_by_code:
            # Another case will do, where it can mean only one record.
            alike = [*model.objects.filter(**{key: code})] or [
                *model.objects.filter(**{f"{key}__iexact": code})[:2]
            ]
            if len(alike) != 1:
                raise AtCell(rows[0], name, _("“%(code)s” is not on record.") % {"code": code})
            self.records_by_code[model, code] = alike[0]
        return self.records_by_code.get((model, code))

    def _instrument(self, rows: list[Row], kind: str) -> Instrument:
        if chosen := self.named(Instrument, rows, kind):
            return chosen  # type: ignore[no-any-return]
        only = _some_in_service(kind)
        if len(only) != 1:
            raise AtCell(rows[0], kind, _("Choose the instrument: %(kind)s.") % {"kind": _(kind)})
        return only[0]

    def place(self, name: str, rows: list[Row]) -> tuple[Row, str]:
        if cell := re.fullmatch(r"p(\d+)-(.+)", name):
            return rows[int(cell[1]) - 1], cell[2]
        stage = self.stage
        columns = {instrument_field(kind): kind for kind in stage.instrument_kinds}
        columns |= {crm_field(symbol): column for symbol, column in self.crms.items()}
        columns |= {shared_field(stage, symbol): column for symbol, column in self.shared.items()}
        columns |= {parameter_field(item.symbol): item.symbol for item in stage.inputs}
        columns |= {answer_field(n): question.text for n, question in enumerate(stage.questions, 1)}
        return rows[0], (columns | {"codes": "sample"}).get(name, name)


@remembered
def _some_in_service(kind: str) -> list[Instrument]:
    return list(Instrument.objects.filter(kind=kind, in_service=True)[:2])


def repeats(stored: Measurement, entry: Entry) -> bool:
    """Whether the entry begins with the stored readings, taken at the same time."""

    def figures(portions: list[Portion]) -> list[Any]:
        return [sorted(portion.figures.items()) for portion in portions if portion.readings]

    old, new = figures(stored.typed_portions), figures(entry.portions)
    shorter = min(len(old), len(new))
    same = sorted(old) == sorted(new) or old[:shorter] == new[:shorter]
    return same and stored.measured_at == entry.measured_at


@remembered
def _local_time(moment: datetime) -> str:
    return str(localize(timezone.localtime(moment)))


def time_and_outcome(measurement: Measurement) -> list[str]:
    """The time and the outcome of a measurement, as two cells of the import's report."""
    calculation, when = measurement.calculation, _local_time(measurement.measured_at)
    texts = [wording.result(calculation)] if calculation.reported or calculation.curve else []
    if calculation.outcome not in ("mean", "not assessed"):
        texts.append(wording.outcome(calculation)[1])
    return [when, "; ".join([*texts, *wording.deviations(calculation)])]
