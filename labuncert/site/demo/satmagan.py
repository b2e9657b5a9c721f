"""A simulated verification of a Satmagan 135, which passes after one adjustment."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from labuncert.metrology.certificates import StatedUncertainty
from labuncert.registry.models import Crm, Instrument
from labuncert.verification.models import Procedure, Qualification, Verification
from labuncert.verification.services import steps
from labuncert.verification.services.outcome import approve_verification
from labuncert.verification.services.procedures import save_qualification

from . import magnetite
from .laboratory import (
    SIMULATED,
    add_crm,
    add_instrument,
    certify,
    days_ago,
    days_on,
    page_of,
)
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-SATMAGAN"
ABOUT = _("Verification of a Satmagan 135 analyser, passed after one adjustment")

_ORES = (
    ("SIM-ORE-LOW", "B", "1.0004 3.65 0.05", "0.9998 3.62 0.05"),
    ("SIM-ORE-MIDDLE", "A", "0.5003 11.20 0.05", "0.4998 11.18 0.05"),
    ("SIM-ORE-HIGH", "A", "0.5001 22.32 0.05", "0.5005 22.35 0.05"),
)
# For the three ores and the CRM.
_BIASED = (
    "2.3 2.4 2.2 2.3 2.4",
    "34.3 34.5 34.2 34.6 34.4",
    "67.9 68.3 68.1 67.7 68.0",
    "28.2 28.3 28.1 28.4 28.2",
)
_ADJUSTED = (
    "2.2 2.3 2.1 2.2 2.3",
    "33.9 34.1 33.8 34.2 34.0",
    "65.9 66.3 66.1 65.7 66.0",
    "27.7 27.5 27.8 27.6 27.9",
)


def example() -> str:
    """The address of the example's verification."""
    return page_of(Verification.objects.filter(instrument__code=CODE).only("pk").last())


def story(staff: Staff) -> Story:
    """Add the analyser and its reference samples, and verify it."""
    yield days_ago(5, 12)
    analyser = add_instrument(staff, CODE, "magnetite analyser", "Satmagan 135", ("0", "100", "%"))
    meter, hygrometer = (
        add_instrument(staff, code, "thermohygrometer", "Thermohygrometer", span)
        for code, span in (("TH-01", ("0", "50", "°C")), ("TH-01-RH", ("10", "98", "%")))
    )
    for channel, U in ((meter, "0.3"), (hygrometer, "2")):
        stated = StatedUncertainty(channel.unit, a=Decimal(U), k=Decimal(2))
        certify(staff, channel, stated, date(2025, 1, 23), days_on(400))
    crm = add_crm(staff, "CRM-MAG-27", "Magnetite iron", "27.6", "0.1")
    qualification = Qualification(
        user=staff.metrologist,
        certificate="SIM-Q-1",
        issuer=SIMULATED,
        valid_until=days_on(5 * 365),
    )
    save_qualification(qualification=qualification, by=staff.manager)
    samples: list[Any] = [*(magnetite.measure(staff, *ore) for ore in _ORES), crm]

    yield days_ago(2)
    procedure = Procedure.objects.get(code="satmagan-135")
    work = Verification(instrument=analyser, procedure=procedure, kind=Verification.Kind.PRIMARY)
    work = steps.start_verification(verification=work, scope=None, by=staff.metrologist)
    who: dict[str, Any] = {"by": staff.metrologist}
    work = steps.record_conditions(
        verification=work,
        temperature="21.5",
        humidity="48",
        meter=meter,
        hygrometer=hygrometer,
        **who,
    )
    means = [crm, Crm.objects.get(code="CRM-DICHROMATE"), Instrument.objects.get(code="BAL-01")]
    work = steps.record_means(verification=work, means=means, **who)  # type: ignore[arg-type]
    for operation in procedure.plan.operations:
        work = steps.record_checklist(
            verification=work, answers=[True] * len(operation.checks), **who
        )
    for readings in (_BIASED, _ADJUSTED):
        work = steps.record_readings(
            verification=work,
            typed=list(zip(samples, map(str.split, readings), strict=True)),
            blank=["0.02", "0.05", "0.00", "0.04", "0.03"],
            fresh_cuvettes=True,
            **who,
        )
        if not work.verdict:
            work = steps.record_adjustment(
                verification=work, reason="Gain set again (simulated)", **who
            )
    approve_verification(work=work, signature=staff.signature)
