from decimal import Decimal
from typing import Any, Self

from pydantic import Field, StrictBool, model_validator
from rest_framework import serializers

from labuncert.core.models import Role
from labuncert.exchange.dcc.certificate import read_certificate
from labuncert.files.schema import Number, Schema
from labuncert.methods import checks
from labuncert.methods import services as methods
from labuncert.methods.definition import Definition, Unit
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.outline import differences
from labuncert.methods.views.reading import MethodFilters
from labuncert.metrology.certificates import Statement
from labuncert.metrology.distributions import DIVISORS, Distribution
from labuncert.registry import services, views
from labuncert.registry.models import Calibration, Crm, Instrument, Titrant
from labuncert.registry.statements import MAX_POINTS, CertifiedValue

from ..fields import Body, Content, File, Reasoned, Strict, answer, details, key_of
from ..resources import LARGE, OBJECT, Records, act, changed, look

METROLOGIST = Role.METROLOGIST
_CRM = (
    "code name lot producer certificate_number certified_on expires_on opened_on "
    "days_after_opening in_use notes"
)
_TITRANT = "code name prepared_on expires_on in_use notes"
_INSTRUMENT = "code kind name serial_number unit range_min range_max in_service notes"
_CALIBRATION = "number issuer calibrated_on valid_until"


def _crm_parts() -> dict[str, Any]:
    values = serializers.ListField(
        child=Content(CertifiedValue), max_length=services.MAX_COMPONENTS
    )
    return {"values": values, "upload": File(required=False)}


class Crms(Records):
    queryset = Crm.objects.all()
    serializer_class = answer(
        Crm, f"{_CRM} values file errata", last_day=serializers.DateField(read_only=True)
    )
    filters, max_bytes = views.CrmFilters, LARGE

    @act(METROLOGIST, body=details("NewCrm", Crm, _CRM, **_crm_parts()))
    def create(self, **data: Any) -> Crm:
        return services.save_crm(crm=changed(Crm(), data), by=self.by, **data)

    @act(METROLOGIST, body=details("CrmChange", Crm, _CRM, Reasoned, **_crm_parts()))
    def partial_update(self, crm: Crm, **data: Any) -> Crm:
        data.setdefault("values", crm.certified_values)
        return services.save_crm(crm=changed(crm, data), by=self.by, **data)


class Titrants(Records):
    queryset = Titrant.objects.all()
    serializer_class = answer(Titrant, f"{_TITRANT} errata")
    filters = views.StockFilters

    @act(METROLOGIST, body=details("NewTitrant", Titrant, _TITRANT))
    def create(self, **data: Any) -> Titrant:
        return services.save_titrant(titrant=changed(Titrant(), data), by=self.by)

    @act(METROLOGIST, body=details("TitrantChange", Titrant, _TITRANT, Reasoned))
    def partial_update(self, titrant: Titrant, **data: Any) -> Titrant:
        return services.save_titrant(titrant=changed(titrant, data), by=self.by, **data)


class DigitalCertificate(Strict):
    upload = File()


class Instruments(Records):
    queryset = Instrument.objects.all()
    serializer_class = answer(Instrument, _INSTRUMENT)
    filters, max_bytes = views.InstrumentFilters, LARGE

    @act(METROLOGIST, body=details("NewInstrument", Instrument, _INSTRUMENT))
    def create(self, **data: Any) -> Instrument:
        return services.save_instrument(instrument=changed(Instrument(), data), by=self.by)

    @act(METROLOGIST, body=details("InstrumentChange", Instrument, _INSTRUMENT, Reasoned))
    def partial_update(self, instrument: Instrument, **data: Any) -> Instrument:
        return services.save_instrument(instrument=changed(instrument, data), by=self.by, **data)

    @act(METROLOGIST, body=DigitalCertificate, answers=OBJECT, writes=False)
    def read_dcc(self, instrument: Instrument, upload: Any) -> dict[str, Any]:
        """What a digital certificate says, and what could not be read. It saves nothing."""
        found = read_certificate(upload.read(), instrument)
        return {"figures": found.initial, "notes": found.notes}


class Stated(Schema):
    """U = a + b·reading or a table, with its k; or the half-width `a` of a distribution."""

    unit: Unit
    a: Number = Decimal(0)
    b: Number = Decimal(0)
    table: tuple[tuple[Number, Number], ...] = Field((), max_length=MAX_POINTS)
    k: Number | None = None
    distribution: Distribution = Distribution.NORMAL
    dof: Number | None = None
    reading_unit: Unit = ""
    errors: tuple[tuple[Number, Number], ...] = Field((), max_length=MAX_POINTS)
    apply_corrections: StrictBool = False

    @model_validator(mode="after")
    def _one_divisor(self) -> Self:
        if (self.k is None) != (self.distribution in DIVISORS):
            raise ValueError("Give k, or a distribution: rectangular, triangular or arcsine.")
        if self.table and (self.a or self.b):
            raise ValueError("Give a table, or a and b.")
        return self

    @property
    def statement(self) -> Statement:
        shape: dict[str, Any] = {"k": Decimal(1), "kind": "tolerance"} if self.k is None else {}
        return Statement(**(dict(self) | shape))


def _calibration_parts() -> dict[str, Any]:
    return {"figures": Content(Stated), "upload": File(required=False)}


class Calibrations(Records):
    queryset = Calibration.objects.all()
    serializer_class = answer(
        Calibration, f"instrument {_CALIBRATION} figures errata file status status_reason basis fit"
    )
    max_bytes = LARGE

    @act(
        METROLOGIST,
        body=details(
            "NewCalibration",
            Calibration,
            _CALIBRATION,
            instrument=key_of(Instrument),
            **_calibration_parts(),
        ),
    )
    def create(self, instrument: Instrument, figures: Stated, **data: Any) -> Calibration:
        calibration = changed(Calibration(instrument=instrument), data)
        return services.save_calibration(
            calibration=calibration, statement=figures.statement, by=self.by, **data
        )

    @act(
        METROLOGIST,
        body=details(
            "CalibrationChange", Calibration, _CALIBRATION, Reasoned, **_calibration_parts()
        ),
    )
    def partial_update(
        self, calibration: Calibration, figures: Stated | None = None, **data: Any
    ) -> Calibration:
        statement = figures.statement if figures else calibration.statement
        return services.save_calibration(
            calibration=changed(calibration, data), statement=statement, by=self.by, **data
        )

    @act(METROLOGIST, body=Reasoned)
    def withdraw(self, calibration: Calibration, reason: str) -> Calibration:
        return services.withdraw_calibration(calibration=calibration, by=self.by, reason=reason)


class Use(Reasoned):
    in_use = serializers.BooleanField()


class Methods(Records):
    queryset = Method.objects.all()
    serializer_class = answer(Method, "code name in_use current")
    filters = MethodFilters

    @act(METROLOGIST, body=Use)
    def use(self, method: Method, **data: Any) -> Method:
        return methods.set_in_use(method=method, by=self.by, **data)


class Draft(Body):
    definition = Content(Definition)


class Other(Strict):
    other = key_of(MethodVersion)


class MethodVersions(Records):
    queryset = MethodVersion.objects.all()
    serializer_class = answer(MethodVersion, "method number status content published_at")

    @act(METROLOGIST, body=Draft)
    def create(self, definition: Definition) -> MethodVersion:
        """A draft: of a new method, or of the next version of the method with that code."""
        return methods.import_definition(definition=definition, by=self.by)

    @act(METROLOGIST, body=Draft)
    def revise(self, version: MethodVersion, definition: Definition) -> MethodVersion:
        """Replace the method's draft, or start one."""
        return methods.save_draft(definition=definition, method=version.method, by=self.by)

    @act(METROLOGIST, body=Reasoned)
    def publish(self, version: MethodVersion, reason: str) -> MethodVersion:
        return methods.publish(version=version, by=self.by, reason=reason)

    @act(METROLOGIST, body=Reasoned)
    def discard(self, version: MethodVersion, reason: str) -> MethodVersion:
        return methods.discard(version=version, by=self.by, reason=reason)

    @look()
    def faults(self, version: MethodVersion) -> dict[str, Any]:
        return {"faults": [vars(fault) for fault in checks.faults(version.definition)]}

    @look(query=Other)
    def compare(self, version: MethodVersion, other: MethodVersion) -> dict[str, Any]:
        return {"changes": differences(version.definition, other.definition)}
