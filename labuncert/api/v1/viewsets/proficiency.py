"""Proficiency rounds and their scores."""

from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.quality.models import ProficiencyRound, ProficiencyScore
from labuncert.quality.proficiency import services
from labuncert.quality.proficiency.filters import RoundFilters, ScoreFilters
from labuncert.quality.proficiency.services import ORGANISERS

from ...serializers import ReasonedSerializer
from ...viewsets import RecordViewSet
from ..serializers import proficiency as serializers


class ProficiencyRoundViewSet(RecordViewSet):
    """Rounds of proficiency tests, and comparisons by consensus."""

    queryset = ProficiencyRound.objects.prefetch_related("samples", "scores")
    serializer_class = serializers.ProficiencyRoundSerializer
    create_serializer_class = serializers.NewProficiencyRoundSerializer
    update_serializer_class = serializers.ProficiencyRoundChangeSerializer
    filterset_class = RoundFilters

    @allow(*ORGANISERS)
    def create(self, request: Request) -> Response:
        """Start a round. Then enter its samples' results as any others."""
        round = self.request_serializer.apply_to(ProficiencyRound())
        return self.write(services.save_round, round=round, by=self.user, **self.arguments)

    @allow(*ORGANISERS)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a round that is not yet reported."""
        round = self.request_serializer.apply_to(self.get_object())
        return self.write(services.save_round, round=round, by=self.user, **self.arguments)

    @allow(*ORGANISERS)
    @action(detail=True, methods=["post"])
    def report(self, request: Request, pk: int) -> Response:
        """Fix the approved results as those that are scored."""
        return self.write(services.report_round, round=self.get_object(), by=self.user)

    @allow(*ORGANISERS)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def cancel(self, request: Request, pk: int) -> Response:
        """Give up a round that is not yet reported."""
        round = self.get_object()
        return self.write(services.cancel_round, round=round, by=self.user, **self.arguments)


class ProficiencyScoreViewSet(RecordViewSet):
    """The results that were reported in rounds, with their scores."""

    queryset = ProficiencyScore.objects.select_related("round", "result")
    serializer_class = serializers.ProficiencyScoreSerializer
    update_serializer_class = serializers.ProficiencyFiguresSerializer
    filterset_class = ScoreFilters

    @allow(*ORGANISERS)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Give or correct the figures. A score that calls for action opens nonconforming work."""
        score = self.request_serializer.apply_to(self.get_object())
        return self.write(services.save_figures, score=score, by=self.user, **self.arguments)
