"""Readings and titres. A row is one portion."""

import re
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from django.utils import timezone
from django.utils.formats import localize
from django.utils.translation import gettext as _

from labuncert.bench.assessment import Assessment
from labuncert.bench.entry import (
    Entry,
    answer_field,
    crm_field,
    instrument_field,
    parameter_field,
    shared_field,
)
from labuncert.bench.models import Material, Measurement, Result, Sample, Titre
from labuncert.bench.selectors import (
    new_material_warning,
    require_no_lookalike,
)
from labuncert.bench.services.batch import Batch
from labuncert.bench.services.rounds import find_sample
from labuncert.bench.services.storing import fill
from labuncert.bench.services.titres import plan_titre, store_titre
from labuncert.bench.sources import SourceRecords
from labuncert.bench.standing.examiner import Examiner, Foreseen
from labuncert.core.errors import Refused
from labuncert.core.jobs import progress
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records.rehearsal import give_provisional_key, is_provisional, remembered
from labuncert.methods import wording
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.methods.stages import DETERMINATION, SHARED, Origin, Stage, StageName
from labuncert.quality.control.services import next_control_code
from labuncert.registry.models import Crm, Instrument, Titrant

from .fields import TIME, AtCell, Field, Importer, Row, agreed
from .grouping import CONTROL, Grouping
from .words import spellings


@dataclass
class _Measurements(Importer):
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


def _repeats(stored: Measurement, entry: Entry) -> bool:
    """Whether the entry begins with the stored readings, taken at the same time."""

    def figures(portions: list[Portion]) -> list[Any]:
        return [sorted(portion.figures.items()) for portion in portions if portion.readings]

    old, new = figures(stored.typed_portions), figures(entry.portions)
    shorter = min(len(old), len(new))
    same = sorted(old) == sorted(new) or old[:shorter] == new[:shorter]
    return same and stored.measured_at == entry.measured_at


def _count(portions: list[Portion]) -> int:
    return sum(bool(portion.readings) for portion in portions)


def _only(entry: Entry, symbols: set[str]) -> Entry:
    """The entry with only these inputs' readings."""
    portions = [
        portion.model_copy(
            update={"readings": {s: x for s, x in portion.readings.items() if s in symbols}}
        )
        for portion in entry.portions
    ]
    return replace(entry, portions=portions)


def _require_sources_held(result: Result, rows: list[Row], records: SourceRecords) -> None:
    """Refuse a later portion for which the result's titre, blank or curve no longer held."""
    own = [item.symbol for item in result.stage.columns]
    for row in rows:
        when = row.values["measured_at"]
        if when <= result.measured_at or not any(symbol in row.values for symbol in own):
            continue
        used = map(records.titre, result.source_keys(Titre))
        if expired := next((titre for titre in used if titre.valid_until < when), None):
            text = _("%(record)s had expired by then. Enter this portion at the bench.")
            raise AtCell(row, "measured_at", text % {"record": expired})


@remembered
def _local_time(moment: datetime) -> str:
    return str(localize(timezone.localtime(moment)))


def _time_and_outcome(measurement: Measurement) -> list[str]:
    """The time and the outcome of a measurement, as two cells of the import's report."""
    calculation, when = measurement.calculation, _local_time(measurement.measured_at)
    texts = [wording.result(calculation)] if calculation.reported or calculation.curve else []
    if calculation.outcome not in ("mean", "not assessed"):
        texts.append(wording.outcome(calculation)[1])
    return [when, "; ".join([*texts, *wording.deviations(calculation)])]


@dataclass
class Readings(_Measurements):
    """Imports results. The rows of one sample and quantity make one result."""

    # Each result, with the line that tells of it.
    lines: list[tuple[Result, list[str]]] = field(default_factory=list, init=False)
    new_materials: list[str] = field(default_factory=list, init=False)
    new_controls: dict[Crm, dict[datetime, Sample]] = field(default_factory=dict, init=False)

    def _stage_name(self) -> StageName:
        if self.definition.determination.is_derived:
            raise Refused(
                _("This method has no readings. Import the results that it is calculated from."),
                "method",
            )
        return DETERMINATION

    def fields(self) -> list[Field]:
        sample = Field("sample", _("Sample"), required=True, of="code")
        return [sample, Field("material", _("Material")), *super().fields()]

    def key(self, row: Row) -> Hashable:
        asked = (
            (row.values.get(q.text, ""), q.answers) for q in self.stage.questions if q.names_result
        )
        return self.grouping.sample_key(row), *(self.answer(*pair) for pair in asked)

    @property
    def portions(self) -> int:
        return self.stage.portions

    def items(self, rows: list[Row]) -> list[list[Row]]:
        return self.grouping.items(rows)

    @cached_property
    def grouping(self) -> Grouping:
        return Grouping(self.method, self.entry)

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.method, self.by)

    def expect(self, items: list[list[Row]]) -> None:
        self.batch.expect(rows[0].values["sample"] for rows in items)

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        entry, sample = self.entry(rows), self._sample(rows)
        stored: list[Result] = []
        lacking: set[str] = set()
        new = False
        for output in self.outputs:
            own = entry.narrowed(self.stage, output)
            if not own.has_readings:
                continue
            variant = output.variant(own.answers)
            earlier = (item for item in self.batch.results_of(sample) if item.variant == variant)
            result = next((item for item in earlier if _repeats(item, own)), None)
            if result is None:
                lacking |= {item.symbol for item in output.columns}
                continue
            if _count(own.portions) > _count(result.typed_portions):
                later = replace(entry, measured_at=rows[-1].values["measured_at"])
                result, new = self.batch.add_portions(result, later), True
            stored.append(result)
        if lacking:
            part = _only(entry, lacking) if len(self.outputs) > 1 else entry
            stored, new = [*stored, *self.batch.enter(sample, part)], True
        told = [_time_and_outcome(result) for result in stored]
        line, texts = [sample.code, str(sample.material or "—"), told[0][0]], []
        for result, (_when, text) in zip(stored, told, strict=True):
            if new:
                _require_sources_held(result, rows, self.batch.records)
            name = f"{_(result.variant)}: " if len(self.outputs) > 1 else ""
            texts.append(name + text)
            self.lines.append((result, line))
        line.append("; ".join(texts))
        return line, new

    def store(self) -> bool:
        self.batch.store()
        return True

    def report(self) -> None:
        """Examine the results only now, because a later row may be a control that holds them."""
        examinations = self.batch.examine([result for result, _line in self.lines])
        lines = progress.track(_("Examining the results"), self.lines)
        for (_result, line), examination in zip(lines, examinations, strict=True):
            texts = [finding.text for finding in examination.doubts]
            if (control := examination.control) and control.is_bad:
                texts.insert(0, f"{control.state[1]}: {control.basis}.")
            line[-1] = "; ".join([line[-1], *(text for text in texts if text not in line[-1])])

    def remarks(self) -> list[str]:
        return self.new_materials

    def _control(self, rows: list[Row]) -> Sample:
        """The control of the rows' CRM that has their time, or else a new one."""
        crm, first = rows[0].values[CONTROL], min(row.values["measured_at"] for row in rows)
        known = Sample.objects.filter(
            crm=crm, results__method=self.method, results__measured_at=first
        )
        planned = self.new_controls.setdefault(crm, {})
        if sample := planned.get(first) or known.first():
            return sample
        code = next_control_code(self.method, crm, len(planned))
        planned[first] = self.batch.register(code, like=Sample(crm=crm), methods=[self.method])
        return planned[first]

    def _sample(self, rows: list[Row]) -> Sample:
        if CONTROL in rows[0].values:
            return self._control(rows)
        code, material = " ".join(rows[0].values["sample"].split()), agreed(rows, "material") or ""
        sample = find_sample(code, rows[0].values["measured_at"], "sample")
        if sample is None or (code != sample.code and code.casefold() == sample.code.casefold()):
            require_no_lookalike(code, "sample")
        if sample is None:
            if material and (doubt := new_material_warning(material)):
                self.new_materials.append(doubt)
            first = min(row.values["measured_at"] for row in rows)
            sample = self.batch.register(code, material=material, first_measured_at=first)
        if material and sample.material and Material.named(material) != sample.material:
            raise AtCell(
                rows[0],
                "material",
                _("This sample is registered as %(name)s.") % {"name": sample.material},
            )
        return sample


@dataclass
class Titres(_Measurements):
    """Imports titres. The rows of one batch and time make one titre, or one blank or curve."""

    # Each new titre, with its assessment and the line that tells of it.
    planned: list[tuple[Titre, Assessment, list[str]]] = field(default_factory=list, init=False)

    def _stage_name(self) -> StageName:
        stages = self.definition.shared_stages
        if not stages:
            raise Refused(_("This method has no titre."))
        if len(stages) > 1:
            raise Refused(
                _("This method has several titres, blanks or curves. Enter them at the bench."),
                "method",
            )
        return stages[0].key

    def fields(self) -> list[Field]:
        if not self.definition.needs_titrant(self.definition.shared_stages[0]):
            return super().fields()
        return [Field("titrant", _("Titrant batch"), required=True, of="code"), *super().fields()]

    def key(self, row: Row) -> Hashable:
        return row.values.get("titrant"), row.values.get("measured_at")

    def save(self, rows: list[Row]) -> tuple[list[str], bool]:
        entry = replace(self.entry(rows), titrant=self.named(Titrant, rows, "titrant"))
        same_time = Titre.objects.filter(
            titrant=entry.titrant,
            method=self.method,
            stage_key=self.stage_name,
            measured_at=rows[0].values["measured_at"],
        )
        known = next((titre for titre in same_time if _repeats(titre, entry)), None)
        if len(known.portions) < len(entry.portions) if known else same_time:
            raise Refused(_("%(titre)s has that time, with other readings."), titre=same_time[0])
        if known:
            return [str(known.titrant or known), *_time_and_outcome(known)], False
        titre, assessment, status = plan_titre(
            method=self.method, stage=self.stage_name, entry=entry, by=self.by
        )
        titre.status = status
        fill(titre, assessment, by=self.by)
        give_provisional_key(titre)
        # Until it has a number, it goes by its time.
        when, outcome = _time_and_outcome(titre)
        titre.number, line = when, [str(titre.titrant or titre.get_kind_display()), when, outcome]
        self.planned.append((titre, assessment, line))
        return line, True

    def store(self) -> bool:
        for titre, assessment, line in progress.track(_("Saving"), self.planned):
            titre.pk, status, titre.status = None, titre.status, ""
            store_titre(titre, assessment, status, by=self.by)
            line[0] = str(titre.titrant or titre)
        return True

    def report(self) -> None:
        titres = [titre for titre, _assessment, _line in self.planned]
        examiner = Examiner(planned=Foreseen(titres=[*filter(is_provisional, titres)]))
        for titre, _assessment, line in self.planned:
            line[-1] = "; ".join([line[-1], *(f.text for f in examiner.examine_titre(titre))])
