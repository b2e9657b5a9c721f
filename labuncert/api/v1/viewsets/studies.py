"""Validation studies and characterisations."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.bench.models import Result
from labuncert.core.accounts.access import allow
from labuncert.core.models import Role
from labuncert.core.pages.lists import between_days
from labuncert.core.records.workflow import send_back
from labuncert.studies.characterisation import services as characterising
from labuncert.studies.characterisation.filters import CharacterisationFilters
from labuncert.studies.models import Characterisation, Study
from labuncert.studies.validation import report as study_report
from labuncert.studies.validation import services as validating
from labuncert.studies.validation.filters import StudyFilters
from labuncert.studies.validation.own_results import draw

from ...fields import with_decimal_strings
from ...schema import OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ...viewsets import MAX_UPLOAD_BYTES, RecordViewSet
from ..serializers import work as serializers


class ReturnableViewSet(RecordViewSet):
    """Work that a manager can send back."""

    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.MANAGER)
    @action(
        detail=True,
        methods=["post"],
        url_path="return",
        request_serializer_class=ReasonedSerializer,
    )
    def send_back(self, request: Request, pk: int) -> Response:
        """Return the work to its author."""
        work, reason = self.get_object(), self.arguments["reason"]
        return self.write(lambda: send_back(work=work, by=self.user, reason=reason))


class StudyViewSet(ReturnableViewSet):
    """Validation studies of methods."""

    queryset = Study.objects.all()
    serializer_class = serializers.StudySerializer
    create_serializer_class = serializers.NewStudySerializer
    update_serializer_class = serializers.StudyChangeSerializer
    filterset_class = StudyFilters

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Start a study."""
        study = self.request_serializer.apply_to(Study())
        return self.write(validating.save_study, study=study, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a study's settings or levels."""
        study = self.get_object()
        arguments = {"levels": study.study_levels} | self.arguments
        self.request_serializer.apply_to(study)
        return self.write(validating.save_study, study=study, by=self.user, **arguments)

    @allow(Role.METROLOGIST)
    @action(
        detail=True,
        methods=["post"],
        url_path="add-groups",
        request_serializer_class=serializers.GroupsSerializer,
    )
    def add_groups(self, request: Request, pk: int) -> Response:
        """Add groups of data."""
        study = self.get_object()
        return self.write(validating.add_groups, study=study, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.DrawingSerializer)
    def draw(self, request: Request, pk: int) -> Response:
        """Add groups made from the method's routine results."""
        study = self.get_object()

        def add_groups(purpose: Any, group_by: str, since: Any, until: Any) -> Study:
            results = Result.objects.filter(method=study.method)
            results = between_days(results, "measured_at", since, until)
            groups = draw(results, purpose, group_by, study)
            return validating.add_groups(study=study, groups=groups, by=self.user)

        return self.write(add_groups, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.ExclusionSerializer)
    def exclude(self, request: Request, pk: int) -> Response:
        """Exclude a group or a value, or restore it."""
        study = self.get_object()
        return self.write(validating.exclude, study=study, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.PoolingSerializer)
    def pool(self, request: Request, pk: int) -> Response:
        """Pool groups although they differ."""
        study = self.get_object()
        return self.write(validating.pool_anyway, study=study, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.AdoptionSerializer)
    def adopt(self, request: Request, pk: int) -> Response:
        """Adopt the figures, and send the study for approval."""
        return self.write(validating.adopt, study=self.get_object(), by=self.user, **self.arguments)

    @allow(Role.MANAGER)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.AnsweredApprovalSerializer,
    )
    def approve(self, request: Request, pk: int) -> Response:
        """Approve the study. A `reason` is needed only if the report lists `queries`."""
        return self.write(validating.approve_study, work=self.get_object(), **self.arguments)

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the study."""
        work = self.get_object()
        return self.write(validating.withdraw_study, work=work, by=self.user, **self.arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def report(self, request: Request, pk: int) -> Response:
        """Show the report as it stands, with the study's data."""
        study = self.get_object()
        shown = study_report.content(study) | {
            "groups": study.groups,
            "remarks": study_report.remarks(study),
        }
        return Response(with_decimal_strings(shown))


class CharacterisationViewSet(ReturnableViewSet):
    """Characterisations of instruments from their conversion equations."""

    queryset = Characterisation.objects.all()
    serializer_class = serializers.CharacterisationSerializer
    create_serializer_class = serializers.NewCharacterisationSerializer
    update_serializer_class = serializers.CharacterisationChangeSerializer
    filterset_class = CharacterisationFilters

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Start a characterisation."""
        work = self.request_serializer.apply_to(Characterisation())
        return self.write(
            characterising.save_characterisation, work=work, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a characterisation."""
        work = self.get_object()
        arguments = {"equation": work.equation} | self.arguments
        self.request_serializer.apply_to(work)
        return self.write(
            characterising.save_characterisation, work=work, by=self.user, **arguments
        )

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: int) -> Response:
        """Send the characterisation for approval."""
        work = self.get_object()
        return self.write(characterising.submit_characterisation, work=work, by=self.user)

    @allow(Role.MANAGER)
    @action(
        detail=True,
        methods=["post"],
        request_serializer_class=serializers.AnsweredApprovalSerializer,
    )
    def approve(self, request: Request, pk: int) -> Response:
        """Approve the characterisation. A `reason` is needed only if the report lists `queries`."""
        work = self.get_object()
        return self.write(characterising.approve_characterisation, work=work, **self.arguments)

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the characterisation."""
        work = self.get_object()
        return self.write(
            characterising.withdraw_characterisation, work=work, by=self.user, **self.arguments
        )

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def report(self, request: Request, pk: int) -> Response:
        """Show the report as it stands."""
        work = self.get_object()
        shown = characterising.report(work) | {"remarks": characterising.remarks(work)}
        return Response(with_decimal_strings(shown))
