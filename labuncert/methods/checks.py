"""What must hold before a definition is published."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message
from labuncert.metrology import units
from labuncert.metrology.dimensions import check_units
from labuncert.metrology.errors import FormulaError, InputError
from labuncert.metrology.formula import parse

from . import links, rules
from .definition import FORMAT, FORMAT_2, Definition
from .levels import Span
from .stages import Determination, OutputStage, SharedStage, Stage
from .uncertainty import with_components


@dataclass(frozen=True)
class Fault:
    """An error or doubt in a definition. For one in a formula, `position` says where."""

    where: str
    message: str
    formula: str = ""
    position: int = 0
    # A doubt is shown, but does not stop publishing.
    doubt: bool = False

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


def faults(definition: Definition, others: Mapping[str, Definition] | None = None) -> list[Fault]:
    """The errors and doubts in a definition.

    `others` are the published methods by code: those that it may use, and that may use it.
    """
    all_faults: list[Fault] = []
    for stage in (*definition.shared_stages, definition.determination):
        _Checker(definition, stage, all_faults).run()
    if not any(not fault.doubt for fault in all_faults):
        for stage in definition.results.values():
            if isinstance(stage, OutputStage):
                _Checker(definition, stage, all_faults).run()
    if definition.format == FORMAT and definition.joins_titres:
        message = _("Several titres in one chain need the format %(format)s.") % {
            "format": FORMAT_2
        }
        all_faults.append(Fault(_("titre"), message))
    all_faults += (Fault(*fault) for fault in links.faults(definition, others or {}))
    return all_faults


def errors(definition: Definition, others: Mapping[str, Definition] | None = None) -> list[Fault]:
    """The faults that stop a definition from being published."""
    return [fault for fault in faults(definition, others) if not fault.doubt]


@dataclass
class _Checker:
    definition: Definition
    stage: Stage
    faults: list[Fault]
    sound: bool = field(default=True, init=False)

    @property
    def title(self) -> str:
        stage = self.stage
        return _(stage.component if isinstance(stage, OutputStage) else stage.name)

    @contextmanager
    def at(self, part: str) -> Iterator[None]:
        where, count = f"{self.title}, {part}", len(self.faults)
        try:
            yield
        except FormulaError as error:
            self.faults.append(
                Fault(where, error_message(error), self.stage.formula, error.position)
            )
        except InputError as error:
            self.faults.append(Fault(where, error_message(error)))
        except ValidationError as error:
            self.faults.append(Fault(where, " ".join(error.messages)))
        self.sound &= len(self.faults) == count

    def run(self) -> None:
        stage = self.stage
        with self.at(_("unit")):
            units.parse_unit(stage.unit)
        with self.at(_("inputs")):
            rules.check_symbols(stage)
        for item in stage.inputs:
            with self.at(item.symbol):
                rules.check_input(item, stage)
        if isinstance(stage, Determination) and stage.outputs:
            with self.at(_("outputs")):
                self.outputs(stage)
        else:
            with self.at(_("formula")):
                self.formula()
        with self.at(_("limits")):
            rules.check_levels(stage.limits)
        for component in stage.components:
            with self.at(component.symbol):
                rules.check_levels(component.levels)
        with self.at(_("correlations")):
            rules.check_correlated(stage, self.definition)
        with self.at(_("guidance")):
            for rule in stage.guidance:
                if rule.symbol not in [item.symbol for item in stage.inputs]:
                    raise Refused(_("“%(name)s” is not one of the inputs."), name=rule.symbol)
                rules.require_not_empty(rule.when, rule.expect)
        with self.at(_("questions")):
            if len({question.text for question in stage.questions}) < len(stage.questions):
                raise Refused(_("Each question may be asked only once."))
            if sum(question.names_result for question in stage.questions) > 1:
                raise Refused(_("Only one question can say what is measured."))
        if isinstance(stage, SharedStage):
            with self.at(_("stage")):
                rules.check_shared(stage, self.definition)
        if isinstance(stage, Determination):
            with self.at(_("results that it uses")):
                rules.check_built_on(stage)
            with self.at(_("titre")):
                rules.check_titre(stage, self.definition)
            with self.at(_("range")):
                rules.check_range(stage)
            with self.at(_("validated figures")):
                if stage.validated:
                    rules.check_levels(stage.validated.levels)

    def formula(self) -> None:
        stage = self.stage
        formula = parse(stage.formula)
        formula.require_names([item.symbol for item in stage.inputs])
        signals = {getattr(stage, "signal", ""), *(item.signal for item in stage.inputs)}
        if direct := sorted(signals & {*formula.names}):
            raise Refused(
                _("%(name)s is a curve's signal, and no part of the formula."), name=direct[0]
            )
        if not isinstance(stage, OutputStage):
            self.all_used({*formula.names, *signals})
        if not self.sound:
            return
        with_components(stage.formula, [component.symbol for component in stage.components])
        missing = check_units(formula, {i.symbol: i.unit for i in stage.inputs}, stage.unit)
        if missing != 1:
            message = _(
                "The units suggest that a factor of %(factor)s is missing. Ignore this if a "
                "number in the formula is a dilution."
            ) % {"factor": f"{missing:g}"}
            self.faults.append(Fault(f"{self.title}, {_('formula')}", message, doubt=True))

    def all_used(self, names: set[str]) -> None:
        used = names | {item.influence for item in self.stage.inputs}
        if unused := [item.symbol for item in self.stage.inputs if item.symbol not in used]:
            raise Refused(_("It does not use %(names)s."), names=", ".join(unused))

    def outputs(self, stage: Determination) -> None:
        figures = stage.limits, stage.components, stage.validated, stage.range != Span()
        lowest = stage.detection_limit, stage.quantification_limit
        if any((stage.formula, stage.component, *figures, *lowest)):
            raise Refused(
                _("With outputs, the formula, limits, range and uncertainty belong to each output.")
            )
        if any(question.names_result for question in stage.questions):
            raise Refused(_("The outputs say what is measured, so no question can."))
        if len({output.name.casefold() for output in stage.outputs}) < len(stage.outputs):
            raise Refused(_("Each output needs a name of its own."))
        for output in stage.outputs:
            try:
                parse(output.formula).require_names([item.symbol for item in stage.inputs])
            except FormulaError as error:
                where = f"{_(output.name)}, {_('formula')}"
                self.faults.append(
                    Fault(where, error_message(error), output.formula, error.position)
                )
                return
        parts = self.definition.results.values()
        self.all_used({item.symbol for part in parts for item in part.inputs})
        if len({part.is_derived for part in parts}) > 1:
            raise Refused(_("Either every output uses a reading, or none does."))
