"""A study's stored findings, worked out again: by the rules of their time, and by today's."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.errors import refusing
from labuncert.core.templatetags.figures import figure, number

from ..figures import difference, issued_bodies
from ..models import Study
from ..top_down import recomputing as top_down
from ..top_down.analysis import worked_out_again
from . import adoption
from .analysis import RULES, analyse, computed_figures
from .bodies import LevelFindings

# These rest on other records, or on a library's approximations, and no adopted figure on them.
_NOT_RECOMPUTED = ("comparison", "histogram", "shapiro_w", "shapiro_p")


def recompute(study: Study) -> str:
    """A sentence on the first stored figure that does not follow from the data, or else nothing.

    It covers the findings, each report issued, and the method version that approval drafted.
    """
    if not study.findings and not study.approved_at:
        return ""
    try:
        with refusing():
            return _first_difference(study)
    except (ValidationError, LookupError, TypeError, ValueError, AttributeError):
        return _("%(record)s cannot be worked out again from what is stored.") % {"record": study}


def _first_difference(study: Study) -> str:
    first = study.findings[0]
    rules, portions = first.get("rules", 1), first.get("portions", study.parallels)
    if review := study.top_down and worked_out_again(study.top_down):
        if fault := difference(study, study.top_down, review):
            return fault
        levels = top_down.findings_from(study, review)
    else:
        levels = analyse(study, portions, rules)
    if fault := difference(study, {"levels": study.findings}, {"levels": levels}, _NOT_RECOMPUTED):
        return fault
    if not study.approved_at:
        return ""
    expected = {
        "parallels": portions,
        "levels": [
            {**level, "adopted": adopted}
            for level, adopted in zip(levels, study.adopted, strict=True)
        ],
    } | ({"top_down": review} if review else {})
    reports = issued_bodies(study)
    if not reports:
        return _("%(record)s is approved, but has no report.") % {"record": study}
    for name, body in reports.items():
        printed = {key: body[key] for key in expected}
        if fault := difference(name, printed, expected, _NOT_RECOMPUTED):
            return fault
    drafted = adoption.drafted_definition(study)
    if (
        drafted is None
        or not all(adoption.held_in(drafted, study))
        or (rules > 1 and not review and drafted.determination.portions != portions)
    ):
        return _("The method version that %(record)s drafted does not match what it adopted.") % {
            "record": study
        }
    return ""


def changes_today(study: Study) -> list[str]:
    """Sentences on the stored figures that would now come out otherwise, and on what to do."""
    if not study.findings:
        return []
    if study.top_down:
        return top_down.changes_today(study)
    portions, first = adoption.portions(study), study.findings[0]
    if (first.get("rules"), first.get("portions")) == (RULES, portions):
        return []
    with refusing():
        today = analyse(study, portions)
    sentences = [
        sentence
        for stored, fresh in zip(study.findings, today, strict=True)
        for sentence in _changes(study, stored, fresh)
    ]
    if not sentences:
        return []
    if study.is_open:
        advice = _("The metrologist must adopt the figures again before it can be approved.")
    else:
        advice = _("The figures below stay as they were. To replace them, start a new study.")
    return [" ".join([*sentences, advice])]


def _changes(study: Study, stored: LevelFindings, fresh: LevelFindings) -> list[str]:
    sentence = _("At %(level)s, today's rules give %(symbol)s = %(now)s, not %(then)s.")
    today, sentences = computed_figures(fresh), []
    for symbol, (value, relative) in computed_figures(stored).items():
        then, now = figure(value, 3), figure(today.get(symbol, (None,))[0], 3)
        if then != now:
            placeholders = {
                "level": adoption.with_unit(study, number(stored["span"]["level"]), False),
                "symbol": f"Δ (n = {fresh['portions']})" if symbol == "Δ" else symbol,
                "now": adoption.with_unit(study, now, relative),
                "then": adoption.with_unit(study, then, relative),
            }
            sentences.append(sentence % placeholders)
    return sentences
