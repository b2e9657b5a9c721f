"""Adopted figures: whether the study supports them, and what they do to the method."""

import json
from collections.abc import Iterator, Sequence
from decimal import ROUND_UP, Decimal
from typing import Any, Literal, NamedTuple

from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, refusing
from labuncert.core.records import audit
from labuncert.core.records.workflow import APPROVED
from labuncert.core.templatetags.figures import figure, number
from labuncert.methods.definition import Definition
from labuncert.methods.levels import Level, overlay
from labuncert.methods.models import MethodVersion
from labuncert.methods.stages import Determination, Validated
from labuncert.metrology.decimals import to_decimal
from labuncert.metrology.distributions import ERROR_BOUND_FACTOR
from labuncert.metrology.rounding import round_significant

from ..figures import flatters
from ..models import Study
from .analysis import computed_figures
from .bodies import LevelFindings

# The figures that can be adopted, and their keys in `Study.adopted`.
KEYS = {"r": "limit", "Δ": "delta", "U": "expanded"}


def drafted_definition(study: Study) -> Definition | None:
    """The method as the study's approval left it. The draft may have been edited since."""
    approval = audit.entries(study).filter(action=APPROVED).first() if study.version_id else None
    if approval is None or study.version is None:
        return None
    before = audit.entries(study.version).filter(sequence__lt=approval.sequence)
    entry = before.order_by("sequence").last()
    return Definition.read(json.loads(entry.content)["content"]) if entry else None


def portions(study: Study) -> int:
    """How many portions make a result, in the version that takes the study's figures."""
    return (drafted_definition(study) or study.method.latest.definition).determination.portions


def require_applicable(definition: Definition, field: str | None = None) -> None:
    """Refuse a method that has no one place for a study's r and Δ."""
    if definition.determination.is_derived:
        message = _(
            "“%(method)s” is calculated from other results, and takes its uncertainty from them. "
            "Validate their methods instead."
        )
    elif definition.determination.outputs:
        message = _(
            "“%(method)s” has several outputs, and a study gives figures for one quantity. Enter "
            "each output's limit and uncertainty in the method's editor."
        )
    else:
        return
    raise Refused(message, field, method=_(definition.name))


def stage_taking(definition: Definition, variant: str) -> Determination:
    """The stage whose uncertainty an adopted U replaces. Refuses if that quantity has no own."""
    whole = definition.determination
    if variant not in whole.variants:
        raise Refused(_("Choose a quantity that the method measures, or none if it has one."))
    if whole.is_derived:
        require_applicable(definition)
    if variant and not whole.outputs:
        message = _(
            "“%(method)s” states one uncertainty for all its quantities, so the figure for one "
            "cannot be adopted. Change it in the method's editor."
        )
        raise Refused(message, method=_(definition.name))
    return definition.stage_of(variant)


def revised_definition(study: Study) -> Definition:
    """The method with the adopted figures at the studied levels, and all else as it was."""
    definition = study.method.latest.definition
    if not study.top_down:
        require_applicable(definition)
    stage = stage_taking(definition, study.variant) if study.top_down else definition.determination
    if stage.unit != study.unit:
        raise Refused(_("The method's unit has changed since this study began."))
    changes: dict[str, Any] = {"limits": overlay(stage.limits, _levels(study, "r"))}
    if bounds := _bounds(study):
        old = stage.validated
        if old and _reaches_beyond(old, bounds):
            levels = overlay(old.levels, _stated_as(old, study))
            changes["validated"] = old.model_copy(update={"levels": levels})
        else:
            changes["validated"] = Validated(kind=_kind(study), levels=overlay((), bounds))
    whole = definition.determination
    if whole.outputs:
        outputs = (
            output.model_copy(update=changes) if output.name == study.variant else output
            for output in whole.outputs
        )
        changes = {"outputs": tuple(outputs)}
    changed = definition.model_copy(update={"determination": whole.model_copy(update=changes)})
    with refusing():
        return Definition.read(changed.dump())


def held_in(definition: Definition, study: Study) -> list[bool]:
    """For each adopted figure, whether the method has it."""
    stage = _stage(definition, study.variant)
    held = [limit in stage.limits for limit in _levels(study, "r")]
    bounds, validated = _bounds(study), stage.validated
    if validated is None:
        return held + [False] * len(bounds)
    return held + [bound in validated.levels for bound in _stated_as(validated, study)]


class Bounds(NamedTuple):
    """The Δ or U that a study put into one version, and the portions that it is for."""

    study: Study
    levels: list[Level]
    portions: int

    def gave(self, level: Level) -> bool:
        """Whether a version's level is one of these, or what a later study has left of one."""
        return any(
            (own.value, own.relative) == (level.value, level.relative)
            and not level.interval.without(own.interval)
            for own in self.levels
        )


def bounds_in(version: MethodVersion, variant: str = "") -> list[Bounds]:
    """What studies have adopted for this version or an earlier one, the latest first."""
    validated = _stage(version.definition, variant).validated
    if validated is None or version.number == 1:
        return []
    studies = Study.objects.filter(method=version.method_id, version__number__lte=version.number)
    studies = studies.filter(variant=variant if version.definition.determination.outputs else "")
    return [
        # The first release worked Δ out for a number that was typed into the study.
        Bounds(
            study,
            _stated_as(validated, study),
            study.findings[0].get("portions", study.parallels),
        )
        for study in studies.defer("groups")
        if _bounds(study)
    ]


def outlived(adopted: list[Bounds], level: Level, n: int) -> tuple[Study, str] | None:
    """The study behind a validated level, and why it does not support that for n portions."""
    behind = [item for item in adopted if item.gave(level)]
    standing = [item for item in behind if item.study.status != Study.Status.WITHDRAWN]
    if not behind or any(item.portions <= n for item in standing):
        return None
    latest = (standing or behind)[0]
    if standing:
        text = _(
            "Study %(study)s gave this %(symbol)s for n = %(n)s portions, not for n = %(now)s."
        )
    else:
        text = _("This %(symbol)s comes from study %(study)s, which is withdrawn.")
    study = latest.study
    return study, text % {
        "study": study,
        "symbol": study.bound_symbol,
        "n": latest.portions,
        "now": n,
    }


def queries(study: Study, findings: list[LevelFindings]) -> list[str]:
    """The adopted figures that make the method look better than the study found it."""
    sentences = []
    for adopted, value, placeholders in _adopted_and_computed(study, findings):
        if flatters(adopted, value):
            sentence = _(
                "At %(level)s, the adopted %(symbol)s = %(adopted)s is more than a tenth below "
                "the computed %(computed)s."
            )
            sentences.append(sentence % placeholders)
        elif not value:
            sentence = _(
                "At %(level)s, the data show no scatter, so they do not support %(symbol)s = "
                "%(adopted)s. They may have too few digits."
            )
            sentences.append(sentence % placeholders)
    for level in findings:
        at = with_unit(study, number(level["span"]["level"]), False)
        taken = level.get("top_down")
        sentences += [f"U ({at}): {_(text)}" for text in (taken["queries"] if taken else ())]
    return sentences


def other_levels(study: Study) -> str:
    """What an adopted Δ or U means for the results that it does not serve."""
    bounds = _bounds(study)
    if not bounds:
        return ""
    if _serves_all(bounds):
        text = _("%(symbol)s serves all results, in the place of a budget.")
    else:
        text = _(
            "%(symbol)s serves only the results named above. Others take the method's budget, or "
            "a figure that was validated for them before."
        )
    return text % {"symbol": study.bound_symbol}


def remarks(study: Study) -> Iterator[str]:
    """What the figures will do to the method, or what has become of them there."""
    for adopted, value, placeholders in _adopted_and_computed(study, study.findings):
        if placeholders["symbol"] == "r" and 0 < 2 * value < adopted:
            sentence = _(
                "At %(level)s, the adopted r = %(adopted)s is more than twice the computed "
                "%(computed)s, so portions that disagree would pass."
            )
            yield sentence % placeholders
    method, bounds = study.method, _bounds(study)
    if study.status == Study.Status.SUBMITTED:
        old = _stage(method.latest.definition, study.variant).validated
        if not (bounds and old and _reaches_beyond(old, bounds)):
            return
        if study.top_down and _stated_as(old, study) != bounds:
            yield _(
                "The method states another kind of figure at other levels, so U goes into it as "
                "that kind, with the same standard uncertainty."
            )
        elif old.kind == "expanded" and not study.top_down:
            yield _(
                "The method states an expanded uncertainty at other levels, so Δ goes into it "
                "as U = k·Δ/1.96, which has the same standard uncertainty."
            )
    elif study.version:
        yield from _since_approval(study, study.version)


def _since_approval(study: Study, version: MethodVersion) -> Iterator[str]:
    withdrawn = study.status == Study.Status.WITHDRAWN
    kept = all(held_in(version.definition, study))
    if not withdrawn and (not kept or version.status == MethodVersion.Status.DISCARDED):
        sentence = _("%(version)s was edited or discarded, so it does not apply these figures.")
        yield sentence % {"version": version}
    for live in filter(None, (study.method.current, study.method.draft)):
        stage = live.definition.determination
        if live.number < version.number or not any(held_in(live.definition, study)):
            continue
        if withdrawn:
            yield _(
                "%(version)s still has figures from this withdrawn study. Change them in the "
                "method's editor, or validate it again."
            ) % {"version": live}
        elif _levels(study, "Δ") and stage.portions != (n := portions(study)):
            yield _(
                "Δ was adopted for n = %(n)s, but %(version)s has n = %(now)s. Validate it again."
            ) % {"n": n, "version": live, "now": stage.portions}
    if earlier := _with_lost_terms(study, version):
        yield _(
            "This approval removed the budget's extra terms, which results at other levels need. "
            "Copy them from %(version)s in the method's editor."
        ) % {"version": earlier}


def _with_lost_terms(study: Study, version: MethodVersion) -> MethodVersion | None:
    """The version before, if it has terms that an approval by the first rules took out."""
    stage = study.method.latest.definition.determination
    if "rules" in study.findings[0] or not _levels(study, "Δ") or not stage.validated:
        return None
    if stage.components or stage.correlations or _serves_all(stage.validated.levels):
        return None
    published = study.method.versions.filter(status=MethodVersion.Status.PUBLISHED)
    earlier = published.filter(number__lt=version.number).first()
    before = earlier.definition.determination if earlier else stage
    return earlier if before.components or before.correlations else None


def with_unit(study: Study, size: str, relative: bool) -> str:
    """A printed figure with its unit."""
    return f"{size} % {_('of the level')}" if relative else f"{size} {study.unit}".strip()


def _adopted_and_computed(
    study: Study, findings: list[LevelFindings]
) -> Iterator[tuple[Decimal, float, dict[str, str]]]:
    """Each adopted figure, the largest computed over its level, and words for a sentence."""
    for level, adopted in zip(findings, study.adopted, strict=False):
        for symbol, (value, relative) in computed_figures(level).items():
            if typed := adopted.get(KEYS.get(symbol)):
                places = [(value, level["span"]["level"])]
                if symbol == "Δ":
                    places += [(end["delta"], end["level"]) for end in level.get("at_ends", ())]
                worst, place = max(places)
                placeholders = {
                    "level": with_unit(study, number(place), False),
                    "symbol": symbol,
                    "adopted": with_unit(study, number(typed), relative),
                    "computed": with_unit(study, figure(worst, 3), relative),
                }
                yield Decimal(typed), worst, placeholders


def _levels(study: Study, symbol: str) -> list[Level]:
    relative = study.is_relative("precision" if symbol == "r" else "trueness")
    return [
        Level.over(level.interval, value=Decimal(value), relative=relative)
        for level, adopted in zip(study.study_levels, study.adopted, strict=False)
        if (value := adopted.get(KEYS[symbol]))
    ]


def _bounds(study: Study) -> list[Level]:
    return _levels(study, study.bound_symbol)


def _kind(study: Study) -> Literal["expanded", "error-bound"]:
    return "expanded" if study.top_down else "error-bound"


def _stage(definition: Definition, variant: str) -> Determination:
    """An output's own stage, while the method has that output."""
    return definition.results.get(definition.stage_name_of(variant), definition.determination)


def _reaches_beyond(validated: Validated, bounds: list[Level]) -> bool:
    return len(overlay(validated.levels, bounds)) > len(bounds)


def _serves_all(levels: Sequence[Level]) -> bool:
    endless = Level(value=Decimal(1))
    return len(overlay([endless], levels)) == len(levels)


def _stated_as(validated: Validated, study: Study) -> list[Level]:
    """A method states one kind of figure. The study's keeps its u, which is Δ/1.96 or U/2."""
    bounds, of_bound = _bounds(study), to_decimal(ERROR_BOUND_FACTOR)
    own = Decimal(2) if study.top_down else of_bound
    factor = (of_bound if validated.kind == "error-bound" else validated.k) / own
    if factor == 1 and validated.kind == _kind(study):
        return bounds
    return [
        bound.model_copy(update={"value": round_significant(bound.value * factor, 3, ROUND_UP)})
        for bound in bounds
    ]
