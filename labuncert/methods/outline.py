"""A definition as labelled lines: for its page, its history and comparing versions."""

from collections.abc import Iterable, Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.templatetags.figures import number
from labuncert.core.templatetags.records import translated
from labuncert.registry.statements import DISTRIBUTIONS, describe

from .definition import Definition
from .levels import Level, Span
from .stages import Determination, Input, Origin, SharedStage, Stage

STAGES = {
    "standardisation": gettext_lazy("Standardisation"),
    "determination": gettext_lazy("Determination"),
}
ORIGINS = {
    Origin.READING: gettext_lazy("Read on an instrument"),
    Origin.TYPED: gettext_lazy("Typed for each portion"),
    Origin.CRM: gettext_lazy("A CRM's certified value"),
    Origin.TITRE: gettext_lazy("The titre"),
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
    lines = general(definition)
    for name, stage in definition.stages.items():
        formula = {_("Formula"): f"{stage.symbol} = {stage.formula}"}
        inputs = {
            item.symbol: _joined([_(item.name), item.unit, source(item)]) for item in stage.inputs
        }
        for label, text in (formula | inputs | stage_lines(stage)).items():
            lines[f"{STAGES.get(name, name)}: {label}"] = text
    return lines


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
            translated(item.instrument or item.component),
            item.influence and _("influenced by %(symbol)s") % {"symbol": item.influence},
            "" if item.value is None else number(item.value),
            describe(own.statement(own.value, item.unit)) if own and own.value else "",
            _("exact") if own and not own.value else "",
            span_text(item.plausible)
            and _("plausible: %(range)s") % {"range": span_text(item.plausible)},
        ]
    )


def stage_lines(stage: Stage) -> dict[str, str]:
    """A stage's lines by label, apart from its formula and inputs."""
    unit = stage.unit
    lines = {
        _("Quantity"): _joined([_(stage.name), unit]),
        _("Portions"): str(stage.portions),
        _("Repeatability limit r"): _levels_text(stage.limits, unit),
        _("Repeatability in the budget"): str(REPEATABILITY[stage.repeatability]),
        _("Correlations"): _joined(f"r({a}, {b}) = {number(r)}" for a, b, r in stage.correlations),
    }
    for item in stage.components:
        shape = f"k = {number(item.k)}" if item.distribution == "normal" else ""
        lines[_("Component %(symbol)s") % {"symbol": item.symbol}] = _joined(
            [
                _(item.name),
                _levels_text(item.levels, unit),
                shape or str(DISTRIBUTIONS[item.distribution]),
                f"ν = {number(item.dof)}" if item.dof else "",
            ]
        )
    for n, rule in enumerate(stage.guidance, 1):
        when = span_text(rule.when) and f"{stage.symbol} {span_text(rule.when)} → "
        text = f"{_(rule.message)} ({when}{rule.symbol} {span_text(rule.expect)})"
        lines[_("Guidance %(n)s") % {"n": n}] = text
    for question in stage.questions:
        lines[_(question.text)] = _joined(
            [*map(_, question.answers), _("a result for each") if question.names_result else ""]
        )
    if isinstance(stage, SharedStage):
        lines |= _titre_rules(stage)
    if isinstance(stage, Determination):
        lines |= _result_rules(stage)
    return {label: text for label, text in lines.items() if text}


def _titre_rules(stage: SharedStage) -> dict[str, str]:
    hours = _("%(hours)s h") % {"hours": number(stage.valid_hours)}
    return {
        _("The titre holds for"): hours if stage.valid_hours else _("the life of its batch"),
        _("Check"): _("as results for the CRM") if stage.check_as_determination else "",
    }


def _result_rules(stage: Determination) -> dict[str, str]:
    validated = stage.validated
    figures = {
        _("Detection limit"): stage.detection_limit,
        _("Quantification limit"): stage.quantification_limit,
        _("Greatest distance from the titre's CRM"): stage.crm_distance,
    }
    return {
        _("Range"): span_text(stage.range) and f"{span_text(stage.range)} {stage.unit}",
        **{label: f"{number(value)} {stage.unit}" for label, value in figures.items() if value},
        _("Component that CRMs certify"): translated(stage.component),
        _("Further portions"): _("one at a time") if stage.costly else "",
        _("Uncertainty"): _joined(
            [
                str(WAYS[validated.kind if validated else "budget"]),
                _levels_text(validated.levels, stage.unit) if validated else "",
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
