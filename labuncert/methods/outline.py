"""A definition as labelled lines: for its page, its history and comparing versions."""

from collections.abc import Iterable, Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.templatetags.figures import number
from labuncert.core.templatetags.records import translated
from labuncert.registry.statements import DISTRIBUTIONS, describe

from .definition import Definition
from .levels import Level, Span
from .stages import (
    SHARED,
    STANDARDISATION,
    Determination,
    Input,
    Origin,
    Output,
    SharedStage,
    Stage,
)

KINDS = {
    Origin.TITRE: gettext_lazy("Standardisation"),
    Origin.BLANK: gettext_lazy("Blank"),
    Origin.CURVE: gettext_lazy("Calibration curve"),
}
DEGREES = {1: gettext_lazy("A straight line"), 2: gettext_lazy("A parabola")}
IN_LOT = {
    "wet": gettext_lazy("Weighted by wet mass"),
    "dry": gettext_lazy("Weighted by dry mass"),
    "moisture": gettext_lazy("The moisture that gives the dry mass"),
}
ORIGINS = {
    Origin.READING: gettext_lazy("Read on an instrument"),
    Origin.TYPED: gettext_lazy("Typed for each portion"),
    Origin.CRM: gettext_lazy("A CRM's certified value"),
    Origin.TITRE: gettext_lazy("A titre"),
    Origin.PARAMETER: gettext_lazy("A parameter of the sample"),
    Origin.CONSTANT: gettext_lazy("A constant"),
    Origin.BLANK: gettext_lazy("A blank"),
    Origin.CURVE: gettext_lazy("Read off a curve"),
    Origin.RESULT: gettext_lazy("Another result of the sample"),
}
REPEATABILITY = {
    "scatter": gettext_lazy("From the portions' scatter"),
    "limit": gettext_lazy("From the limit"),
    "limit-mean": gettext_lazy("From the limit, for the mean"),
}
WAYS = {
    "budget": gettext_lazy("The budget, from certificates"),
    "error-bound": gettext_lazy("A validated error bound, P = 0.95"),
    "expanded": gettext_lazy("A validated expanded uncertainty"),
}


def outline(definition: Definition) -> dict[str, str]:
    """A whole definition as texts by label."""
    lines = general(definition) | {_("Code"): definition.code, _("File format"): definition.format}
    lines[_("Stages")] = _joined(map(title, definition.stages.values()))
    for stage in definition.stages.values():
        inputs = {
            item.symbol: _joined([_(item.name), item.unit, source(item)]) for item in stage.inputs
        }
        own = _formula(stage) | {_("Inputs"): _joined(inputs)} | inputs | stage_lines(stage)
        lines |= {f"{title(stage)}: {label}": text for label, text in own.items()}
    whole = definition.determination
    for output in whole.outputs:
        own = _formula(output) | output_lines(output, whole)
        lines |= {f"{title(output)}: {label}": text for label, text in own.items()}
    return lines


def title(part: Stage | Output) -> str:
    """The heading of a stage or output. No two in a sound method have the same."""
    if isinstance(part, Output):
        return f"{_('Output')} “{_(part.name)}”"
    if not isinstance(part, SharedStage):
        return _("Determination")
    plain = STANDARDISATION if part.kind == Origin.TITRE else part.kind
    return str(KINDS[part.kind]) + ("" if part.key == plain else f" ({part.key})")


def _formula(part: Stage | Output) -> dict[str, str]:
    if part.formula:
        return {_("Formula"): f"{part.symbol} = {part.formula}"}
    return {_("Symbol"): part.symbol}


def differences(old: Definition, new: Definition) -> list[tuple[str, str, str]]:
    """The lines of two outlines that differ, each as (label, old text, new text)."""
    was, now = outline(old), outline(new)
    pairs = ((label, was.get(label, ""), now.get(label, "")) for label in now | was)
    return [(label, before, after) for label, before, after in pairs if before != after]


def general(definition: Definition) -> dict[str, str]:
    """The lines that belong to no one stage, by label."""
    k = definition.coverage_factor
    return {
        _("Name"): _(definition.name),
        _("Reference"): translated(definition.reference),
        _("Description"): translated(definition.description),
        _("Coverage"): f"k = {number(k)}" if k else f"p = {number(definition.probability)}",
        _("Rounding of U"): _("upwards") if definition.round_up else _("to the nearest"),
    }


def source(item: Input) -> str:
    """Where an input comes from, with its uncertainty and plausible values, as text."""
    own = item.uncertainty
    return _joined(
        [
            str(ORIGINS[item.source]),
            _link(item),
            item.signal and _("at the signal %(symbol)s") % {"symbol": item.signal},
            translated(item.instrument),
            translated(item.component),
            item.influence and _("influenced by %(symbol)s") % {"symbol": item.influence},
            "" if item.value is None else number(item.value),
            describe(own.statement(own.value, item.unit)) if own and own.value else "",
            _("exact") if own and not own.value else "",
            span_text(item.plausible)
            and _("plausible: %(range)s") % {"range": span_text(item.plausible)},
        ]
    )


def _link(item: Input) -> str:
    stage = item.stage if item.source in SHARED and item.stage != STANDARDISATION else ""
    return ": ".join(filter(None, (item.method, stage, translated(item.output))))


def stage_lines(stage: Stage) -> dict[str, str]:
    """A stage's lines by label, apart from its formula, inputs and outputs' own lines."""
    is_curve = isinstance(stage, SharedStage) and stage.kind == Origin.CURVE
    has_portions = bool(stage.columns) and not is_curve
    repeatability = has_portions or stage.repeatability != "scatter"
    lines = {
        _("Quantity"): _joined([_(stage.name), stage.unit]),
        _("Standards") if is_curve else _("Portions"): str(stage.portions),
        _("Repeatability limit r"): _levels_text(stage.limits, stage.unit),
        _("Repeatability in the budget"): str(REPEATABILITY[stage.repeatability]) * repeatability,
        _("Correlations"): _joined(f"r({a}, {b}) = {number(r)}" for a, b, r in stage.correlations),
        _("Readings on one instrument"): _("share its error") if stage.shared_errors else "",
        **_components(stage, stage.unit),
    }
    for n, rule in enumerate(stage.guidance, 1):
        when = span_text(rule.when) and f"{stage.symbol} {span_text(rule.when)} → "
        text = f"{_(rule.message)} ({when}{rule.symbol} {span_text(rule.expect)})"
        lines[_("Guidance %(n)s") % {"n": n}] = text
    for question in stage.questions:
        lines[_(question.text)] = _joined(
            [*map(_, question.answers), _("a result for each") if question.names_result else ""]
        )
    if isinstance(stage, SharedStage):
        lines |= _shared_rules(stage)
    if isinstance(stage, Determination):
        lines |= _determination_rules(stage)
    return {label: text for label, text in lines.items() if text}


def output_lines(output: Output, whole: Determination) -> dict[str, str]:
    """An output's lines by label, apart from its formula."""
    unit = whole.unit if output.unit is None else output.unit
    lines = {
        _("Unit"): unit,
        _("Repeatability limit r"): _levels_text(output.limits, unit),
        **_components(output, unit),
        **_result_rules(output, unit),
    }
    return {label: text for label, text in lines.items() if text}


def _components(part: Stage | Output, unit: str) -> dict[str, str]:
    lines = {}
    for item in part.components:
        shape = f"k = {number(item.k)}" if item.distribution == "normal" else ""
        lines[_("Component %(symbol)s") % {"symbol": item.symbol}] = _joined(
            [
                _(item.name),
                _levels_text(item.levels, unit),
                shape or str(DISTRIBUTIONS[item.distribution]),
                f"ν = {number(item.dof)}" if item.dof else "",
            ]
        )
    return lines


def _shared_rules(stage: SharedStage) -> dict[str, str]:
    hours = _("%(hours)s h") % {"hours": number(stage.valid_hours)}
    unending = _("the life of its batch") if stage.kind == Origin.TITRE else ""
    return {
        _("Signal"): stage.signal,
        _("Fit"): str(DEGREES[stage.degree]) if stage.kind == Origin.CURVE else "",
        _("It holds for"): hours if stage.valid_hours else unending,
        _("Check"): _("as results for the CRM") if stage.check_as_determination else "",
    }


def _determination_rules(stage: Determination) -> dict[str, str]:
    distance = stage.crm_distance and f"{number(stage.crm_distance)} {stage.unit}"
    ordered = _("where it is ordered") if stage.is_derived else ""
    return {
        _("Outputs"): _joined(_(output.name) for output in stage.outputs),
        **({} if stage.outputs else _result_rules(stage, stage.unit)),
        _("Greatest distance from the titre's CRM"): str(distance or ""),
        _("Component that CRMs certify"): translated(stage.component),
        _("Further portions"): _("one at a time") if stage.costly else "",
        _("It is calculated"): _("for every sample that has its sources")
        if stage.automatic
        else ordered,
        _("Coverage interval"): _("not symmetric") if stage.asymmetric else "",
        _("In a lot"): str(IN_LOT[stage.in_lot]),
    }


def _result_rules(part: Determination | Output, unit: str) -> dict[str, str]:
    validated = part.validated
    figures = {
        _("Detection limit"): part.detection_limit,
        _("Quantification limit"): part.quantification_limit,
    }
    return {
        _("Range"): span_text(part.range) and f"{span_text(part.range)} {unit}",
        **{label: f"{number(value)} {unit}" for label, value in figures.items() if value},
        _("Uncertainty"): _joined(
            [
                str(WAYS[validated.kind if validated else "budget"]),
                _levels_text(validated.levels, unit) if validated else "",
                f"k = {number(validated.k)}" if validated and validated.kind == "expanded" else "",
            ]
        ),
    }


def span_text(bounds: Span) -> str:
    """An interval as text, or "" if it has no ends."""
    return bounds.interval.text(number)


def _levels_text(rows: Sequence[Level], unit: str) -> str:
    def text(level: Level) -> str:
        size = f"{number(level.value)} {_('% of the result') if level.relative else unit}".strip()
        return f"{size} ({span_text(level)})" if span_text(level) else size

    return _joined(map(text, rows))


def _joined(parts: Iterable[str]) -> str:
    return "; ".join(filter(None, parts))
