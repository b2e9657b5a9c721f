"""What a method takes from other stages and methods, and whether that holds together."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter

from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message
from labuncert.metrology import units
from labuncert.metrology.errors import InputError

from .definition import Definition
from .stages import DETERMINATION, SHARED, Input, Origin, SharedStage, Stage

# How many measurements may stand one on another, from a titre to the last result.
MAX_DEPTH = 6

Methods = Mapping[str, Definition]
# A method's code, and the name of a stage as it is written.
_Node = tuple[str, str]


def source_stage(item: Input, own: Definition, others: Methods) -> Stage:
    """The stage that gives an input which is measured apart. Refuses one that is missing."""
    if item.source == Origin.RESULT and not item.method:
        raise Refused(_("Name the method whose result it is."))
    method = own if item.method in (None, own.code) else others.get(item.method or "")
    if method is None:
        raise Refused(_("No published method has the code “%(code)s”."), code=item.method)
    if item.source == Origin.RESULT:
        if item.output not in method.determination.variants:
            raise Refused(
                _("%(code)s has no quantity “%(name)s”. It gives: %(names)s."),
                code=method.code,
                name=item.output,
                names=", ".join(method.determination.variants) or _("one, with no name"),
            )
        return method.stage_of(item.output)
    stage = method.stages.get(item.stage)
    if not isinstance(stage, SharedStage) or stage.kind != item.source:
        raise Refused(
            _("%(code)s has no stage “%(key)s” of this kind."), code=method.code, key=item.stage
        )
    return stage


def faults(definition: Definition, others: Methods) -> Iterator[tuple[str, str]]:
    """Each fault's place and text: in its own links, and in those that it would break."""
    methods = {**others, definition.code: definition}
    sound = True
    for method in methods.values():
        for stage, item in _links(method):
            concerned = definition.code in (method.code, item.method)
            if concerned and (fault := _fault(item, stage, method, methods)):
                own = method is definition
                where = (
                    _(stage.name) if own else _("%(code)s, which uses it") % {"code": method.code}
                )
                sound = False
                yield f"{where}, {item.symbol}", fault
    used = {
        item.stage
        for _stage, item in _links(definition)
        if item.source in SHARED and item.method in (None, definition.code)
    }
    for shared in definition.shared_stages:
        if shared.key not in used:
            yield _(shared.name), _("No input of the method uses this stage.")
    if sound and (fault := _chain_fault(methods)):
        yield _("The chain"), fault


def _links(method: Definition) -> list[tuple[Stage, Input]]:
    stages = method.stages.values()
    return [(stage, item) for stage in stages for item in stage.inputs if item.is_measured_apart]


def _fault(item: Input, stage: Stage, method: Definition, methods: Methods) -> str:
    try:
        source = source_stage(item, method, methods)
        if source.unit != item.unit:
            units.convert(Decimal(1), source.unit, item.unit)
        if isinstance(source, SharedStage) and source.kind == Origin.CURVE:
            _require_same_signal(source, stage, item)
    except InputError as error:
        return error_message(error)
    except Refused as error:
        return " ".join(error.messages)
    return ""


def _require_same_signal(curve: SharedStage, stage: Stage, item: Input) -> None:
    signals = [i for i in curve.inputs if i.symbol == curve.signal]
    signals += [i for i in stage.inputs if i.symbol == item.signal]
    if len({(signal.unit, signal.instrument) for signal in signals}) > 1:
        raise Refused(_("The signal needs the same unit and kind of instrument as on the curve."))


def _chain_fault(methods: Methods) -> str:
    """Name a cycle, or a chain that is too deep."""
    uses: dict[_Node, set[_Node]] = {}
    for code, method in methods.items():
        for name, stage in method.stages.items():
            uses[code, name] = {
                (item.method or code, DETERMINATION if item.source == Origin.RESULT else item.stage)
                for item in stage.inputs
                if item.is_measured_apart
            }
    longest: dict[_Node, list[_Node]] = {}
    try:
        for node in TopologicalSorter(uses).static_order():
            below = (longest[other] for other in sorted(uses.get(node, ())))
            longest[node] = [*max(below, key=len, default=[]), node]
    except CycleError as error:
        return _("It would be built on itself: %(chain)s.") % {"chain": _named(error.args[1])}
    deepest = max(longest.values(), key=len)
    if len(deepest) > MAX_DEPTH:
        names = {"chain": _named(deepest), "limit": MAX_DEPTH}
        return _("A chain may have %(limit)s steps, and this has more: %(chain)s.") % names
    return ""


def _named(chain: list[_Node]) -> str:
    return " → ".join(code if name == DETERMINATION else f"{code} ({name})" for code, name in chain)
