"""CRMs, titrants, instruments, their certificates, and methods."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import allow, require_role
from labuncert.core.models import Laboratory, Role
from labuncert.exchange.dcc.certificate import read_certificate
from labuncert.methods import checks
from labuncert.methods import services as methods
from labuncert.methods.filters import MethodFilters
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.outline import differences
from labuncert.methods.selectors import published_definitions
from labuncert.registry import services
from labuncert.registry.filters import CrmFilters, InstrumentFilters, StockFilters
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant

from ...fields import with_decimal_strings
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE
from ...serializers import ReasonedSerializer
from ...viewsets import MAX_UPLOAD_BYTES, RecordViewSet
from ..serializers import registry as serializers


class CrmViewSet(RecordViewSet):
    """Certified reference materials."""

    queryset = Crm.objects.all()
    serializer_class = serializers.CrmSerializer
    create_serializer_class = serializers.NewCrmSerializer
    update_serializer_class = serializers.CrmChangeSerializer
    filterset_class = CrmFilters
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add a CRM."""
        crm = self.request_serializer.apply_to(Crm())
        return self.write(services.save_crm, crm=crm, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a CRM."""
        crm = self.get_object()
        arguments = {"values": crm.certified_values} | self.arguments
        self.request_serializer.apply_to(crm)
        return self.write(services.save_crm, crm=crm, by=self.user, **arguments)


class TitrantViewSet(RecordViewSet):
    """Batches of titrant."""

    queryset = Titrant.objects.all()
    serializer_class = serializers.TitrantSerializer
    create_serializer_class = serializers.NewTitrantSerializer
    update_serializer_class = serializers.TitrantChangeSerializer
    filterset_class = StockFilters

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add a titrant batch."""
        titrant = self.request_serializer.apply_to(Titrant())
        return self.write(services.save_titrant, titrant=titrant, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a titrant batch."""
        titrant = self.get_object()
        self.request_serializer.apply_to(titrant)
        return self.write(services.save_titrant, titrant=titrant, by=self.user, **self.arguments)


class InstrumentViewSet(RecordViewSet):
    """Measuring instruments."""

    queryset = Instrument.objects.all()
    serializer_class = serializers.InstrumentSerializer
    create_serializer_class = serializers.NewInstrumentSerializer
    update_serializer_class = serializers.InstrumentChangeSerializer
    filterset_class = InstrumentFilters
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add an instrument."""
        instrument = self.request_serializer.apply_to(Instrument())
        return self.write(
            services.save_instrument, instrument=instrument, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change an instrument."""
        instrument = self.get_object()
        self.request_serializer.apply_to(instrument)
        return self.write(
            services.save_instrument, instrument=instrument, by=self.user, **self.arguments
        )

    @allow(Role.METROLOGIST)
    @extend_schema(responses=OBJECT_RESPONSE, parameters=[NO_IDEMPOTENCY_KEY])
    @action(
        detail=True,
        methods=["post"],
        url_path="read-dcc",
        request_serializer_class=serializers.DigitalCertificateSerializer,
    )
    def read_dcc(self, request: Request, pk: int) -> Response:
        """Show what a digital certificate says, and what could not be read. Saves nothing."""
        instrument = self.get_object()
        certificate = read_certificate(self.arguments["upload"].read(), instrument)
        shown = {"figures": certificate.initial, "notes": certificate.notes}
        return Response(with_decimal_strings(shown))


class CalibrationViewSet(RecordViewSet):
    """The calibration certificates of instruments."""

    queryset = Calibration.objects.all()
    serializer_class = serializers.CalibrationSerializer
    create_serializer_class = serializers.NewCalibrationSerializer
    update_serializer_class = serializers.CalibrationChangeSerializer
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add a certificate to an instrument."""
        arguments = dict(self.arguments)
        calibration = Calibration(instrument=arguments.pop("instrument"))
        self.request_serializer.apply_to(calibration)
        return self.write(
            services.save_calibration, calibration=calibration, by=self.user, **arguments
        )

    @allow(Role.METROLOGIST)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a certificate."""
        calibration = self.get_object()
        arguments = {"statement": calibration.statement} | self.arguments
        self.request_serializer.apply_to(calibration)
        return self.write(
            services.save_calibration, calibration=calibration, by=self.user, **arguments
        )

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def withdraw(self, request: Request, pk: int) -> Response:
        """Withdraw the certificate."""
        calibration = self.get_object()
        return self.write(
            services.withdraw_calibration, calibration=calibration, by=self.user, **self.arguments
        )


class MethodViewSet(RecordViewSet):
    """Methods of measurement. Their definitions are in `method-versions`."""

    queryset = Method.objects.all()
    serializer_class = serializers.MethodSerializer
    filterset_class = MethodFilters

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.UseSerializer)
    def use(self, request: Request, pk: int) -> Response:
        """Put the method into use, or take it out of use."""
        method = self.get_object()
        return self.write(methods.set_in_use, method=method, by=self.user, **self.arguments)


class MethodVersionViewSet(RecordViewSet):
    """The versions of methods' definitions."""

    queryset = MethodVersion.objects.all()
    serializer_class = serializers.MethodVersionSerializer
    create_serializer_class = serializers.DraftSerializer

    @allow(Role.METROLOGIST)
    def create(self, request: Request) -> Response:
        """Add a draft: of a new method, or of the next version of the method with that code."""
        return self.write(methods.import_definition, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=serializers.DraftSerializer)
    def revise(self, request: Request, pk: int) -> Response:
        """Replace the method's draft, or start one."""
        method = self.get_object().method
        return self.write(methods.save_draft, method=method, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST, Role.MANAGER)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def publish(self, request: Request, pk: int) -> Response:
        """Put the draft in force. A manager may only where a second person publishes."""
        require_role(self.user, *methods.publishing_roles(Laboratory.load()))
        version = self.get_object()
        return self.write(methods.publish, version=version, by=self.user, **self.arguments)

    @allow(Role.METROLOGIST)
    @action(detail=True, methods=["post"], request_serializer_class=ReasonedSerializer)
    def discard(self, request: Request, pk: int) -> Response:
        """Discard the draft."""
        version = self.get_object()
        return self.write(methods.discard, version=version, by=self.user, **self.arguments)

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True)
    def faults(self, request: Request, pk: int) -> Response:
        """List what is wrong with the definition."""
        faults = [
            vars(fault)
            for fault in checks.faults(self.get_object().definition, published_definitions())
        ]
        return Response(with_decimal_strings({"faults": faults}))

    @extend_schema(responses=OBJECT_RESPONSE)
    @action(detail=True, request_serializer_class=serializers.ComparisonQuerySerializer)
    def compare(self, request: Request, pk: int) -> Response:
        """List how another version's definition differs."""
        changes = differences(self.get_object().definition, self.arguments["other"].definition)
        return Response(with_decimal_strings({"changes": changes}))
