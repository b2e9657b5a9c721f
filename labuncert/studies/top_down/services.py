"""Issuing a review, and adopting its figure. That makes a study, which is approved as any is."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_DOWN, ROUND_UP, Decimal
from itertools import combinations

from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit, workflow
from labuncert.core.templatetags.figures import number
from labuncert.core.templatetags.records import after_comma, translated
from labuncert.documents.models import Document
from labuncert.documents.services import issue
from labuncert.files.schema import Positive
from labuncert.methods.levels import Span
from labuncert.methods.selectors import version_in_force
from labuncert.metrology.intervals import Interval
from labuncert.metrology.rounding import round_significant

from ..figures import flatters
from ..kinds import UNCERTAINTY_REVIEW
from ..models import Study
from ..validation import adoption
from ..validation.analysis import RULES
from ..validation.bodies import LevelFindings
from ..validation.comparison import NEAR
from ..validation.data import StudyLevel
from .analysis import SAME_LEVEL, Scope, review
from .bodies import ReviewedLevel, UncertaintyReview

_BAD_LEFT_OUT = gettext_noop("A failed control, or a round that gave a signal, is left out.")
_TOO_WIDE = gettext_noop("It would serve results far from any CRM or round that supports it.")
_CHOSEN_PERIOD = gettext_noop(
    "The last three years give a larger U than the period that was chosen."
)
_LOWERS = gettext_noop(
    "It is below the method's present uncertainty, though control samples skip the preparation "
    "that real ones have."
)


class AdoptedLevel(Span):
    """An expanded uncertainty with k = 2, on the review's scale, and the results that it serves."""

    U: Positive


def subject_of(body: UncertaintyReview) -> str:
    """The method and quantity, in the user's language."""
    return _(body["method"]) + after_comma(translated(body["variant"]))


def require_figures(body: UncertaintyReview) -> None:
    """Refuse a review that has too few data to give a figure."""
    if not body["levels"]:
        raise Refused(
            _(
                "There are too few data. Run a CRM that certifies this quantity as a control "
                "sample: five times at least, and better 20 times over two months or more."
            )
        )


def issue_review(*, body: UncertaintyReview, by: User) -> Document:
    """Issue a review as a document."""
    require_figures(body)
    return issue(UNCERTAINTY_REVIEW, subject=subject_of(body), records=[], body=body, by=by)


def proposed_spans(body: UncertaintyReview) -> list[Span]:
    """For each level, its references and a fifth beyond them, short of the level before."""
    spans: list[Span] = []
    for level, following in zip(body["levels"], [*body["levels"][1:], None], strict=False):
        low = round_significant(level["low"] * (1 - NEAR), 2, ROUND_DOWN)
        high = round_significant(level["high"] * (1 + NEAR), 2, ROUND_UP)
        if following:
            high = min(high, round_significant((level["high"] + following["low"]) / 2, 4))
        interval = Interval(low, high)
        spans.append(Span.over(interval.without(spans[-1].interval)[-1] if spans else interval))
    return spans


@audit.writing()
def adopt(*, scope: Scope, figures: Sequence[AdoptedLevel], by: User, reason: str) -> Study:
    """Freeze the review in a study, with the adopted figures, and submit that for approval.

    While such a study of the quantity is open, it is the one that takes them.
    """
    require_role(by, Role.METROLOGIST)
    require_reason(reason)
    version_in_force(scope.method)
    body = review(scope)
    adoption.stage_taking(scope.method.latest.definition, scope.variant)
    require_figures(body)
    if not figures:
        raise Refused(_("Adopt at least one figure."))
    for a, b in combinations((item.interval for item in figures), 2):
        if not (a.precedes(b) or b.precedes(a)):
            raise Refused(_("Two levels overlap. A boundary may belong to only one of them."))
    study = open_study(scope) or Study(method=scope.method, variant=scope.variant)
    study.title = Truncator(f"{_('Uncertainty review')}: {subject_of(body)}").chars(200)
    study.unit, study.parallels, study.top_down = body["unit"], body["portions"], body
    study.relative_precision = study.relative_trueness = body["relative"]
    usual = _with_usual_period(scope, body)
    study.findings = [_findings(body, item, usual) for item in figures]
    study.levels = [level["span"] for level in study.findings]
    study.adopted = [{adoption.KEYS["U"]: f"{item.U:f}"} for item in figures]
    study.adoption_reason = reason
    return workflow.submit(workflow.save(study, "ST", by=by, reason=reason), by=by, reason=reason)


def open_study(scope: Scope) -> Study | None:
    """The study that has adopted this quantity's review, and is not yet approved or withdrawn."""
    unfinished = (Study.Status.DRAFT, Study.Status.SUBMITTED)
    own = Study.objects.filter(method=scope.method, variant=scope.variant, status__in=unfinished)
    return own.filter(top_down__isnull=False).first()


def _with_usual_period(scope: Scope, body: UncertaintyReview) -> UncertaintyReview:
    """The same review over the usual period, which nobody chose, and on the same scale."""
    if scope.since is None and scope.until is None:
        return body
    return review(Scope(scope.method, scope.variant, relative=body["relative"]))


def _findings(
    body: UncertaintyReview, adopted: AdoptedLevel, usual: UncertaintyReview
) -> LevelFindings:
    values = [round_significant(level["value"], 4) for level in body["levels"]]
    within = [n for n, value in enumerate(values) if value in adopted.interval]
    if len(within) != 1:
        message = _("The results that a figure serves must take in exactly one level: %(levels)s.")
        raise Refused(message, levels="; ".join(map(number, values)))
    [place] = within
    span = StudyLevel.over(adopted.interval, level=values[place])
    queries = list(_queries(body, body["levels"][place], adopted))
    larger = (x for x in usual["levels"] if x["U"] > body["levels"][place]["U"])
    if any(x["value"] in adopted.interval and flatters(adopted.U, x["U"]) for x in larger):
        queries.append(_CHOSEN_PERIOD)
    return {
        "rules": RULES,
        "portions": body["portions"],
        "span": span.model_dump(mode="json", by_alias=True, exclude_none=True),
        "precision": None,
        "trueness": None,
        "top_down": {
            "place": place,
            "U": body["levels"][place]["U"],
            "relative": body["relative"],
            "queries": queries,
        },
    }


def _queries(body: UncertaintyReview, level: ReviewedLevel, adopted: AdoptedLevel) -> Iterator[str]:
    yield from level["cautions"]
    if any(item["is_bad"] for item in body["left_out"]):
        yield _BAD_LEFT_OUT
    low, high = adopted.interval.low or Decimal(0), adopted.interval.high or Decimal("Infinity")
    if low < level["low"] / SAME_LEVEL or high > level["high"] * SAME_LEVEL:
        yield _TOO_WIDE
    if level["stated"] and flatters(adopted.U, level["stated"]["U"]):
        yield _LOWERS
