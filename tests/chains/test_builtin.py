"""The built-in methods of format 2, against GTC."""

from statistics import fmean

import pytest
from django.core.exceptions import ValidationError
from GTC import result, type_a, ureal
from pytest import approx

from labuncert.bench.standing import examine
from labuncert.methods import wording
from tests.chains.plant import MOISTURE, STANDARDS, current
from tests.lab import SAMPLE, TITRE, expanded

BALANCE, BURETTE, PIPETTE, FLASK = 0.000085, 0.013, 0.01, 0.05


def numbers(rows):
    return [[float(x) for x in row.split()] for row in rows]


def reduced(formula, rows, errors, limit=None):
    """GTC's value of the reduction method: the portions' mean, with type B at the mean readings."""
    rows = numbers(rows)
    each = [float(getattr(y := formula(*row), "x", y)) for row in rows]
    means = [
        fmean(column) + error for column, error in zip(zip(*rows, strict=True), errors, strict=True)
    ]
    at_means = formula(*means)
    scatter = ureal(0, limit / 2.77) if limit else type_a.estimate(each) - fmean(each)
    return result(at_means - at_means.x + fmean(each) + scatter)


def errors(*u):
    return [ureal(0, x) for x in u]


def iron_titre():
    certified = ureal(62, 0.05)
    return reduced(lambda m, V: certified * m / (100 * V), TITRE, errors(BALANCE, BURETTE))


def moisture(rows=MOISTURE):
    return reduced(lambda a, b, c: 100 * (b - c) / (b - a), rows, errors(BALANCE) * 3)


def agrees(measurement, expected):
    calculation = measurement.calculation
    whole = calculation.uncertainty
    assert (calculation.value, whole.u) == approx((expected.x, expected.u), rel=1e-8)
    assert (whole.dof or float("inf")) == approx(expected.df, rel=1e-6)


@pytest.mark.parametrize("code", ["moisture-portion", "moisture-lot"])
def test_moisture_on_one_balance_keeps_only_its_scatter(lab, plant, code):
    measured = plant.moisture(lab.sample(), code=code)
    agrees(measured, moisture())
    assert measured.calculation.uncertainty.u == approx(0.01)  # 0.50 and 0.52


def test_loss_on_ignition_may_be_negative(lab, plant):
    rows = "15.0000 16.0000 16.0290", "15.5000 16.5000 16.5294"
    measured = plant.moisture(lab.sample(), *rows, code="loss-on-ignition")
    agrees(measured, moisture(rows))
    assert measured.calculation.reported.value == "-2.92"


def test_errors_that_cancel_have_no_share_above_the_whole(lab, plant):
    rows = "15.0000 16.0000 15.9710", "15.5000 16.5000 16.4711"
    measured = plant.moisture(lab.sample(), *rows, code="loss-on-ignition")
    shares = [part.share for part in wording.shares(measured.calculation)]
    assert (sum(shares), all(0 <= share <= 1 for share in shares)) == (pytest.approx(1), True)


def test_dry_iron_appears_by_itself(lab, plant):
    lab.titre()
    iron, _moisture, dry = plant.dry_iron()
    T = iron_titre()
    X = reduced(lambda M, V: 100 * T * V / M, SAMPLE, errors(BALANCE, BURETTE), limit=0.4)
    agrees(dry, X * 100 / (100 - moisture()))
    assert (dry.statement, dry.status, dry.analyst) == (
        "(65.10 ± 0.32) %",
        "submitted",
        iron.analyst,
    )


def test_ferrous_oxide_shares_the_titre_and_a_blank(lab, plant):
    titre, blank = lab.titre(), plant.blank()
    rows = "0.5000 10.30", "0.5010 10.36"
    measured = plant.enter("ferrous-oxide", lab.sample(), "m V", *rows)
    T, V0 = iron_titre(), ureal(0.10, BURETTE)
    expected = reduced(lambda m, V: 128.649 * T * (V - V0) / m, rows, errors(BALANCE, BURETTE))
    agrees(measured, expected)
    assert (measured.titre, list(measured.titres.all())) == (titre, [blank])


def standardise(plant, code, stage, crm, mass, rows):
    purity = ureal(99.95, 0.025)
    record = plant.shared(
        code,
        stage,
        "m V",
        *rows,
        crms={"P": plant.lab.add_crm(stage, crm, "99.95", "0.05")},
        titrant=plant.lab.add_titrant(stage),
    )
    expected = reduced(lambda m, V: 10 * m * purity / (mass * V), rows, errors(BALANCE, BURETTE))
    agrees(record, expected)
    return expected


def test_soda_ash_from_raw_readings(lab, plant):
    rows = "1.0600 20.01", "1.0610 20.02", "1.0590 20.00"
    c = standardise(plant, "soda-titration", "acid", "Sodium carbonate", 52.994, rows)
    rows = "2.3000 43.10", "2.3020 43.12"
    measured = plant.enter("soda-titration", lab.sample(), "m V", *rows)
    formula = lambda m, V: 100 * V * c * 0.052994 / m  # noqa: E731
    agrees(measured, reduced(formula, rows, errors(BALANCE, BURETTE)))


def test_back_titration_with_one_titre_built_on_the_other(lab, plant):
    code, rows = "soda-back-titration", ("0.0585 20.02", "0.0586 20.04", "0.0584 20.01")
    c1 = standardise(plant, code, "silver", "Sodium chloride", 58.44, rows)
    rows = "20 20.10", "20 20.12", "20 20.09"
    plant.shared(code, "thiocyanate", "V1 V2", *rows, titrant=lab.add_titrant("KSCN"))
    c2 = reduced(lambda a, b: c1 * a / b, rows, errors(PIPETTE, BURETTE))
    rows = "2.0000 10 7.30", "2.0010 10 7.32"
    measured = plant.enter(code, lab.sample(), "m V1 V2", *rows)
    formula = lambda m, a, b: 100 * (c1 * a - c2 * b) * 0.05844 / m  # noqa: E731
    agrees(measured, reduced(formula, rows, errors(BALANCE, PIPETTE, BURETTE)))


def test_phosphorus_is_read_off_its_curve(lab, plant):
    curve = plant.curve()
    x, y = zip(*((10 * volume, signal) for volume, signal in numbers(STANDARDS)), strict=True)
    line = type_a.line_fit(x, y)
    assert [b for b, _u in curve.calculation.curve.coefficients] == approx([b.x for b in line.a_b])
    measured = plant.phosphorus(lab.sample(), "0.250", "0.254")
    # The stock solution and the burette count in proportion, as for the mean standard.
    standards = ureal(10, 0.05) * ureal(2.5, BURETTE) / 25
    amount = line.x_from_y([0.250, 0.254]) * standards
    each = [line.x_from_y([signal]).x / 500 for signal in (0.250, 0.254)]
    per_amount = ureal(100, FLASK) / (1e4 * ureal(10, PIPETTE) * ureal(0.5, BALANCE))
    agrees(measured, amount * per_amount + (type_a.estimate(each) - fmean(each)))


def test_a_sample_above_the_top_standard_is_told_to_dilute(lab, plant):
    plant.curve()
    with pytest.raises(ValidationError, match="Dilute"):
        plant.phosphorus(lab.sample(), "0.499", "0.520")


def test_a_sample_low_on_the_curve_is_less_than_its_limit(lab, plant):
    # The limit solves x = 3·t·u(x), with t = 4.604 for ν = 4. Here 1 µg is 0.002 %.
    limit = plant.curve().calculation.curve.quantification
    measured = plant.phosphorus(lab.sample(), "0.010", "0.012")
    x, y = zip(*((10 * volume, signal) for volume, signal in numbers(STANDARDS)), strict=True)
    line = type_a.line_fit(x, y)
    assert limit == approx(3 * 4.604095 * line.x_from_y([line.a_b[0].x + line.a_b[1].x * limit]).u)
    assert 0.0069 < limit * 0.002 <= 0.0070
    assert measured.statement == "< 0.0070 %"


def test_an_ion_has_the_image_of_its_interval(lab, plant):
    meter = lab.instrument("ION-01", "ion meter", "14", "pX", expanded("0.05", "pX"))
    sample = lab.sample()
    settings = {"parameters": {"t": "20"}, "answers": {"Ion": "fluoride"}}
    plant.enter(
        "ion-selective",
        sample,
        "pX",
        "3.00",
        "3.01",
        "3.02",
        instruments={"ion meter": meter},
        **settings,
    )
    assert current(sample, "ion-concentration", "fluoride") is None
    measured = plant.enter("ion-concentration", sample)
    pX = type_a.estimate([3.00, 3.01, 3.02]) + ureal(0, 0.025)
    agrees(measured, 18998 * 10**-pX)
    ends = [18998 * 10 ** -(3.01 + side * 1.96 * pX.u) for side in (1, -1)]
    assert measured.calculation.uncertainty.ends == approx(ends)
    assert measured.statement == "18.6 (16.5 … 20.8) mg/dm³"


def test_xrf_gives_a_result_for_each_element_and_then_basicity(lab, plant):
    plant.validate_xrf()
    sample = plant.xrf(lab.sample()).sample
    assert {r.variant: r.statement for r in sample.results.filter(method__code="xrf")} == {
        "Total iron": "(64.80 ± 0.50) %",
        "Silicon dioxide": "(5.20 ± 0.21) %",
        "Aluminium oxide": "(0.400 ± 0.016) %",
        "Calcium oxide": "(1.100 ± 0.044) %",
        "Magnesium oxide": "(0.300 ± 0.012) %",
        "Sulfur": "< 0.01 %",
    }
    CaO, MgO, SiO2, Al2O3 = (ureal(x, 0.02 * x) for x in (1.1, 0.3, 5.2, 0.4))
    agrees(current(sample, "basicity"), (CaO + MgO) / (SiO2 + Al2O3))


def test_xrf_with_no_figures_of_the_laboratory_has_no_uncertainty(lab, plant):
    basicity = current(plant.xrf(lab.sample()).sample, "basicity")
    assert (basicity.statement, basicity.calculation.uncertainty) == ("0.25", None)
    assert "has no uncertainty" in wording.warnings(basicity.calculation)[0]


def test_a_sieve_analysis_is_one_test_with_several_classes(lab, plant):
    rows = "50.0 600.0 300.0 50.0", "54.0 590.0 310.0 46.0"
    classes = list(plant.sieve(lab.sample(), *rows).sample.results.order_by("pk"))
    assert sum(item.calculation.value for item in classes) == approx(100)
    for n, item in enumerate(classes):
        agrees(item, reduced(lambda *m, n=n: 100 * m[n] / sum(m), rows, errors(*[0.1] * 4)))
        assert examine(item).is_sound
