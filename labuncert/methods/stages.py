"""The stages of a method file, with their inputs and outputs."""

from collections.abc import Mapping
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StringConstraints

from labuncert.files.schema import Number, Positive, Schema, Whole
from labuncert.metrology.errors import InputError
from labuncert.metrology.formula import parse

from .levels import Level, OwnUncertainty, Span, Spread

DETERMINATION = "determination"
STANDARDISATION = "standardisation"
MAX_PORTIONS = 20
MAX_ROWS = 30
MAX_FORMULA = 1000

_PRINTABLE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$"
Name = Annotated[str, StringConstraints(min_length=1, max_length=300, pattern=_PRINTABLE)]
Text = Annotated[str, StringConstraints(max_length=2000, pattern=_PRINTABLE)]
Symbol = Annotated[str, StringConstraints(min_length=1, max_length=30, pattern=_PRINTABLE)]
Unit = Annotated[str, StringConstraints(max_length=30, pattern=_PRINTABLE)]
Code = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]*$", max_length=50)]
# A shared stage's key, "determination", or "determination/" and the name of an output.
StageName = str


class Origin(StrEnum):
    """Where an input's value comes from."""

    READING = "reading"
    TYPED = "typed"
    CRM = "crm"
    TITRE = "titre"
    PARAMETER = "parameter"
    CONSTANT = "constant"
    BLANK = "blank"
    CURVE = "curve"
    RESULT = "result"


# The kinds of stage that are carried out once, and then serve many results.
SHARED = Origin.TITRE, Origin.BLANK, Origin.CURVE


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
    # For a result, or a shared stage that is another method's: that method's code.
    method: Code | None = None
    # For a titre, blank or curve: its stage's key.
    stage: Code = STANDARDISATION
    # For a result: which of its method's quantities.
    output: Annotated[Text, Field(max_length=300)] = ""
    # For a curve: the input whose reading in each portion is looked up on it.
    signal: Annotated[Text, Field(max_length=30)] = ""

    @property
    def per_portion(self) -> bool:
        """Whether the analyst enters it for each portion."""
        return self.source in (Origin.READING, Origin.TYPED)

    @property
    def is_measured_apart(self) -> bool:
        """Whether it comes from another measurement, with that one's own uncertainty."""
        return self.source in (*SHARED, Origin.RESULT)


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
    # All readings on one instrument have the same error, as tare and gross on one balance do.
    shared_errors: StrictBool = False

    def inputs_from(self, *origins: Origin) -> list[Input]:
        """The inputs that have any of these origins, in the method's order."""
        return [item for item in self.inputs if item.source in origins]

    @property
    def columns(self) -> list[Input]:
        """What the analyst enters for each portion."""
        return [item for item in self.inputs if item.per_portion]

    @property
    def main_titre(self) -> Input | None:
        """The input that a result's `titre` serves. A shared stage has none."""
        return None

    def takes_less_than(self, symbol: str) -> bool:
        """Whether a reading such as "<0.01" is valid for that input."""
        return False

    @property
    def variants(self) -> tuple[str, ...]:
        """The answers that say what is measured, or one empty answer if nothing is asked."""
        return next(
            (question.answers for question in self.questions if question.names_result), ("",)
        )

    @property
    def has_variants(self) -> bool:
        return self.variants != ("",)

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


class SharedStage(Stage):
    """A stage that serves many results: a titre, a blank or a calibration curve.

    A curve's portions are its standards, and its formula gives each one's x.
    """

    key: Code = STANDARDISATION
    kind: Literal[Origin.TITRE, Origin.BLANK, Origin.CURVE] = Origin.TITRE
    # For a curve: the input that is its y.
    signal: Annotated[Text, Field(max_length=30)] = ""
    degree: Whole = Field(1, ge=1, le=2)
    # With no hours, it holds until its titrant batch expires.
    valid_hours: Annotated[Positive, Field(le=100_000)] | None = None
    # Judge the portions as results for the CRM, against the determination's limit.
    check_as_determination: StrictBool = False

    @property
    def meaning(self) -> tuple[object, ...]:
        """All that turns readings into its value. Versions that differ in it cannot share one."""
        inputs = {
            item.symbol: (item.unit, item.value if item.source == Origin.CONSTANT else None)
            for item in self.inputs
        }
        signal = [item.instrument for item in self.inputs if item.symbol == self.signal]
        return self.formula, self.unit, self.degree, inputs, signal


class Validated(Schema):
    """An error bound at P = 0.95, or an expanded uncertainty with its k, by level."""

    kind: Literal["error-bound", "expanded"]
    k: Positive = Decimal(2)
    levels: tuple[Level, ...] = Field(min_length=1, max_length=MAX_ROWS)


class Output(Schema):
    """One of several quantities that a determination gives. Its name is what CRMs certify."""

    symbol: Symbol
    name: Annotated[Name, Field(max_length=100)]
    # The determination's, if left out.
    unit: Unit | None = None
    formula: Annotated[Text, Field(max_length=MAX_FORMULA)]
    limits: tuple[Level, ...] = Field((), max_length=MAX_ROWS)
    components: tuple[Component, ...] = Field((), max_length=MAX_ROWS)
    range: Span = Span()
    detection_limit: Positive | None = None
    quantification_limit: Positive | None = None
    validated: Validated | None = None


class Determination(Stage):
    """The stage that gives a sample's result. Its range and limits are in the result's unit.

    With `outputs` it gives a result for each, and `Definition.stage` makes a stage of each.
    """

    formula: Annotated[Text, Field(max_length=MAX_FORMULA)] = ""
    # What a CRM must certify to serve as a control sample.
    component: Annotated[Text, Field(max_length=100)] = ""
    costly: StrictBool = False
    range: Span = Span()
    detection_limit: Positive | None = None
    quantification_limit: Positive | None = None
    crm_distance: Positive | None = None
    validated: Validated | None = None
    outputs: tuple[Output, ...] = Field((), max_length=MAX_ROWS)
    # With nothing to type: it is calculated for every sample that has its sources, unordered.
    automatic: StrictBool = False
    # Its interval is the image of its source's, and so not symmetric.
    asymmetric: StrictBool = False
    # A lot weights it by wet or by dry mass, or takes it as the moisture that gives the dry mass.
    # With "none" it describes only its own sample, and a lot leaves it out.
    in_lot: Literal["wet", "dry", "moisture", "none"] = "wet"

    @property
    def lacks_limit(self) -> bool:
        """Whether repeatability is to come from a limit that the laboratory has yet to set."""
        quantities = self.outputs or (self,)
        unset = any(not item.limits and not item.validated for item in quantities)
        return self.repeatability != "scatter" and unset

    @property
    def is_derived(self) -> bool:
        """Whether it has no readings of its own, and is calculated from other results."""
        return not self.columns

    @property
    def main_titre(self) -> Input | None:
        return next(iter(self.inputs_from(Origin.TITRE)), None)

    @property
    def variants(self) -> tuple[str, ...]:
        """The names of its outputs, or else the answers that say what is measured."""
        return tuple(output.name for output in self.outputs) or super().variants

    def takes_less_than(self, symbol: str) -> bool:
        """Only for a direct reading, by a method that has a detection limit."""
        return self.formula.strip() == symbol and bool(self.detection_limit)

    def linked_to(self, output: Output) -> list[Output]:
        """The outputs that share readings with this one, itself included, as a sieve's classes do.

        They are entered, continued and withdrawn together.
        """
        columns = {item.symbol for item in self.columns}
        readings = {other.name: self._symbols_of(other) & columns for other in self.outputs}
        reached, before = readings[output.name], None
        while reached != before:
            before = reached
            reached = reached.union(*(own for own in readings.values() if own & reached))
        return [o for o in self.outputs if o is output or readings[o.name] & reached]

    def stage_of(self, output: Output) -> "OutputStage":
        """The stage that gives one output. It has the inputs of all that are linked to it."""
        linked = self.linked_to(output)
        symbols = set().union(*map(self._symbols_of, linked))
        known = symbols | {component.symbol for component in output.components}
        own: dict[str, Any] = dict(output) | {
            "name": self.name,
            "unit": self.unit if output.unit is None else output.unit,
            "component": output.name,
            "linked": tuple(other.name for other in linked),
            "inputs": tuple(item for item in self.inputs if item.symbol in symbols),
            "correlations": tuple(pair for pair in self.correlations if {*pair[:2]} <= known),
            "guidance": tuple(rule for rule in self.guidance if rule.symbol in symbols),
            "outputs": (),
        }
        return OutputStage.model_construct(**(dict(self) | own))

    def _symbols_of(self, output: Output) -> set[str]:
        try:
            names = set(parse(output.formula).names)
        except InputError:  # A draft may have errors, which `checks` names.
            return set()
        names |= {item.signal for item in self.inputs if item.symbol in names}
        return (names | {item.influence for item in self.inputs if item.symbol in names}) - {""}


class OutputStage(Determination):
    """One output as a stage of its own. Its `component` is the output's name."""

    # The names of the outputs that share its readings, its own included.
    linked: tuple[str, ...] = ()

    def variant(self, answers: Mapping[str, str]) -> str:
        return self.component

    def takes_less_than(self, symbol: str) -> bool:
        return self.formula.strip() == symbol and len(self.linked) == 1
