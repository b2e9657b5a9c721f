from decimal import Decimal

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from labuncert.calculator import calculate
from labuncert.metrology import sweep
from labuncert.metrology.characterisation import Conversion
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

mp = mpmath.mp.clone()
mp.dps = 50
# Each piece as our text and in mpmath. All keep positive values positive.
PAIRS = {
    "({} + {})": lambda a, b: a + b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "sqrt({}^3 + abs(-{}))": lambda a, b: mp.sqrt(a**3 + b),
    "(ln(1 + {}) + log10(2 + {}))": lambda a, b: mp.log(1 + a) + mp.log10(2 + b),
    "(3 + sin({}) - cos({}))": lambda a, b: 3 + mp.sin(a) - mp.cos(b),
    "({}^atan({}))": lambda a, b: a ** mp.atan(b),
    "(asin(1/(2 + {})) + acos(1/(2 + {})))": lambda a, b: (
        mp.asin(1 / (2 + a)) + mp.acos(1 / (2 + b))
    ),
    "(tan(1/(1 + {})) + exp(-{}))": lambda a, b: mp.tan(1 / (1 + a)) + mp.exp(-b),
}
LEAVES = st.sampled_from(
    [("x", lambda x, t: x), ("t", lambda x, t: t), ("c", lambda x, t: mp.mpf(1.5))]
)


def join(parts):
    pattern, (a, f), (b, g) = parts
    return pattern.format(a, b), lambda x, t: PAIRS[pattern](f(x, t), g(x, t))


MODELS = st.recursive(
    LEAVES,
    lambda inner: st.tuples(st.sampled_from(list(PAIRS)), inner, inner).map(join),
    max_leaves=6,
)
ORDERS = {
    "sensitivity": ((1, 0), 1), "sensitivity_2": ((2, 0), 2), "sensitivity_3": ((3, 0), 6),
    "beta": ((0, 1), 1), "beta_2": ((0, 2), 2), "alpha": ((1, 1), 1),
}  # fmt: skip


@settings(max_examples=120)
@given(MODELS, st.floats(0.5, 3), st.floats(0.5, 3))
def test_derivatives_agree_with_numerical_ones_at_50_digits(model, x, t):
    text, function = model
    coefficients = Conversion("x", "t", text, (("c", Decimal("1.5")),)).at(x, t)
    for name, (orders, divisor) in ORDERS.items():
        expected = float(mp.diff(function, (mp.mpf(x), mp.mpf(t)), orders)) / divisor
        assert getattr(coefficients, name) == approx(expected, rel=1e-9, abs=1e-10), name


def test_the_shown_third_derivative_has_no_stray_half():
    # For 1/(5 − x), S₃ = 1/(5 − x)⁴.
    shown = derivative(parse("1/(5 - x)"), "x", "x", "x", divisor=6)
    assert parse(shown).value({"x": 3.0}) == approx(1 / 16)


@pytest.mark.parametrize(("d_eta", "u_b"), [(1, 12884), (2, 25770), (10, 129094)])
def test_type_b_from_the_published_coefficients(d_eta, u_b):
    request = {
        "kind": "characterisation",
        "coefficients": {"beta": 2e4, "beta_2": 70, "alpha": 7e4},
    }
    answer = calculate(
        request | {"measured": {"deviation": 0.1}, "influence": {"deviation": d_eta}}
    )
    assert (answer["u_b"], answer["u_b_measured"]) == (approx(u_b, abs=0.6), None)


def test_equation_8_for_a_cation_at_7_px():
    # The paper's 10.4 % per kelvin comes out with U₀ = 402.1 mV: 1.3888/(415.46 − 402.1).
    electrode = Conversion("pX", "t", "402.1 - 0.1984*(273.15 + t)*pX")
    assert sweep.relative_error(electrode, 7.0, 25.0, 1.0) == approx(10.4, abs=0.01)


def test_relative_nonlinearity():
    # x³ from 0 to 2: (3·2·0.1² + 0.1³)/8
    coefficients = Conversion("x", "t", "x^3").over(sweep.grid(0, 2), 0.0)
    assert sweep.relative_nonlinearity(coefficients, 0.1) == approx(0.061 / 8)


@pytest.mark.parametrize(
    ("formula", "kind", "x"),
    [
        ("1/(x - 3.3333)", "pole", 3.3333),
        ("(x - 3.3333)^-2", "pole", 3.3333),
        ("1/(x^2 - 2*pi*x + pi^2)", "pole", np.pi),
        ("tan(x)", "pole", np.pi / 2),
        ("x/(t - 21)", "pole", 1),
        ("sqrt(x - 2)", "undefined", 1),
        ("(x - 2.2222)^2 + t", "flat", 2.2222),
        ("(x - 2.2222)^3", "flat", 2.2222),
        ("1/(1 + x^2) + exp(-9*x)", None, None),
        ("1/(x - 7.001)", None, None),
    ],
)
def test_a_pole_or_zero_sensitivity_is_found(formula, kind, x):
    singularity = sweep.singularity(Conversion("x", "t", formula), sweep.grid(1, 7), [18, 20, 22])
    assert (singularity and (singularity.kind, singularity.x)) == (
        kind and (kind, approx(x, abs=0.005))
    )
