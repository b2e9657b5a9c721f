"""Filter sets, which list pages and the API share."""

from collections.abc import Callable
from typing import Any

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from labuncert.core.pages.lists import DayFilter, SearchFilters, choice_filter, record_filter
from labuncert.methods.models import Method

from ..models.proficiency import SYMBOLS, ProficiencyRound, ProficiencyScore, ScoreName


class RoundFilters(SearchFilters):
    """The search, filters and export columns of proficiency rounds."""

    search_fields = ("number", "name", "organiser")
    columns = ("number", "kind", "name", "organiser", "due_on", "status", "reported_at")
    kind = choice_filter(_("Kind"), ProficiencyRound.Kind.choices)
    status = choice_filter(_("Status"), ProficiencyRound.Status.choices)


def _score(name: ScoreName) -> Callable[[ProficiencyScore], Any]:
    return lambda score: score.figures and score.figures["scores"].get(name)


class ScoreFilters(SearchFilters):
    """The search, filters and export columns of proficiency scores."""

    search_fields = ("round__number", "round__name", "result__sample__code", "result__variant")
    columns = (
        "round",
        (_("Sample"), lambda score: score.result.sample),
        (_("Quantity"), lambda score: score.result.quantity),
        (_("Measured at"), lambda score: score.result.measured_at),
        (_("As reported"), lambda score: score.result.statement),
        (_("Assigned value"), lambda score: score.figures and score.figures["assigned"]),
        *(
            (format_lazy("{} {}", _("Score"), symbol), _score(name))
            for name, symbol in SYMBOLS.items()
        ),
        "signal",
        "in_use",
        (_("Nonconforming work"), lambda score: ", ".join(map(str, score.nonconformities))),
    )
    method = record_filter(_("Method"), Method.objects.all(), field_name="result__method")
    kind = choice_filter(_("Kind"), ProficiencyRound.Kind.choices, field_name="round__kind")
    signal = choice_filter(_("Assessment"), ProficiencyScore.Signal.choices)
    since = DayFilter(label=_("From"), field_name="result__measured_at", lookup_expr="gte")
