"""Readings of samples, which become results."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from django.utils.translation import gettext as _

from labuncert.bench.entry import (
    Entry,
)
from labuncert.bench.models import Material, Result, Sample, Titre
from labuncert.bench.selectors import (
    new_material_warning,
    require_no_lookalike,
)
from labuncert.bench.services.batch import Batch
from labuncert.bench.services.rounds import find_sample
from labuncert.bench.sources import SourceRecords
from labuncert.core.errors import Refused
from labuncert.core.jobs import progress
from labuncert.methods.calculation import Portion
from labuncert.methods.stages import DETERMINATION, StageName
from labuncert.quality.control.services import next_control_code
from labuncert.registry.models import Crm

from .fields import AtCell, Field, Row, agreed
from .grouping import CONTROL, Grouping
from .measurements import MeasurementImporter, repeats, time_and_outcome


@dataclass
class Readings(MeasurementImporter):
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
            result = next((item for item in earlier if repeats(item, own)), None)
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
        told = [time_and_outcome(result) for result in stored]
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
