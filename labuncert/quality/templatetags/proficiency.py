from django import template

from ..models import ProficiencyRound, ProficiencyScore
from ..proficiency.selectors import rows_of

register = template.Library()
register.filter("score_rows", rows_of)


@register.filter
def worst_state(round: ProficiencyRound) -> tuple[str, str]:
    """The badge of a round's worst score, or its own while none is scored."""
    scored = [score for score in round.scores.all() if score.in_use and score.outcome]
    order = ProficiencyScore.Signal.values
    return max(scored, key=lambda s: order.index(s.signal)).state if scored else round.state
