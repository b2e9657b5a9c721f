"""The rules that each part of a stage must keep. `checks` applies them, and says where."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations

from django.utils.translation import gettext as _

from labuncert.core.errors import Refused
from labuncert.metrology import units
from labuncert.metrology.combination import check_correlations
from labuncert.metrology.parser import is_name

from .definition import Definition
from .levels import Level, Span
from .stages import DETERMINATION, Determination, Input, Origin, SharedStage, Stage


def check_symbols(stage: Stage) -> None:
    """Refuse symbols that are no names or are used twice, and a stage with nothing to measure."""
    names = [item.symbol for item in stage.inputs] + [c.symbol for c in stage.components]
    for name, count in Counter(names).items():
        if not is_name(name):
            raise Refused(_("“%(name)s” cannot be the name of an input."), name=name)
        if count > 1:
            raise Refused(_("The symbol %(name)s is used twice."), name=name)
    if not stage.columns and not stage.inputs_from(Origin.RESULT):
        raise Refused(_("At least one input must be a reading or a typed result."))


def check_input(item: Input, stage: Stage) -> None:
    """Refuse an input that lacks what its source needs, or has what it forbids."""
    units.parse_unit(item.unit)
    require_not_empty(item.plausible)
    if item.source == Origin.READING and not item.instrument:
        raise Refused(_("Name the kind of instrument that it is read on."))
    if item.instrument != " ".join(item.instrument.lower().split()):
        raise Refused(_("Write the kind of instrument in lower case, as instruments have it."))
    if item.source == Origin.CRM and not item.component:
        raise Refused(_("Name the component that the CRM certifies."))
    if item.source == Origin.CONSTANT and item.value is None:
        raise Refused(_("A constant needs a value."))
    if item.uncertainty and (item.source in (Origin.READING, Origin.CRM) or item.is_measured_apart):
        raise Refused(_("Its uncertainty comes from its certificate or titre, not from here."))
    if item.influence and item.influence not in [other.symbol for other in stage.inputs]:
        raise Refused(_("“%(name)s” is not one of the inputs."), name=item.influence)
    if item.source in (Origin.RESULT, Origin.CURVE) and isinstance(stage, SharedStage):
        raise Refused(_("Only the determination can use a curve or another result."))
    if item.source == Origin.CURVE:
        _check_signal(item.signal, stage)


def _check_signal(symbol: str, stage: Stage) -> None:
    if symbol not in [item.symbol for item in stage.columns]:
        raise Refused(_("Name the curve's signal: an input that is read for each portion."))


def check_shared(stage: SharedStage, definition: Definition) -> None:
    """Refuse a titre, blank or curve whose rules do not suit its kind."""
    keys = [other.key for other in definition.shared_stages]
    if stage.key == DETERMINATION or keys.count(stage.key) > 1:
        raise Refused(_("Another stage has the key “%(key)s”."), key=stage.key)
    if stage.kind != Origin.TITRE and not stage.valid_hours:
        raise Refused(_("Say for how many hours a blank or curve holds."))
    if stage.check_as_determination and stage.kind != Origin.TITRE:
        raise Refused(_("Only a titre can be checked as results for its CRM."))
    if stage.check_as_determination and not stage.inputs_from(Origin.CRM):
        raise Refused(_("Checks against the titre's CRM need a CRM in the standardisation."))
    if stage.kind == Origin.CURVE:
        _check_signal(stage.signal, stage)
        if stage.portions < stage.degree + 2:
            raise Refused(_("This curve needs %(n)s or more standards."), n=stage.degree + 2)
        if stage.limits or stage.repeatability != "scatter":
            raise Refused(_("A curve has no repeatability limit: its residuals show its scatter."))


def check_built_on(stage: Determination) -> None:
    """Refuse rules that do not suit a method with no readings, or that suit only one."""
    if stage.is_derived:
        fixed = stage.inputs_from(Origin.RESULT, Origin.CONSTANT)
        if len(fixed) < len(stage.inputs) or stage.questions or stage.portions != 1:
            raise Refused(
                _(
                    "A method with no readings takes only results and constants, has one "
                    "portion, and asks no questions."
                )
            )
        if stage.limits:
            raise Refused(_("A method with no readings has no repeatability limit."))
    elif stage.automatic or stage.asymmetric:
        raise Refused(_("Only a method with no readings can be automatic or asymmetric."))
    if stage.asymmetric and not stage.outputs:
        uncertain = [i for i in stage.inputs if i.uncertainty and i.uncertainty.value]
        further = uncertain or stage.components or stage.validated or stage.limits
        if len(stage.inputs_from(Origin.RESULT)) != 1 or further:
            raise Refused(_("An asymmetric interval needs one result, and all else exact."))
    if stage.in_lot == "moisture" and (stage.unit != "%" or stage.has_variants):
        raise Refused(_("A lot's moisture must be one quantity, in per cent."))


def check_correlated(stage: Stage, definition: Definition) -> None:
    """Refuse correlations that cannot hold, or that the budget cannot take."""
    components = [c for part in getattr(stage, "outputs", ()) or [stage] for c in part.components]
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
    if any(spreads[name] for name in linked) and not definition.coverage_factor:
        raise Refused(
            _(
                "Welch–Satterthwaite does not hold for correlated inputs with finite degrees "
                "of freedom. Fix the coverage factor k."
            )
        )


def check_titre(stage: Determination, definition: Definition) -> None:
    """Refuse checks against a titre's CRM that cannot be made."""
    checked = [s for s in definition.shared_stages if s.check_as_determination]
    if checked and stage.outputs:
        raise Refused(_("Only a titre of a method with one output can be checked as results."))
    if stage.crm_distance and not stage.main_titre:
        raise Refused(_("Checks against the titre's CRM need a CRM in the standardisation."))
    titres = [s for s in definition.shared_stages if s.kind == Origin.TITRE]
    for titre in titres if stage.crm_distance else checked:
        crms = titre.inputs_from(Origin.CRM)
        if crms:
            units.convert(Decimal(1), crms[0].unit, stage.unit)
        elif len(titres) == 1 and stage.crm_distance:
            raise Refused(_("Checks against the titre's CRM need a CRM in the standardisation."))


def check_range(stage: Determination) -> None:
    """Refuse an empty range, and lowest limits in the wrong order."""
    require_not_empty(stage.range)
    detection, quantification = stage.detection_limit, stage.quantification_limit
    if detection and quantification and detection > quantification:
        raise Refused(_("The detection limit is above the quantification limit."))


def require_not_empty(*spans: Span) -> None:
    """Refuse an interval that holds no value."""
    for span in spans:
        if span.interval.is_empty:
            raise Refused(_("No value is %(interval)s."), interval=span.interval)


def check_levels(levels: Sequence[Level]) -> None:
    """Refuse levels that are empty, zero or overlapping."""
    require_not_empty(*levels)
    if not all(level.value for level in levels):
        raise Refused(_("The number must be above zero."))
    for a, b in combinations((level.interval for level in levels), 2):
        if not (a.precedes(b) or b.precedes(a)):
            raise Refused(_("Two levels overlap. A boundary may belong to only one of them."))
