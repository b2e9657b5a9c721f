"""What must hold before a definition is published."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message
from labuncert.metrology import units
from labuncert.metrology.combination import check_correlations
from labuncert.metrology.dimensions import check_units
from labuncert.metrology.errors import FormulaError, InputError
from labuncert.metrology.formula import parse
from labuncert.metrology.parser import is_name

from .definition import Definition, Determination, Input, Level, Origin, Span, Stage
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


def faults(definition: Definition) -> list[Fault]:
    """The errors and doubts in all stages of a definition."""
    all_faults: list[Fault] = []
    for stage in definition.stages.values():
        _Checker(definition, stage, all_faults).run()
    return all_faults


def errors(definition: Definition) -> list[Fault]:
    """The faults that stop a definition from being published."""
    return [fault for fault in faults(definition) if not fault.doubt]


@dataclass
class _Checker:
    definition: Definition
    stage: Stage
    faults: list[Fault]
    sound: bool = field(default=True, init=False)

    @contextmanager
    def at(self, part: str) -> Iterator[None]:
        where, count = f"{_(self.stage.name)}, {part}", len(self.faults)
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
            self.symbols()
        for item in stage.inputs:
            with self.at(item.symbol):
                self.input(item)
        with self.at(_("formula")):
            self.formula()
        with self.at(_("limits")):
            _check_levels(stage.limits)
        for component in stage.components:
            with self.at(component.symbol):
                _check_levels(component.levels)
        with self.at(_("correlations")):
            self.correlations()
        with self.at(_("guidance")):
            for rule in stage.guidance:
                if rule.symbol not in [item.symbol for item in stage.inputs]:
                    raise Refused(_("“%(name)s” is not one of the inputs."), name=rule.symbol)
                _require_not_empty(rule.when, rule.expect)
        with self.at(_("questions")):
            if len({question.text for question in stage.questions}) < len(stage.questions):
                raise Refused(_("Each question may be asked only once."))
            if sum(question.names_result for question in stage.questions) > 1:
                raise Refused(_("Only one question can say what is measured."))
        if isinstance(stage, Determination):
            with self.at(_("titre")):
                self.titre(stage)
            with self.at(_("range")):
                self.range(stage)
            with self.at(_("validated figures")):
                if stage.validated:
                    _check_levels(stage.validated.levels)

    def symbols(self) -> None:
        stage = self.stage
        names = [item.symbol for item in stage.inputs] + [c.symbol for c in stage.components]
        for name, count in Counter(names).items():
            if not is_name(name):
                raise Refused(_("“%(name)s” cannot be the name of an input."), name=name)
            if count > 1:
                raise Refused(_("The symbol %(name)s is used twice."), name=name)
        if not stage.columns:
            raise Refused(_("At least one input must be a reading or a typed result."))

    def input(self, item: Input) -> None:
        units.parse_unit(item.unit)
        _require_not_empty(item.plausible)
        if item.source == Origin.READING and not item.instrument:
            raise Refused(_("Name the kind of instrument that it is read on."))
        if item.instrument != " ".join(item.instrument.lower().split()):
            raise Refused(_("Write the kind of instrument in lower case, as instruments have it."))
        if item.source == Origin.CRM and not item.component:
            raise Refused(_("Name the component that the CRM certifies."))
        if item.source == Origin.CONSTANT and item.value is None:
            raise Refused(_("A constant needs a value."))
        if item.uncertainty and item.source in (Origin.READING, Origin.CRM, Origin.TITRE):
            raise Refused(_("Its uncertainty comes from its certificate or titre, not from here."))
        if item.influence and item.influence not in [other.symbol for other in self.stage.inputs]:
            raise Refused(_("“%(name)s” is not one of the inputs."), name=item.influence)
        if item.source == Origin.TITRE and not isinstance(self.stage, Determination):
            raise Refused(_("Only the determination can use the titre."))

    def formula(self) -> None:
        stage = self.stage
        formula = parse(stage.formula)
        formula.require_names([item.symbol for item in stage.inputs])
        used = [*formula.names, *(item.influence for item in stage.inputs)]
        if unused := [item.symbol for item in stage.inputs if item.symbol not in used]:
            raise Refused(_("It does not use %(names)s."), names=", ".join(unused))
        if not self.sound:
            return
        with_components(stage.formula, [component.symbol for component in stage.components])
        missing = check_units(formula, {i.symbol: i.unit for i in stage.inputs}, stage.unit)
        if missing != 1:
            message = _(
                "The units suggest that a factor of %(factor)s is missing. Ignore this if a "
                "number in the formula is a dilution."
            ) % {"factor": f"{missing:g}"}
            self.faults.append(Fault(f"{_(stage.name)}, {_('formula')}", message, doubt=True))

    def correlations(self) -> None:
        stage = self.stage
        spreads = {c.symbol: c.dof for c in stage.components} | {
            item.symbol: item.uncertainty and item.uncertainty.dof for item in stage.inputs
        }
        check_correlations([(a, b, float(r)) for a, b, r in stage.correlations], spreads)
        linked = {name for a, b, _r in stage.correlations for name in (a, b)}
        if any(item.symbol in linked for item in stage.inputs_from(Origin.TITRE)):
            raise Refused(_("The titre cannot be correlated with another input."))
        if any(spreads[name] for name in linked) and not self.definition.coverage_factor:
            raise Refused(
                _(
                    "Welch–Satterthwaite does not hold for correlated inputs with finite degrees "
                    "of freedom. Fix the coverage factor k."
                )
            )

    def titre(self, stage: Determination) -> None:
        standardisation, uses = self.definition.standardisation, stage.inputs_from(Origin.TITRE)
        if len(uses) != bool(standardisation):
            raise Refused(_("A method with a standardisation uses its titre once; others do not."))
        if (
            standardisation
            and units.size_of(standardisation.unit)[0] != units.size_of(uses[0].unit)[0]
        ):
            raise Refused(_("Its unit does not agree with that of the standardisation."))
        if stage.crm_distance or (standardisation and standardisation.check_as_determination):
            crms = standardisation.inputs_from(Origin.CRM) if standardisation else []
            if not crms:
                raise Refused(
                    _("Checks against the titre's CRM need a CRM in the standardisation.")
                )
            units.convert(Decimal(1), crms[0].unit, stage.unit)

    def range(self, stage: Determination) -> None:
        _require_not_empty(stage.range)
        detection, quantification = stage.detection_limit, stage.quantification_limit
        if detection and quantification and detection > quantification:
            raise Refused(_("The detection limit is above the quantification limit."))


def _require_not_empty(*spans: Span) -> None:
    for span in spans:
        if span.interval.is_empty:
            raise Refused(_("No value is %(interval)s."), interval=span.interval)


def _check_levels(levels: Sequence[Level]) -> None:
    _require_not_empty(*levels)
    if not all(level.value for level in levels):
        raise Refused(_("The number must be above zero."))
    for a, b in combinations((level.interval for level in levels), 2):
        if not (a.precedes(b) or b.precedes(a)):
            raise Refused(_("Two levels overlap. A boundary may belong to only one of them."))
