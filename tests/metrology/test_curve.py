"""Calibration curves, against published examples, GTC, NumPy and SciPy."""

import numpy as np
import pytest
from GTC import get_correlation, type_a
from pytest import approx
from scipy import stats

from labuncert.calculator import calculate
from labuncert.metrology import curve, linearity

CADMIUM = {
    "x": [x for x in (0.1, 0.3, 0.5, 0.7, 0.9) for _replicate in range(3)],
    "y": [0.028, 0.029, 0.029, 0.084, 0.083, 0.081, 0.135, 0.131, 0.133, 0.180, 0.181, 0.183,
          0.215, 0.230, 0.216],
}  # fmt: skip


def answer(**request):
    return calculate({"kind": "curve", **request})


def rounded(figure, places):
    return round(figure["value"], places), round(figure["u"], places)


def test_cadmium_by_atomic_absorption():
    """Eurachem/CITAC QUAM, example A5."""
    found = answer(**CADMIUM, samples=[{"readings": [0.0712, 0.0716]}])
    assert [rounded(b, 4) for b in found["coefficients"]] == [(0.0087, 0.0029), (0.241, 0.005)]
    assert (rounded(found["samples"][0], 3), found["dof"]) == ((0.26, 0.018), 13)


def test_relative_weights():
    """Massart et al. (1997), example 8."""
    found = answer(
        x=[0, 10, 20, 30, 40, 50],
        y=[4, 21.2, 44.6, 61.8, 78, 105.2],
        weights=[1.984, 1.417, 1.262, 0.372, 0.199, 0.109],
        samples=[{"readings": [15], "weight": 1.67}, {"readings": [90], "weight": 0.145}],
    )
    assert [round(sample["value"], 1) for sample in found["samples"]] == [5.9, 44.1]


def test_known_uncertainties():
    """The example of ISO/TS 28037."""
    found = answer(
        x=[1, 2, 3, 4, 5, 6],
        y=[3.2, 4.3, 7.6, 8.6, 11.7, 12.8],
        u_y=[0.5, 0.5, 0.5, 1, 1, 1],
        samples=[{"readings": [10.5], "u": 1}],
    )
    assert (round(found["chi2"], 3), found["dof"]) == (4.131, None)
    assert rounded(found["samples"][0], 3) == (4.674, 0.533)


def test_detection_limits():
    """The example of DIN 32645."""
    y = [3060, 3522, 3707, 4280, 5058, 5510, 5703, 6205, 7156, 7178]
    found = answer(x=[n / 20 for n in range(1, 11)], y=y, samples=[{"readings": [3500]}])
    limits = found["limits"]
    assert (round(limits["critical"], 2), round(limits["detection"], 2)) == (0.07, 0.14)
    assert round(limits["quantification"], 3) == 0.212
    assert found["samples"][0]["less_than"] == limits["quantification"]


@pytest.mark.parametrize("seed", range(10))
def test_random_lines_agree_with_gtc(seed):
    draw = np.random.default_rng(seed)
    x = np.linspace(1, 9, draw.integers(3, 12))
    slope = draw.choice([-2, 0.3, 40])
    y = 5 + slope * (x + draw.normal(0, 0.05, len(x)))
    signals = [(5 + slope * draw.uniform(2, 8) + draw.normal(0, 0.01, n)).tolist() for n in (1, 3)]
    found = answer(x=x.tolist(), y=y.tolist(), samples=[{"readings": r} for r in signals])
    line = type_a.line_fit(x, y)
    samples = [line.x_from_y(readings) for readings in signals]
    pairs = zip([*found["coefficients"], *found["samples"]], [*line.a_b, *samples], strict=True)
    for ours, theirs in pairs:
        assert (ours["value"], ours["u"], found["dof"]) == approx((theirs.x, theirs.u, theirs.df))
    assert found["correlations"][0][1] == approx(get_correlation(*samples))


@pytest.mark.parametrize("seed", range(10))
def test_random_weighted_parabolas_agree_with_numpy(seed):
    draw = np.random.default_rng(seed)
    x, weights = np.linspace(0, 10, 9), draw.uniform(0.2, 5, 9)
    true = [draw.uniform(-0.03, 0.03), draw.choice([-1, 1]), 2]
    y = np.polyval(true, x) + draw.normal(0, 0.02, 9)
    b, covariance = np.polyfit(x, y, 2, w=np.sqrt(weights), cov=True)
    fitted = curve.fit(x.tolist(), y.tolist(), 2, weights.tolist())
    assert [item.value for item in fitted.coefficients] == approx(b[::-1])
    assert [item.u**2 for item in fitted.coefficients] == approx(np.diag(covariance)[::-1])
    at = draw.uniform(1, 9)
    h, slope = np.array([at**2, at, 1]), 2 * b[0] * at + b[1]
    variance = np.sum(weights * (y - np.polyval(b, x)) ** 2) / 6
    assert fitted.predict(at).u ** 2 == approx(h @ covariance @ h)
    sample = fitted.invert(np.polyval(b, at), count=3, weight=2)
    assert (sample.value, sample.u**2) == approx(
        (at, (variance / 6 + h @ covariance @ h) / slope**2)
    )


def test_mandel_finds_a_bend_that_the_correlation_coefficient_hides():
    x = [0.66, 1.32, 2.64, 5.26, 6.58, 7.9, 10.6, 26, 44.71, 63.19, 82.18, 100]
    y = [0.0037, 0.0084, 0.0181, 0.0365, 0.0459, 0.0554, 0.0752, 0.1885, 0.3339, 0.4884, 0.6595,
         0.8383]  # fmt: skip
    line, parabola = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    expected = (line - parabola) / (parabola / 9), stats.f.ppf(0.99, 1, 9), False
    assert linearity.mandel(x, y) == approx(expected)
    assert linearity.mandel(x[:3], y[:3]) is None


@pytest.mark.parametrize("degree", [1, 2])
def test_no_digits_cancel_far_from_zero(degree):
    x, y = [0, 1, 2, 3, 4], [0.1, 1.1, 1.9, 3.2, 4.0]
    b, covariance = np.polyfit(x, y, degree, cov=True)
    far = curve.fit([1e9 + value for value in x], y, degree).predict(1e9)
    assert (far.value, far.u**2) == approx((b[-1], covariance[-1, -1]))


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        ({"x": [1, 2], "y": [0.1, 0.2]}, "3 or more standards"),
        ({"x": [1, 1, 1], "y": [1, 2, 3]}, "2 or more values of x"),
        ({"x": [1, 2, 3], "y": [1, 2]}, "y: It has 2 values"),
        (CADMIUM | {"degree": 3}, "degree"),
        (CADMIUM | {"weights": [1] * 15, "u_y": [1] * 15}, "not both"),
        (CADMIUM | {"samples": [{"readings": [0.1], "u": 1}]}, "samples.0"),
        (CADMIUM | {"samples": [{"readings": [0.5]}]}, "Dilute"),
        ({"x": [1, 2, 3], "y": [1, 1, 1], "samples": [{"readings": [1]}]}, "flat"),
        (
            {"x": [1, 2, 3, 4], "y": [1, 3, 3, 1], "degree": 2, "samples": [{"readings": [2]}]},
            "turns",
        ),
        ({"x": [*range(1001)], "y": [*range(1001)]}, "1000"),
    ],
)
def test_a_bad_curve_is_refused_by_name(request_, named):
    assert named in answer(**request_)["error"]
