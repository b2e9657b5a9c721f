"""What the editor and a version's page show about a definition."""

from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

from .. import checks, outline
from ..definition import Definition
from ..selectors import methods_in_use, published_definitions
from ..stages import Origin, Output, Stage
from ..trial import Figures, try_out


def preview(definition: Definition, figures: Figures) -> dict[str, Any]:
    """Faults, and each stage's and output's formula, rules and trial calculation."""
    faults = checks.faults(definition, published_definitions())
    sound = all(fault.doubt for fault in faults)
    trials = try_out(definition, figures) if sound else {}
    whole = definition.determination
    stages = [
        _formula(stage)
        | {
            "inputs": [(item, outline.source(item)) for item in stage.inputs],
            "rules": outline.stage_lines(stage),
            "trial": trials.get(name),
        }
        for name, stage in definition.stages.items()
    ]
    stages += [
        _formula(output)
        | {
            "rules": outline.output_lines(output, whole),
            "trial": trials.get(definition.stage_name_of(output.name)),
        }
        for output in whole.outputs
    ]
    return {"faults": faults, "sound": sound, "stages": stages}


def _formula(part: Stage | Output) -> dict[str, Any]:
    try:
        formula = parse(part.formula)
        derivatives = [(name, derivative(formula, name)) for name in formula.names]
    except FormulaError:
        derivatives = []
    return {"title": outline.title(part), "stage": part, "derivatives": derivatives}


class Link(NamedTuple):
    """Something of another method that an input can be taken from."""

    source: Origin
    value: str
    label: str
    name: str
    unit: str


def offered_links(own_code: str) -> list[Link]:
    """The titres, blanks, curves and results of the other methods in use."""
    links = []
    methods = methods_in_use().exclude(code=own_code)
    for other in (method.current.definition for method in methods if method.current):
        method = _(other.name)
        for shared in other.shared_stages:
            value, name = f"{other.code}/{shared.key}", _(shared.name)
            links.append(Link(shared.kind, value, f"{method}: {name}", name, shared.unit))
        for variant in other.determination.variants:
            stage = other.stage_of(variant)
            value, name = f"{other.code}/{variant}", _(variant or stage.name)
            label = f"{method}: {name}" if variant else method
            links.append(Link(Origin.RESULT, value, label, name, stage.unit))
    return sorted(links, key=lambda link: link.label)
