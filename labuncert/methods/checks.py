"""What must hold before a definition is published."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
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

from . import links
from .definition import FORMAT, FORMAT_2, Definition
from .levels import Level, Span
from .stages import DETERMINATION, Determination, Input, Origin, OutputStage, SharedStage, Stage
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
            self.symbols()
        for item in stage.inputs:
            with self.at(item.symbol):
                self.input(item)
        if isinstance(stage, Determination) and stage.outputs:
            with self.at(_("outputs")):
                self.outputs(stage)
        else:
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
        if isinstance(stage, SharedStage):
            with self.at(_("stage")):
                self.shared(stage)
        if isinstance(stage, Determination):
            with self.at(_("results that it uses")):
                self.built_on(stage)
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
        if not stage.columns and not stage.inputs_from(Origin.RESULT):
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
        if item.uncertainty and (
            item.source in (Origin.READING, Origin.CRM) or item.is_measured_apart
        ):
            raise Refused(_("Its uncertainty comes from its certificate or titre, not from here."))
        if item.influence and item.influence not in [other.symbol for other in self.stage.inputs]:
            raise Refused(_("“%(name)s” is not one of the inputs."), name=item.influence)
        if item.source in (Origin.RESULT, Origin.CURVE) and isinstance(self.stage, SharedStage):
            raise Refused(_("Only the determination can use a curve or another result."))
        if item.source == Origin.CURVE:
            self.signal(item.signal)

    def signal(self, symbol: str) -> None:
        if symbol not in [item.symbol for item in self.stage.columns]:
            raise Refused(_("Name the curve's signal: an input that is read for each portion."))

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

    def shared(self, stage: SharedStage) -> None:
        keys = [other.key for other in self.definition.shared_stages]
        if stage.key == DETERMINATION or keys.count(stage.key) > 1:
            raise Refused(_("Another stage has the key “%(key)s”."), key=stage.key)
        if stage.kind != Origin.TITRE and not stage.valid_hours:
            raise Refused(_("Say for how many hours a blank or curve holds."))
        if stage.check_as_determination and stage.kind != Origin.TITRE:
            raise Refused(_("Only a titre can be checked as results for its CRM."))
        if stage.check_as_determination and not stage.inputs_from(Origin.CRM):
            raise Refused(_("Checks against the titre's CRM need a CRM in the standardisation."))
        if stage.kind == Origin.CURVE:
            self.signal(stage.signal)
            if stage.portions < stage.degree + 2:
                raise Refused(_("This curve needs %(n)s or more standards."), n=stage.degree + 2)
            if stage.limits or stage.repeatability != "scatter":
                raise Refused(
                    _("A curve has no repeatability limit: its residuals show its scatter.")
                )

    def built_on(self, stage: Determination) -> None:
        if stage.is_derived:
            fixed = stage.inputs_from(Origin.RESULT, Origin.CONSTANT)
            if len(fixed) < len(stage.inputs) or stage.questions or stage.portions != 1:
                raise Refused(
                    _(
                        "A method with no readings takes only results and constants, has one "
                        "portion, and asks no questions."
                    )
                )
        elif stage.automatic or stage.asymmetric:
            raise Refused(_("Only a method with no readings can be automatic or asymmetric."))
        if stage.asymmetric and not stage.outputs:
            uncertain = [i for i in stage.inputs if i.uncertainty and i.uncertainty.value]
            further = uncertain or stage.components or stage.validated or stage.limits
            if len(stage.inputs_from(Origin.RESULT)) != 1 or further:
                raise Refused(_("An asymmetric interval needs one result, and all else exact."))
        if stage.in_lot == "moisture" and (stage.unit != "%" or stage.has_variants):
            raise Refused(_("A lot's moisture must be one quantity, in per cent."))

    def correlations(self) -> None:
        stage = self.stage
        components = [
            c for part in getattr(stage, "outputs", ()) or [stage] for c in part.components
        ]
        spreads = {c.symbol: c.dof for c in components} | {
            item.symbol: item.uncertainty and item.uncertainty.dof for item in stage.inputs
        }
        check_correlations([(a, b, float(r)) for a, b, r in stage.correlations], spreads)
        linked = {name for a, b, _r in stage.correlations for name in (a, b)}
        if any(item.symbol in linked and item.is_measured_apart for item in stage.inputs):
            raise Refused(_("A titre, blank, curve or result cannot be given a correlation."))
        readings = {item.symbol for item in stage.inputs_from(Origin.READING)}
        if stage.shared_errors and linked & readings:
            raise Refused(_("Readings that share their instrument's error need no correlation."))
        if any(spreads[name] for name in linked) and not self.definition.coverage_factor:
            raise Refused(
                _(
                    "Welch–Satterthwaite does not hold for correlated inputs with finite degrees "
                    "of freedom. Fix the coverage factor k."
                )
            )

    def titre(self, stage: Determination) -> None:
        checked = [s for s in self.definition.shared_stages if s.check_as_determination]
        if checked and stage.outputs:
            raise Refused(_("Only a titre of a method with one output can be checked as results."))
        if stage.crm_distance and not stage.main_titre:
            raise Refused(_("Checks against the titre's CRM need a CRM in the standardisation."))
        titres = [s for s in self.definition.shared_stages if s.kind == Origin.TITRE]
        for titre in titres if stage.crm_distance else checked:
            crms = titre.inputs_from(Origin.CRM)
            if crms:
                units.convert(Decimal(1), crms[0].unit, stage.unit)
            elif len(titres) == 1 and stage.crm_distance:
                raise Refused(
                    _("Checks against the titre's CRM need a CRM in the standardisation.")
                )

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
