"""The ion meter and the five results of Vasilevskyi (2025)."""

from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from labuncert.bench.entry import Entry
from labuncert.bench.services.results import enter_result
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.quality.issuing import services as issuing
from labuncert.quality.review import services as review
from labuncert.registry.models import Instrument
from labuncert.studies.characterisation import services
from labuncert.studies.characterisation.equation import TEMPLATES, Equation
from labuncert.studies.models import Characterisation

from .laboratory import (
    add_instrument,
    add_sample,
    certify,
    days_ago,
    days_on,
    portions,
    sample_page,
)
from .people import Staff
from .timeline import Story

CODE = "EXAMPLE-ION"
ABOUT = _("Five ions, from the published coefficients of Vasilevskyi (2025)")

# The paper's mean and type A uncertainty. It does not give the readings.
_IONS = {
    "fluoride": (3.013, 0.003),
    "potassium": (1.905, 0.0026),
    "ammonium": (5.345, 0.0027),
    "nitrate": (3.15, 0.0028),
    "phosphate": (5.65, 0.0039),
}
_PUBLISHED = {
    "formula": "", "beta": "2e4", "beta_2": "70", "alpha": "7e4", "nonlinearity": "0.017",
    "full_scale_measured": "7", "full_scale_output": "4.5e6",
}  # fmt: skip
_ILLUSTRATIVE = {"n": "-1", "U0": "0.177", "k": "10.7"}


def example() -> str:
    """The address of the example's sample."""
    return sample_page(CODE)


def story(staff: Staff) -> Story:
    """Add two characterised meters, and five results on one certificate."""
    yield days_ago(3, 15)
    _title, figures, values = TEMPLATES["ion-meter"]
    shared = figures | {"curves": figures["curves"].split(), "output_unit": "counts"}
    constants = [
        {"name": name, "value": value or _ILLUSTRATIVE[name], "illustrative": not value}
        for name, value in values.items()
    ]
    meter = _characterised(staff, "ION-01", shared | _PUBLISHED, "The paper's coefficients.")
    calibrated = _characterised(
        staff, "ION-02", shared | {"constants": constants}, "The paper's equation 10, for an anion."
    )
    # ION-01 has no certificate, because the paper's budget has no term for one.
    stated = StatedUncertainty("pX", a=Decimal("0.05"), k=Decimal(2))
    certify(staff, calibrated, stated, days_on(-30), days_on(335))

    yield days_ago(1)
    note = "Readings simulated to give the means and type A uncertainties of Vasilevskyi (2025)"
    sample = add_sample(staff, CODE, "Soil extract", note)
    results = []
    for ion, (mean, u_a) in _IONS.items():
        # Five readings a step apart have a type A uncertainty of step/√2.
        readings = (f"{mean + n * u_a * 2**0.5:.4f}" for n in (-1, 2, 0, -2, 1))
        entry = Entry(
            portions("pX", *readings),
            instruments={meter.kind: meter},
            parameters={"t": "18"},
            answers={"Ion": ion},
        )
        method = Method.objects.get(code="ion-selective")
        results.append(enter_result(sample=sample, method=method, entry=entry, by=staff.analyst))
    approved = review.approve_results(results=results, signature=staff.signature)
    issuing.issue_certificate(results=approved, by=staff.manager)


def _characterised(staff: Staff, code: str, content: object, notes: str) -> Instrument:
    meter = add_instrument(staff, code, "ion meter", "Ion meter", ("0.3", "7", "pX"))
    work = Characterisation(instrument=meter, valid_until=days_on(5 * 365), notes=notes)
    work = services.save_characterisation(
        work=work, equation=Equation.read(content), by=staff.metrologist
    )
    work = services.submit_characterisation(work=work, by=staff.metrologist)
    services.approve_characterisation(work=work, signature=staff.signature)
    return meter
