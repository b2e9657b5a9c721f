from datetime import date

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.studies.characterisation import services
from labuncert.studies.characterisation.equation import TEMPLATES, Equation
from labuncert.studies.models import Characterisation

from ..methods.defining import as_shown
from ..reading import page_text

PUBLISHED = TEMPLATES["ion-meter"][1] | {
    "formula": "",
    "curves": [],
    "beta": "2e4",
    "beta_2": "70",
    "alpha": "7e4",
    "nonlinearity": "0.017",
    "full_scale_measured": "7",
    "full_scale_output": "4.5e6",
}


@pytest.fixture
def meter(lab):
    return lab.instrument("ION", "ion meter", "14", "pX")


def draft(lab, meter, content):
    work = Characterisation(instrument=meter, valid_until=date(2099, 1, 1))
    return services.save_characterisation(
        work=work, equation=Equation.read(content), by=lab.metrologist
    )


@pytest.fixture
def measure(lab, meter):
    work = services.submit_characterisation(work=draft(lab, meter, PUBLISHED), by=lab.metrologist)
    services.approve_characterisation(work=work, signature=lab.signature)
    return lambda *readings, t="22", ion="fluoride", **more: lab.result(
        *readings,
        symbols="pX",
        method="ion-selective",
        instruments={"ion meter": meter},
        parameters={"t": t},
        answers={"Ion": ion},
        **more,
    )


@pytest.mark.parametrize(
    ("t", "u_b"), [("22", 25770), ("18", 25770), ("30", 129094), ("20", 25770)]
)
def test_the_budget_has_type_a_type_b_at_that_temperature_and_nonlinearity(measure, t, u_b):
    found = measure("3.003", "3.013", "3.023", t=t).calculation
    parts = [0.01 / 3**0.5, u_b * 7 / 4.5e6, 0.017 * 3.013]
    reading, _temperature, nonlinearity = found.budget.lines
    assert [found.budget.u_r, reading.u, nonlinearity.u] == approx(parts, rel=1e-4)
    assert found.uncertainty.U == approx(1.96 * sum(u * u for u in parts) ** 0.5, rel=1e-4)


def test_one_sample_has_one_result_for_each_ion(lab, measure):
    sample = lab.sample()
    results = [measure("3", "3", "3", ion=ion, sample=sample) for ion in ("fluoride", "nitrate")]
    assert [result.quantity for result in lab.approve(*results)] == [
        "Ion activity: fluoride",
        "Ion activity: nitrate",
    ]
    assert sample.results.filter(status="approved").count() == 2
    with pytest.raises(ValidationError, match="already has result"):
        measure("3", "3", "3", sample=sample)


def test_a_reading_beyond_the_characterised_range_is_refused(measure):
    with pytest.raises(ValidationError, match=r"only from 0\.3 to 7"):
        measure("7.1", "7", "7")


@pytest.mark.parametrize(
    ("formula", "named"),
    [("t/(pX - 4)", "pole near pX = 4"), ("(pX - 2)^2 + t", "zero near pX = 2")],
)
def test_a_singular_equation_is_named_and_cannot_be_submitted(lab, meter, formula, named):
    work = draft(lab, meter, TEMPLATES["electrode"][1] | {"formula": formula, "curves": []})
    page = lab.client("metrologist").get(work.get_absolute_url())
    assert named in page_text(page)
    assert ("<figure" in page.text) == ("zero" in named)
    with pytest.raises(ValidationError, match=named):
        services.submit_characterisation(work=work, by=lab.metrologist)


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_asks_for_the_constants_that_the_paper_omits(lab, meter, template):
    client, url = lab.client("metrologist"), f"/characterisations/new/?template={template}"
    data = as_shown(client.get(url)) | {"instrument": meter.pk, "valid_until": "2099-01-01"}
    assert "This field is required" in page_text(client.post(url, data))
    empty = [name for name, value in data.items() if name.endswith("-value") and not value]
    page = client.post(
        url, data | dict.fromkeys(empty, "-1" if template == "ion-meter" else "1"), follow=True
    )
    assert page.text.count("<figure") == 6
