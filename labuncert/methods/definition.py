"""A method as data. docs/method-files.md describes this format for users."""

import json
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from labuncert.files.schema import Number, Positive, Schema
from labuncert.metrology.errors import InputError
from labuncert.metrology.errors import gettext_noop as _

from .stages import (
    DETERMINATION,
    Code,
    Determination,
    Name,
    Origin,
    SharedStage,
    Stage,
    StageName,
    Text,
)

FORMAT = "labuncert-method/1"
FORMAT_2 = "labuncert-method/2"
MAX_SHARED = 6


class Definition(Schema):
    """A method: its determination, the stages that serve it, and how U is covered and rounded."""

    format: Literal["labuncert-method/1", "labuncert-method/2"]
    code: Code
    name: Name
    reference: Text = ""
    description: Text = ""
    probability: Annotated[Number, Field(ge=0.5, lt=1)] = Decimal("0.9545")
    coverage_factor: Positive | None = None
    round_up: StrictBool = False
    # Format 1's way to write its one shared stage. Code reads `shared_stages`, which has both.
    standardisation: SharedStage | None = None
    shared: tuple[SharedStage, ...] = Field((), max_length=MAX_SHARED)
    determination: Determination

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        if self.format == FORMAT and (keys := self._keys_of_format_2()):
            raise InputError(
                _("%(keys)s needs the format %(format)s."), keys=", ".join(keys), format=FORMAT_2
            )
        if "formula" not in self.determination.model_fields_set and not self.determination.outputs:
            raise InputError(_("The determination needs a formula, or outputs."))
        return self

    @classmethod
    def in_lowest_format(cls, content: dict[str, Any]) -> "Definition":
        """Read a method as format 1 unless it needs more, so that older programs can read it."""
        definition = cls.read(content | {"format": FORMAT_2})
        if definition._keys_of_format_2() or definition.joins_titres:
            return definition
        return cls.read(content | {"format": FORMAT})

    def _keys_of_format_2(self) -> list[str]:
        stages = self.stages.values()
        inputs = [item for stage in stages for item in stage.inputs]
        parts: list[Schema] = [self, *stages, *inputs]
        keys = [
            key
            for part in parts
            for key in sorted(_FORMAT_2_KEYS & part.model_fields_set)
            if getattr(part, key) != type(part).model_fields[key].default
        ]
        keys += [i.source for i in inputs if i.is_measured_apart and i.source != Origin.TITRE]
        return list(dict.fromkeys(keys))

    @property
    def joins_titres(self) -> bool:
        """Whether a titre serves another titre, or two inputs. Format 1's arithmetic cannot."""
        nested = any(stage.inputs_from(Origin.TITRE) for stage in self.shared_stages)
        return nested or len(self.determination.inputs_from(Origin.TITRE)) > 1

    @property
    def format_number(self) -> Literal[1, 2]:
        """Its format, which is also that of its calculations."""
        return 1 if self.format == FORMAT else 2

    @property
    def shared_stages(self) -> tuple[SharedStage, ...]:
        """Its titres, blanks and curves, in the order in which they are carried out."""
        return (self.standardisation, *self.shared) if self.standardisation else self.shared

    @property
    def stages(self) -> dict[StageName, Stage]:
        """Its stages by name as they are written, the determination last."""
        shared: dict[StageName, Stage] = {stage.key: stage for stage in self.shared_stages}
        return shared | {DETERMINATION: self.determination}

    @property
    def results(self) -> dict[StageName, Determination]:
        """The stages that give results, by name: one for each output, or else the determination."""
        return self._outputs if self.determination.outputs else {DETERMINATION: self.determination}

    @cached_property
    def _outputs(self) -> dict[StageName, Determination]:
        whole = self.determination
        return {self.stage_name_of(output.name): whole.stage_of(output) for output in whole.outputs}

    @cached_property
    def bounded_readings(self) -> set[str]:
        """The symbols of a sample's readings that may be typed as "<0.01"."""
        stages = self.results.values()
        return {i.symbol for s in stages for i in s.columns if s.takes_less_than(i.symbol)}

    @property
    def has_separate_outputs(self) -> bool:
        """Whether some outputs can be measured without the others, as XRF's elements can."""
        return len({getattr(stage, "linked", ()) for stage in self.results.values()}) > 1

    def needs_titrant(self, stage: SharedStage) -> bool:
        """Whether a shared stage belongs to a titrant batch: a titre, or a titration's blank."""
        titrates = self.determination.main_titre is not None
        return stage.kind == Origin.TITRE or (stage.kind == Origin.BLANK and titrates)

    def stage(self, name: StageName) -> Stage:
        """The stage or output of that name. Raises KeyError if the method has none."""
        return self.results.get(name) or self.stages[name]

    def has_stage(self, name: StageName) -> bool:
        """Whether a measurement can be made by a stage of that name."""
        return name in self.results or any(stage.key == name for stage in self.shared_stages)

    def stage_name_of(self, variant: str) -> StageName:
        """The name of the stage that gives one of its quantities."""
        return f"{DETERMINATION}/{variant}" if self.determination.outputs else DETERMINATION

    def stage_of(self, variant: str) -> Determination:
        """The stage that gives one of its quantities. Raises KeyError if no output is that."""
        return self.results[self.stage_name_of(variant)]

    @property
    def methods_used(self) -> list[str]:
        """The codes of the other methods whose results, titres, blanks or curves it takes."""
        codes = (item.method for stage in self.stages.values() for item in stage.inputs)
        return list(dict.fromkeys(code for code in codes if code and code != self.code))

    @property
    def terms(self) -> set[str]:
        """The kinds of instrument and the components that it names."""
        inputs = [item for stage in self.stages.values() for item in stage.inputs]
        named = {name for item in inputs for name in (item.instrument, item.component)}
        measured = self.determination
        return {*named, measured.component, *measured.variants} - {""}

    def dump(self) -> dict[str, Any]:
        """The JSON of its method file, without defaults."""
        content = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        if not self.determination.outputs:
            content[DETERMINATION].setdefault("formula", "")
        return content

    def as_file(self) -> bytes:
        """Its method file."""
        return (json.dumps(self.dump(), indent=2, ensure_ascii=False) + "\n").encode()


_FORMAT_2_KEYS = {
    "shared", "key", "kind", "signal", "degree", "shared_errors", "outputs", "automatic",
    "asymmetric", "in_lot", "method", "stage", "output",
}  # fmt: skip
