"""What certificates and methods put into a result's U. Expected values are worked by hand."""

from datetime import date
from decimal import Decimal
from math import hypot

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.exchange.workbook.sheets import workbook
from labuncert.methods import wording
from labuncert.methods.calculation import Reported, Uncertainty
from labuncert.methods.judgement import Limits, judge
from labuncert.methods.weighted_mean import weighted_mean
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.distributions import Distribution
from labuncert.quality.impact.preview import Preview
from labuncert.quality.impact.tracing import trace
from labuncert.quality.review.services import approve_results
from labuncert.registry import services as registry
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Calibration
from labuncert.studies.characterisation.equation import TEMPLATES

from ..exchange.files import libreoffice
from ..exchange.test_export import outcome, retyped
from ..lab import expanded, table
from ..quality.test_conformity import specify
from ..reading import document_text
from .defining import TYPED, changed, publish, simple
from .instruments import TITRE, characterised, ions, uncorrected_burette
from .test_editions import first_release  # noqa: F401
from .test_reporting import magnetite, solution, typed

SAMPLE = ("0.5000 31.50", "0.5000 31.52")
# The electrode alone is linear, and its u at Δη is pX·Δη/(T·√3) but for the small α term.
ELECTRODE = TEMPLATES["electrode"][1] | {"formula": "0.1984*(273.15 + t)*pX", "curves": []}
# c·e of the sample's volume and of the titre's, in %.
SAMPLE_ERROR, TITRE_ERROR = 62 / 30 * (0.15 + 0.05 * 1.51 / 20), -62 * 31.51 / 30 * 0.15 / 30


def said(result):
    return " ".join(wording.warnings(result.calculation))


def lot_u(*results):
    parts = [
        (r.reference, r.calculation.value, r.calculation.uncertainty, Decimal(1)) for r in results
    ]
    return weighted_mean(parts, results[0].version.definition)[1]


@pytest.mark.parametrize(("t", "d_eta"), [("25", 1), ("24.5", 1), ("21", 4)])
def test_a_certificate_adds_its_term_to_a_characterisation(lab, t, d_eta):
    meter = characterised(lab, ELECTRODE, expanded("0.05", "pX"))
    result = ions(lab, meter, t)
    influence = d_eta / 298.15 * ((3.01**2 + 2 * 0.1**2) / 3) ** 0.5
    assert approx(1.96 * hypot(0.025, influence), rel=1e-6) == result.calculation.uncertainty.U
    assert said(result) == ""
    both = set(meter.calibrations.all())
    assert {item.state[1] for item in both} == {"In date"}
    assert set(result.calibrations.all()) == both
    assert {s.record for s in result.calculation.sources.values()} == {c.reference for c in both}


def test_impact_analysis_reaches_the_certificate_beside_a_characterisation(lab):
    meter = characterised(lab, ELECTRODE, expanded("0.05", "pX"))
    result, worse = ions(lab, meter, "25"), Erratum(uncertainty=Decimal("0.5"))
    assert list(trace(meter.certificate, worse).results) == [result]
    assert Preview(meter.certificate, worse).change(result).statement == "(3.01 ± 0.49) pX"


@pytest.mark.parametrize("lapsed", [None, expanded("0.05", "pX")])
def test_a_result_with_no_certificate_in_force_says_so(lab, lapsed):
    meter = characterised(lab, ELECTRODE, lapsed, **({"last": date(2025, 6, 1)} if lapsed else {}))
    assert meter.state == ("warn", "Characterised, not calibrated")
    result = ions(lab, meter, "25")
    reasons = {str(result.pk): "It is away for calibration"} if lapsed else {}
    approved = approve_results(results=[result], signature=lab.signature, reasons=reasons)
    text = document_text(lab.certificate(*approved))
    assert "(3.010 ± 0.011) pX" in text
    assert "ION had no calibration certificate in force" in text


def test_a_meter_with_no_characterisation_warns(lab):
    meter = lab.instrument("ION", "ion meter", "14", "pX", expanded("0.05", "pX"))
    assert "does not include the influence of t" in said(ions(lab, meter, "25"))


def test_a_characterisation_does_not_restore_an_unfit_meter(lab):
    meter, day = characterised(lab), date(2025, 3, 1)
    notice = Calibration(
        instrument=meter, number="N", calibrated_on=day, valid_until=day, fit=False
    )
    registry.certify(notice, StatedUncertainty("pX"), basis=meter, by=lab.manager)
    with pytest.raises(ValidationError, match="found unfit"):
        ions(lab, meter, "20")


@pytest.mark.parametrize(
    ("in_titre", "in_sample", "net", "U"),
    [
        (False, True, SAMPLE_ERROR, "0.71"),
        (True, False, TITRE_ERROR, "0.73"),
        (True, True, SAMPLE_ERROR + TITRE_ERROR, "0.32"),
    ],
)
def test_uncorrected_errors_enter_the_budget_with_their_sign(lab, in_titre, in_sample, net, U):
    on = {"instruments": {"balance": lab.balance, "burette": uncorrected_burette(lab)}}
    lab.titre(*TITRE, **on if in_titre else {})
    result, other = (lab.result(*SAMPLE, **on if in_sample else {}) for _ in range(2))
    calculation, scatter = result.calculation, 0.4 / 2.77
    # The CRM, two weighings, two volumes, and the titre's scatter, all relative.
    relative = (0.05 / 62, 1.7e-4, 1.7e-4, 0.013 / 30, 0.013 / 31.51, 0.01 / 30 / 3**0.5)
    shared = hypot(65.1207 * hypot(*relative), net)
    assert calculation.budget.lines[-1].contribution == approx(net, abs=1e-5)
    assert calculation.uncertainty.u == approx(hypot(shared, scatter), rel=1e-4)
    assert lot_u(result, other).u == approx(hypot(shared, scatter / 2**0.5), rel=1e-4)
    assert result.statement == f"(65.12 ± {U}) %"
    assert "can turn corrections on" in said(result)
    text = document_text(lab.certificate(*lab.approve(result)))
    assert "BUR-02 are not corrected for its errors of indication. The uncertainty allows" in text


def test_corrected_errors_add_no_term(lab):
    lab.titre(*TITRE)
    burette = uncorrected_burette(lab, apply_corrections=True)
    result = lab.result(*SAMPLE, instruments={"balance": lab.balance, "burette": burette})
    assert (result.statement, said(result)) == ("(64.80 ± 0.32) %", "")


def test_an_error_beyond_the_points_is_never_left_out(lab):
    solution(lab)
    on = {"instruments": {"balance": lab.balance, "burette": uncorrected_burette(lab)}}
    # c = 3·0.005·100/0.5 = 3 % per cm³. Below the first point the error falls to none at zero.
    blank = magnetite(lab, "0.5 20 0.1", "0.5 20 0.1", **on)
    assert blank.calculation.budget.lines[-1].u == approx(3 * (0.10 - 0.0005), rel=1e-4)
    beyond = magnetite(lab, "1.5 55 0", "1.5 55 0", **on)
    assert beyond.calculation.budget.lines[-1].u == approx(0.20, rel=1e-4)
    assert ("nearest" in said(blank), "nearest" in said(beyond)) == (False, True)


CONSTANT = {"symbol": "f", "name": "Factor", "source": "constant", "value": "1.3"}
UNCERTAIN = CONSTANT | {"uncertainty": {"value": "0.01"}}
EXACT = TYPED | {"uncertainty": {"value": "0"}}


@pytest.mark.parametrize(
    ("formula", "inputs", "values", "statement", "warning"),
    [
        ("x*f", [TYPED, CONSTANT], ("54.7", "54.7"), "71.11 %", "gives no uncertainty"),
        ("x*f", [TYPED, UNCERTAIN], ("50", "50"), "65 %", "gives no uncertainty"),
        ("x*f", [EXACT, UNCERTAIN], ("50", "50"), "(65.0 ± 1.0) %", ""),
        ("x*f", [EXACT, UNCERTAIN], ("50",), "(65.0 ± 1.0) %", "One portion"),
        ("x", [TYPED], ("5.0", "5.2"), "(5.1 ± 1.4) %", "states no uncertainty for x"),
        ("x + (f - 1.3)^2", [EXACT, UNCERTAIN], ("5.0", "5.2"), "(5.1 ± 1.4) %", "to f is zero"),
        # These portions differ by floats' rounding alone.
        ("x/3*f/x", [TYPED, CONSTANT], ("0.7", "1.9", "2.3"), "0.4333 %", "gives no uncertainty"),
    ],
)
def test_an_input_is_exact_only_if_the_method_says_so(
    lab, formula, inputs, values, statement, warning
):
    unitless = [item | {"unit": ""} for item in inputs]
    publish(lab, simple(formula=formula, inputs=unitless, unit="", portions=len(values)))
    result = typed(lab, "own", *values)
    assert result.statement == statement.replace(" %", "").strip("()")
    assert warning in said(result)
    assert bool(warning) == bool(said(result))


def test_magnetite_iron_above_the_annex_is_a_bound(lab):
    solution(lab)
    assert magnetite(lab, "0.5 23.5 0", "0.5 23.51 0").statement == "> 70 %"
    assert magnetite(lab, "0.5 23.3 0", "0.5 23.3 0").calculation.is_ordinary


def analysed(lab, statement, code="MAG"):
    analyser = lab.instrument(code, "magnetite analyser", "100", "%", statement)
    on = {"instruments": {"magnetite analyser": analyser}}
    return lab.result("20.00", symbols="x", method="magnetite-analyser", **on)


def tolerance(a):
    return StatedUncertainty(
        "%", a=Decimal(a), kind="tolerance", distribution=Distribution.RECTANGULAR
    )


@pytest.mark.parametrize(
    ("stated", "statement"),
    [
        (expanded("0.7", "%"), "(20.00 ± 0.70) %, P = 0.95"),
        (tolerance("0.7"), "(20.00 ± 0.70) %, P = 0.95"),
        (expanded("2.5", "%"), "(20.0 ± 2.5) %"),
        (expanded("3.0", "%"), "(20.0 ± 3.0) %"),
        (
            StatedUncertainty("%", a=Decimal(4), kind="error-bound", k=Decimal("1.96")),
            "(20.0 ± 4.0) %",
        ),
        (tolerance("3"), "(20.0 ± 3.4) %"),
        (
            expanded("0.6", "%", reading_unit="%", errors=table((1, "0.4"), (70, "0.4"))),
            "(20.0 ± 1.0) %",
        ),
    ],
)
def test_an_analyser_carries_the_methods_bound_only_if_its_certificate_supports_it(
    lab, stated, statement
):
    result = analysed(lab, stated)
    assert result.statement == statement
    deviations = " ".join(wording.deviations(result.calculation))
    assert ("do not support the method's ± 0.7 %" in deviations) == ("P =" not in statement)


def test_a_worse_analyser_does_not_narrow_a_lot(lab):
    good, worse = (analysed(lab, expanded(U, "%"), code=U) for U in ("0.5", "0.75"))
    assert lot_u(good, worse).U > 0.7


def test_a_result_outside_the_validated_levels_keeps_its_budget(lab):
    validated = {"kind": "error-bound", "levels": [{"from": "28", "to": "30", "value": "0.5"}]}
    solution(lab)
    before = magnetite(lab, "0.5 9.00 0", "0.5 9.02 0")
    publish(lab, changed("magnetite-iron", validated=validated))
    after = magnetite(lab, "0.5 9.00 0", "0.5 9.02 0")
    assert after.version != before.version
    assert after.calculation.uncertainty == before.calculation.uncertainty
    assert magnetite(lab, "0.5 9.6 0", "0.5 9.6 0").statement == "(28.80 ± 0.50) %, P = 0.95"
    assert magnetite(lab, "0.5 23.5 0", "0.5 23.5 0").statement == "> 70 %"


def test_the_workbook_follows_these_terms(lab, tmp_path, first_release):  # noqa: F811
    on = {"instruments": {"balance": lab.balance, "burette": uncorrected_burette(lab)}}
    first_release(lambda: lab.titre(*TITRE, **on))
    records = [first_release(lambda: lab.result(*SAMPLE, **on)), lab.result(*SAMPLE, **on)]
    records += [lab.titre(*TITRE, **on), lab.result(*SAMPLE), lab.result(*SAMPLE, **on)]
    solution(lab)
    records.append(magnetite(lab, "1.5 55 0.1", "1.5 55.1 0.1", **on))
    points = {"table": table((0, "0.02"), (7, "0.09")), "errors": table((2, "0.1"), (5, "-0.2"))}
    meter = characterised(lab, statement=expanded("0", "pX", reading_unit="pX", **points))
    records += [ions(lab, meter, "21"), first_release(lambda: ions(lab, meter, "21"))]
    records.append(analysed(lab, expanded("2.5", "%")))
    paths = [tmp_path / f"{record}.xlsx" for record in records]
    for path, record in zip(paths, records, strict=True):
        path.write_bytes(workbook(record))
    paths.append(retyped(paths[4], 31.52, 31.6))
    records.append(lab.result("0.5 31.50", "0.5 31.60", **on))
    for path, record in zip(libreoffice(tmp_path, "xlsx", *paths), records, strict=True):
        calculation = record.calculation
        assert outcome(path) == approx((calculation.value, calculation.uncertainty.U), rel=1e-7)


LIMITS = {"record": "s:1", "material": 1, "lower": "29", "unit": "%", "rule": "guarded"}


def judged(limits, **whole):
    figures = {"kind": "budget", "u": 0.42, "dof": 1.3, "p": 0.9545, "k": 13.97, "U": 5.8674}
    printed = Reported(value="30.4", U="5.9")
    return judge(limits, 30.375, Uncertainty(**figures | whole), printed, "%")


def test_the_probability_of_conformity_uses_the_distribution_that_gave_k():
    """At ν = 1 it is ½ + atan(1.375/0.42)/π."""
    approved = Limits.model_validate(Limits(**LIMITS).dump())
    assert "probability of conformity 90.6 % (ν = 1)" in judged(approved).basis
    fixed = judged(approved, k=2, U=0.84, p=0.9544997361036416)
    assert (fixed.probability, fixed.dof) == (approx(0.99947, abs=1e-5), None)


def test_a_certificate_names_the_distribution_of_its_probability(lab):
    solution(lab)
    specify(lab, "magnetite-iron", lower="29")
    ore = lab.sample(material="Ore")
    result = magnetite(lab, "0.5 10.05 0.05", "0.5 10.30 0.05", sample=ore)
    text = document_text(lab.certificate(*lab.approve(result)))
    assert "(30.4 ± 5.9) %" in text
    # u = √(0.375² + 0.185² + 2·0.039²) = 0.422, and ½ + atan(1.374/0.422)/π = 0.905
    assert "90.5 % (ν = 1)" in text


def test_a_decision_that_the_first_release_approved_keeps_its_figures():
    kept = judged(Limits.model_validate(Limits.model_validate(LIMITS).dump()))
    assert kept.basis.endswith("probability of conformity > 99.9 %")
    assert "Student's t, which gives 90.6 %" in kept.caveat
