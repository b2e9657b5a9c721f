"""Instruments whose certificates add terms to a budget."""

from labuncert.studies.characterisation import services

from ..lab import expanded, table
from ..studies.test_characterisation import PUBLISHED, draft

TITRE = ("0.5000 30.00", "0.5000 30.01", "0.5000 29.99")
ERRORS = table((10, "0.05"), (30, "0.15"), (50, "0.20"))


def uncorrected_burette(lab, **more):
    stated = expanded("0.026", "cm³", reading_unit="cm³", errors=ERRORS, **more)
    return lab.instrument("BUR-02", "burette", "60", "cm³", stated)


def characterised(lab, content=PUBLISHED, statement=None, **dates):
    meter = lab.instrument("ION", "ion meter", "14", "pX", statement, **dates)
    work = services.submit_characterisation(work=draft(lab, meter, content), by=lab.metrologist)
    services.approve_characterisation(work=work, signature=lab.signature)
    return meter


def ions(lab, meter, t, readings=("3.01",) * 3):
    given = {"instruments": {"ion meter": meter}, "parameters": {"t": t}}
    return lab.result(
        *readings, symbols="pX", method="ion-selective", answers={"Ion": "fluoride"}, **given
    )
