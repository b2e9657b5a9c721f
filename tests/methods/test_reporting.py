import math
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.services.titres import determine_titre
from labuncert.methods import wording
from labuncert.methods.models import Method
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import Distribution

from ..reading import document_text, page_text
from .defining import TYPED, publish, simple

PYRRHOTITE = {"Pyrrhotite": "1 % or less, not treated"}


def typed(lab, method, *values, **more):
    return lab.result(*values, symbols="x", method=method, **more)


def solution(lab, mass="4.3898"):
    """A dichromate solution, made by weighing."""
    shape = {"kind": "tolerance", "distribution": Distribution.TRIANGULAR}
    flask = lab.instrument(
        "FLASK", "flask", "1000", "cm³", StatedUncertainty("cm³", a=Decimal("0.8"), **shape)
    )
    entry = lab.entry(
        f"{mass} 1000",
        symbols="m V",
        instruments={"balance": lab.balance, "flask": flask},
        crms={"P": lab.add_crm("K2Cr2O7", "Potassium dichromate", "100", "0.03", k=None)},
        titrant=lab.add_titrant("SOLUTION"),
        when="2025-03-01 08:00",
    )
    return determine_titre(
        method=Method.objects.get(code="magnetite-iron"), entry=entry, by=lab.analyst
    )


def magnetite(lab, *rows, **more):
    return lab.result(*rows, symbols="m V1 V2", method="magnetite-iron", answers=PYRRHOTITE, **more)


@pytest.mark.parametrize(("mass", "C"), [("4.3898", 0.005), ("1.7560", 0.002)])
def test_annex_a_4_3_solutions_hold_until_their_batch_expires(lab, mass, C):
    titre = solution(lab, mass)
    assert (titre.calculation.value, titre.valid_until.year) == (approx(C, abs=2e-7), 2099)


def test_magnetite_iron_with_a_blank_and_its_systematic_error(lab):
    solution(lab)
    result = magnetite(lab, "0.5012 9.30 0.05", "0.5004 9.25 0.05")
    calculation = result.calculation
    # GTC gives 27.6307, u_B = 0.056154 and u_r = 0.052811 for C = 0.005, before Δ_A.
    assert calculation.value == approx(27.6307, abs=1e-3)
    assert calculation.uncertainty.u == approx(
        math.hypot(0.056154, 0.052811, 0.16 / 3**0.5), rel=1e-4
    )
    page = page_text(lab.client("analyst").get(result.get_absolute_url()))
    assert "Repeatability not assessed" in page
    assert "U large and unsteady" in page
    high = magnetite(lab, "0.5 20 0", "0.5 20 0", parameters={"K": "2,9"}).calculation
    assert (high.value, high.budget.lines[-1].u) == approx((58, 0.32 / 3**0.5), rel=1e-4)


def test_magnetite_guidance_and_the_pyrrhotite_question(lab):
    solution(lab)
    assert wording.deviations(magnetite(lab, "0.5 1 0", "0.5 1 0").calculation) == [
        "Up to 5 % the method asks for portions of 1 g.",
        "Up to 20 % the method asks for solution B (0.002 g/cm³).",
    ]
    assert magnetite(lab, "1 0.5 0", "1 0.5 0").statement == "≤ 1 %"
    with pytest.raises(ValidationError, match="Choose an answer"):
        lab.result("0.5 9 0", "0.5 9 0", symbols="m V1 V2", method="magnetite-iron")


@pytest.mark.parametrize(
    ("method", "values", "statement"),
    [
        ("soda-carbonate", ("99.02", "99.07"), "(99.05 ± 0.23) %, P = 0.95"),
        ("soda-carbonate", ("99.0", "99.21"), ""),
        ("soda-chloride", ("0.19", "0.21"), "(0.200 ± 0.022) %, P = 0.95"),
        ("soda-chloride", ("0.4", "0.4"), "(0.400 ± 0.040) %, P = 0.95"),
        ("soda-chloride", ("0.10", "0.12"), "0.11 %"),
        ("soda-iron", ("0.0020", "0.0028"), "(0.00240 ± 0.00060) %, P = 0.95"),
        ("soda-sulfate", ("0.036", "0.044"), "(0.040 ± 0.014) %, P = 0.95"),
        ("soda-insolubles", ("0.02", "0.02"), "(0.0200 ± 0.0090) %, P = 0.95"),
    ],
)
def test_soda_ash_by_the_published_limits_and_errors(lab, method, values, statement):
    assert typed(lab, method, *values).statement == statement


def test_one_certificate_shows_several_methods_and_no_error_bound_as_u(lab):
    sample = lab.sample()
    results = [
        typed(lab, "soda-carbonate", "99.3", "99.4", sample=sample),
        typed(lab, "soda-chloride", "0.1", "0.1", sample=sample),
    ]
    text = document_text(lab.certificate(*lab.approve(*results)))
    assert "(99.35 ± 0.23) %, P = 0.95 0.1 %" in text
    assert "[3] ± Δ, the method's validated error bound [4] uncertainty not evaluated" in text
    assert text.index("[1, 3]") < text.index("[2, 4]")
    assert "± U" not in text


@pytest.mark.parametrize(
    ("stage", "value", "statement"),
    [
        ({"detection_limit": "0.01"}, "0.003", "< 0.01 %"),
        ({"detection_limit": "5e-5"}, "0.00001", "< 0.00005 %"),
        ({"detection_limit": "0.01", "quantification_limit": "0.03"}, "0.02", "< 0.03 %"),
        ({}, "103", "> 100 %"),
        ({}, "5.1", "5.1 %"),
        ({"inputs": [TYPED | {"uncertainty": {"value": "0"}}]}, "5.1", "5.1 %"),
        (
            {"validated": {"kind": "expanded", "levels": [{"value": "0.3"}]}},
            "5.1",
            "(5.10 ± 0.30) %",
        ),
    ],
)
def test_what_is_printed(lab, stage, value, statement):
    publish(lab, simple(**stage))
    assert typed(lab, "own", value).statement == statement


def test_the_monte_carlo_page(lab):
    titre, client = lab.titre(), lab.client("auditor")
    page = client.get(f"{lab.result().get_absolute_url()}monte-carlo/")
    assert "The budget agrees" in page_text(page)
    assert "<svg" in page.text
    assert "does not exist" in page_text(client.get(f"{titre.get_absolute_url()}monte-carlo/"))
