"""The review of a method's uncertainty."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.studies.kinds import UNCERTAINTY_REVIEW
from labuncert.studies.top_down import services
from labuncert.studies.top_down.analysis import Scope, review

from ...fields import with_decimal_strings
from ...schema import OBJECT_RESPONSE
from ...viewsets import ServiceViewSet
from ..serializers import uncertainty as serializers
from ..serializers.documents import DocumentSerializer
from ..serializers.work import StudySerializer


class UncertaintyViewSet(ServiceViewSet):
    """A method's uncertainty, beside the figure from controls, CRMs and proficiency rounds."""

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=False, request_serializer_class=serializers.ReviewScopeSerializer)
    def review(self, request: Request) -> Response:
        """Show the review as the records give it now. With too few data, `levels` is empty."""
        return Response(with_decimal_strings(review(Scope(**self.arguments))))

    @allow(*UNCERTAINTY_REVIEW.issuers)
    @action(
        detail=False,
        methods=["post"],
        request_serializer_class=serializers.ReviewToIssueSerializer,
        serializer_class=DocumentSerializer,
    )
    def issue(self, request: Request) -> Response:
        """Issue the review as a document."""
        return self.write(services.issue_review, body=review(Scope(**self.arguments)), by=self.user)

    @allow(Role.METROLOGIST)
    @action(
        detail=False,
        methods=["post"],
        request_serializer_class=serializers.ReviewAdoptionSerializer,
        serializer_class=StudySerializer,
    )
    def adopt(self, request: Request) -> Response:
        """Adopt its figures. The answer is a study, which is approved as any other is."""
        scope = dict(self.arguments)
        chosen = {name: scope.pop(name) for name in ("figures", "reason")}
        return self.write(services.adopt, scope=Scope(**scope), by=self.user, **chosen)
