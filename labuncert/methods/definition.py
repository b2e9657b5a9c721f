"""A method as data. docs/method-files.md describes this format for users."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, StrictBool, StringConstraints, model_validator

from labuncert.files.schema import NotNegative, Number, Positive, Schema, Whole
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import Distribution
from labuncert.metrology.intervals import Interval

FORMAT = "labuncert-method/1"
MAX_PORTIONS = 20
MAX_ROWS = 30
MAX_FORMULA = 1000

_PRINTABLE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$"
Name = Annotated[str, StringConstraints(min_length=1, max_length=300, pattern=_PRINTABLE)]
Text = Annotated[str, StringConstraints(max_length=2000, pattern=_PRINTABLE)]
Symbol = Annotated[str, StringConstraints(min_length=1, max_length=30, pattern=_PRINTABLE)]
Unit = Annotated[str, StringConstraints(max_length=30, pattern=_PRINTABLE)]
StageName = Literal["standardisation", "determination"]


class Span(Schema):
    """An interval. `from` and `to` include their ends; `above` and `below` do not."""

    from_: Number | None = Field(None, alias="from")
    above: Number | None = None
    to: Number | None = None
    below: Number | None = None

    @model_validator(mode="after")
    def _one_of_each_end(self) -> Self:
        if None not in (self.from_, self.above) or None not in (self.to, self.below):
            raise ValueError("Give one of from and above, and one of to and below.")
        return self

    @classmethod
    def over(cls, interval: Interval, **more: Any) -> Self:
        """The span of an interval, with `more` as a subclass's other fields."""
        low = "from" if interval.includes_low else "above"
        high = "to" if interval.includes_high else "below"
        return cls.model_validate({low: interval.low, high: interval.high, **more})

    @property
    def interval(self) -> Interval:
        return Interval(
            self.from_ if self.above is None else self.above,
            self.to if self.below is None else self.below,
            includes_low=self.above is None,
            includes_high=self.below is None,
        )


class Level(Span):
    """A figure for results in an interval: absolute, or a percentage of the result."""

    value: NotNegative
    relative: StrictBool = False

    def at(self, result: float) -> Decimal:
        """The figure for this result, in the result's unit."""
        return self.value * abs(to_decimal(result)) / 100 if self.relative else self.value


S = TypeVar("S", bound=Span)


def level_at(levels: Sequence[S], result: float | Decimal) -> S | None:
    """The level whose interval holds the result, if any does."""
    return next((level for level in levels if result in level.interval), None)


def overlay(levels: Sequence[Level], new: Sequence[Level]) -> tuple[Level, ...]:
    """The new levels, and the old ones wherever those do not reach."""
    for cut in new:
        levels = [
            Level.over(piece, value=level.value, relative=level.relative)
            for level in levels
            for piece in level.interval.without(cut.interval)
        ]
    lowest = Decimal("-Infinity")
    return tuple(
        sorted([*levels, *new], key=lambda x: lowest if x.interval.low is None else x.interval.low)
    )


class Spread(Schema):
    """How a stated figure becomes u: divided by `k` if normal, else as a half-width."""

    distribution: Distribution = Distribution.NORMAL
    k: Positive = Decimal(1)
    dof: Positive | None = None

    def statement(self, figure: Decimal, unit: str) -> StatedUncertainty:
        """The figure with this distribution, in the form that a certificate's has."""
        if self.distribution == Distribution.NORMAL:
            return StatedUncertainty(unit, a=figure, k=self.k, dof=self.dof)
        return StatedUncertainty(
            unit, a=figure, kind="tolerance", distribution=self.distribution, dof=self.dof
        )


class OwnUncertainty(Spread):
    """The uncertainty that a method states for an input, in its unit. 0 means exact."""

    value: NotNegative


class Origin(StrEnum):
    """Where an input's value comes from."""

    READING = "reading"
    TYPED = "typed"
    CRM = "crm"
    TITRE = "titre"
    PARAMETER = "parameter"
    CONSTANT = "constant"


class Input(Schema):
    """A quantity in a stage's formula."""

    symbol: Symbol
    name: Name
    unit: Unit = ""
    source: Origin
    instrument: Annotated[Text, Field(max_length=50)] = ""
    component: Annotated[Text, Field(max_length=100)] = ""
    value: Number | None = None
    uncertainty: OwnUncertainty | None = None
    plausible: Span = Span()
    # For a reading: the input that holds the influence quantity of a characterised instrument.
    influence: Annotated[Text, Field(max_length=30)] = ""

    @property
    def per_portion(self) -> bool:
        return self.source in (Origin.READING, Origin.TYPED)


class Component(Spread):
    """An extra type B term in the result's unit, with no input of its own."""

    symbol: Symbol
    name: Name
    levels: tuple[Level, ...] = Field(min_length=1, max_length=MAX_ROWS)


class Guidance(Schema):
    """Warn when the result is in `when` and an input is not in `expect`."""

    when: Span = Span()
    symbol: Symbol
    expect: Span
    message: Name


class Question(Schema):
    """Something the analyst records with the result, from a list of answers."""

    text: Name
    answers: tuple[Name, ...] = Field(min_length=2, max_length=MAX_ROWS)
    # The answer says what is measured, so a sample may have one result for each answer.
    names_result: StrictBool = False


class Stage(Schema):
    """One formula with its inputs, and the rules for its portions."""

    symbol: Symbol
    name: Name
    unit: Unit = ""
    formula: Annotated[Text, Field(max_length=MAX_FORMULA)]
    inputs: tuple[Input, ...] = Field(min_length=1, max_length=MAX_ROWS)
    components: tuple[Component, ...] = Field((), max_length=MAX_ROWS)
    correlations: tuple[tuple[Symbol, Symbol, Number], ...] = Field((), max_length=MAX_ROWS)
    portions: Whole = Field(ge=1, le=MAX_PORTIONS - 2)
    repeatability: Literal["scatter", "limit", "limit-mean"] = "scatter"
    limits: tuple[Level, ...] = Field((), max_length=MAX_ROWS)
    guidance: tuple[Guidance, ...] = Field((), max_length=MAX_ROWS)
    questions: tuple[Question, ...] = Field((), max_length=MAX_ROWS)

    def inputs_from(self, *origins: Origin) -> list[Input]:
        """The inputs that have any of these origins, in the method's order."""
        return [item for item in self.inputs if item.source in origins]

    @property
    def columns(self) -> list[Input]:
        """What the analyst enters for each portion."""
        return [item for item in self.inputs if item.per_portion]

    @property
    def variants(self) -> tuple[str, ...]:
        """The answers that say what is measured, or one empty answer if nothing is asked."""
        return next(
            (question.answers for question in self.questions if question.names_result), ("",)
        )

    @property
    def has_variants(self) -> bool:
        return len(self.variants) > 1

    def variant(self, answers: Mapping[str, str]) -> str:
        """What these answers say was measured, or ""."""
        return next(
            (
                answers.get(question.text, "")
                for question in self.questions
                if question.names_result
            ),
            "",
        )

    @property
    def instrument_kinds(self) -> list[str]:
        return list(dict.fromkeys(item.instrument for item in self.inputs_from(Origin.READING)))


class Standardisation(Stage):
    """The stage that determines a titre."""

    # With no hours, the titre holds until its titrant batch expires.
    valid_hours: Annotated[Positive, Field(le=100_000)] | None = None
    # Judge the portions as results for the CRM, against the determination's limit.
    check_as_determination: StrictBool = False


class Validated(Schema):
    """An error bound at P = 0.95, or an expanded uncertainty with its k, by level."""

    kind: Literal["error-bound", "expanded"]
    k: Positive = Decimal(2)
    levels: tuple[Level, ...] = Field(min_length=1, max_length=MAX_ROWS)


class Determination(Stage):
    """The stage that gives a sample's result. Its range and limits are in the result's unit."""

    # What a CRM must certify to serve as a control sample.
    component: Annotated[Text, Field(max_length=100)] = ""
    costly: StrictBool = False
    range: Span = Span()
    detection_limit: Positive | None = None
    quantification_limit: Positive | None = None
    crm_distance: Positive | None = None
    validated: Validated | None = None

    @property
    def lacks_limit(self) -> bool:
        """Whether repeatability is to come from a limit that the laboratory has yet to set."""
        return self.repeatability != "scatter" and not self.limits and not self.validated


class Definition(Schema):
    """A method: its determination, any standardisation, and how U is covered and rounded."""

    format: Literal["labuncert-method/1"]
    code: Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]*$", max_length=50)]
    name: Name
    reference: Text = ""
    description: Text = ""
    probability: Annotated[Number, Field(ge=0.5, lt=1)] = Decimal("0.9545")
    coverage_factor: Positive | None = None
    round_up: StrictBool = False
    standardisation: Standardisation | None = None
    determination: Determination

    def stage(self, name: StageName) -> Stage:
        """The stage of that name. Raises LookupError if the method has none."""
        stage = self.determination if name == "determination" else self.standardisation
        if stage is None:
            raise LookupError(f"{self.code} has no {name}")
        return stage

    @property
    def stages(self) -> dict[StageName, Stage]:
        """Its stages by name, the standardisation first."""
        first: dict[StageName, Stage] = {}
        if self.standardisation:
            first["standardisation"] = self.standardisation
        return first | {"determination": self.determination}

    @property
    def terms(self) -> set[str]:
        """The kinds of instrument and the components that it names."""
        inputs = [item for stage in self.stages.values() for item in stage.inputs]
        named = {name for item in inputs for name in (item.instrument, item.component)}
        measured = self.determination
        return {*named, measured.component, *measured.variants} - {""}

    def dump(self) -> dict[str, Any]:
        """The JSON of its method file, without defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
