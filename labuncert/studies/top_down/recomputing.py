"""A study that adopted a review, worked out again: from what it stores, and from the records."""

from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labuncert.core.templatetags.figures import figure, number
from labuncert.metrology.decimals import to_decimal

from ..figures import flatters
from ..models import Study
from ..validation.adoption import with_unit
from ..validation.bodies import LevelFindings
from .analysis import Scope, review
from .bodies import UncertaintyReview


def findings_from(study: Study, body: UncertaintyReview) -> list[LevelFindings]:
    """The study's findings, with the U of that review."""
    return [
        level | {"top_down": taken | {"U": body["levels"][taken["place"]]["U"]}}
        for level in study.findings
        for taken in [level["top_down"]]
    ]


def changes_today(study: Study) -> list[str]:
    """Before approval: where the records of its period no longer give what it stores."""
    stored: UncertaintyReview = study.top_down
    if not study.is_open:
        return []
    since, until = date.fromisoformat(stored["since"]), date.fromisoformat(stored["until"])
    try:
        today = review(Scope(study.method, study.variant, since, until, stored["relative"]))
    except ValidationError as error:
        return error.messages
    sentences = []
    for span, level in zip(study.study_levels, study.findings, strict=True):
        then = level["top_down"]["U"]
        now = max((x["U"] for x in today["levels"] if x["value"] in span.interval), default=None)
        if now is None or flatters(to_decimal(then), now):
            sentence = _("At %(level)s, the records now give U = %(now)s, not %(then)s.")
            sentences.append(
                sentence
                % {
                    "level": with_unit(study, number(span.level), False),
                    "now": with_unit(study, figure(now, 3), stored["relative"]) if now else "—",
                    "then": with_unit(study, figure(then, 3), stored["relative"]),
                }
            )
    advice = _("The metrologist must adopt the figures again before it can be approved.")
    return [" ".join([*sentences, advice])] if sentences else []
