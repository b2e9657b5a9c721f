"""Verifications, with their procedures and verifiers' qualifications."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow
from labuncert.core.models import Laboratory, Role
from labuncert.verification import failures, proof, report
from labuncert.verification.filters import VerificationFilters
from labuncert.verification.models import Procedure, Qualification, Verification
from labuncert.verification.services import outcome, procedures, steps

from ...fields import with_decimal_strings
from ...schema import OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ...viewsets import MAX_UPLOAD_BYTES, RecordViewSet
from ..serializers import work as serializers


class ProcedureViewSet(RecordViewSet):
    """The procedures by which analysers are verified."""

    queryset = Procedure.objects.all()
    serializer_class = serializers.ProcedureSerializer
    create_serializer_class = serializers.NewProcedureSerializer

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Publish a procedure, or the next version of one."""
        return self.write(procedures.publish_procedure, by=self.user, **self.arguments)


class QualificationViewSet(RecordViewSet):
    """The certificates that allow users to verify analysers."""

    queryset = Qualification.objects.all()
    serializer_class = serializers.QualificationSerializer
    create_serializer_class = serializers.NewQualificationSerializer
    update_serializer_class = serializers.QualificationChangeSerializer
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.MANAGER)
    def create(self, request: Request) -> Response:
        """Add a qualification."""
        qualification = self.request_serializer.apply_to(Qualification())
        return self.write(
            procedures.save_qualification,
            qualification=qualification,
            by=self.user,
            **self.arguments,
        )

    @allow(Role.MANAGER)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a qualification."""
        qualification = self.get_object()
        self.request_serializer.apply_to(qualification)
        return self.write(
            procedures.save_qualification,
            qualification=qualification,
            by=self.user,
            **self.arguments,
        )


class VerificationViewSet(RecordViewSet):
    """The verifications of analysers. `report` says which step is due."""

    queryset = Verification.objects.all()
    serializer_class = serializers.VerificationSerializer
    create_serializer_class = serializers.NewVerificationSerializer
    filterset_class = VerificationFilters
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Start a verification."""
        verification = self.request_serializer.apply_to(Verification())
        return self.write(
            steps.start_verification, verification=verification, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.ConditionsSerializer
    )
    def conditions(self, request: Request, pk: int) -> Response:
        """Record the room's conditions."""
        verification = self.get_object()
        return self.write(
            steps.record_conditions, verification=verification, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.MeansSerializer)
    def means(self, request: Request, pk: int) -> Response:
        """Record the means of verification."""
        verification = self.get_object()
        means = [*self.arguments["crms"], *self.arguments["instruments"]]
        return self.write(steps.record_means, verification=verification, means=means, by=self.user)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.ChecklistSerializer)
    def checklist(self, request: Request, pk: int) -> Response:
        """Record the checklist that is due."""
        verification = self.get_object()
        return self.write(
            steps.record_checklist, verification=verification, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.MeasuringSerializer)
    def readings(self, request: Request, pk: int) -> Response:
        """Record the analyser's readings."""
        verification = self.get_object()
        return self.write(
            steps.record_readings, verification=verification, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def adjustment(self, request: Request, pk: int) -> Response:
        """Record that the analyser was adjusted."""
        verification = self.get_object()
        return self.write(
            steps.record_adjustment, verification=verification, by=self.user, **self.arguments
        )

    @allow(Role.MANAGER)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.WorkApprovalSerializer
    )
    def approve(self, request: Request, pk: int) -> Response:
        """Approve the verification, and issue its documents."""
        return self.write(outcome.approve_verification, work=self.get_object(), **self.arguments)

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the verification."""
        work = self.get_object()
        return self.write(outcome.withdraw_verification, work=work, by=self.user, **self.arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def report(self, request: Request, pk: int) -> Response:
        """Show the report as it stands, and the step that is due."""
        work, laboratory = self.get_object(), Laboratory.load()
        shown = report.content(work, laboratory) | {
            "due": work.next_step(laboratory.today(), laboratory.zone)[0],
            "concerns": proof.concerns(work, laboratory),
            "impact": [
                {
                    "source": doubt.certificate.reference,
                    "first": doubt.first.isoformat(),
                    "last": doubt.last.isoformat(),
                    "url": doubt.url,
                }
                for doubt in failures.doubts(work, laboratory)
            ],
        }
        return Response(with_decimal_strings(shown))
