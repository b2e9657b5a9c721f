import math

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from labuncert.metrology.budget import Input, evaluate
from labuncert.metrology.combination import coverage_factor
from labuncert.metrology.errors import InputError
from labuncert.metrology.formula import parse

# Each piece as our text and as GTC's arithmetic. All keep positive values positive.
LEAVES = st.sampled_from("abcd").map(lambda name: (name, lambda x: x[name]))
PAIRS = {
    "({} + {})": lambda a, b: a + b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "sqrt({}^2 + 3*{})": lambda a, b: GTC.sqrt(a**2 + 3 * b),
    "ln(1 + {} + {})": lambda a, b: GTC.log(1 + a + b),
    "(3 + sin({}) - cos({}))": lambda a, b: 3 + GTC.sin(a) - GTC.cos(b),
    "({}^atan({}))": lambda a, b: a ** GTC.atan(b),
    "(log10(2 + {}) + exp(-{}))": lambda a, b: GTC.log10(2 + a) + GTC.exp(-b),
}


def join(parts):
    pattern, (a, f), (b, g) = parts
    return pattern.format(a, b), lambda x: PAIRS[pattern](f(x), g(x))


MODELS = st.recursive(
    LEAVES,
    lambda inner: st.tuples(st.sampled_from(list(PAIRS)), inner, inner).map(join),
    max_leaves=7,
)
FIGURES = st.tuples(
    st.floats(0.5, 3), st.floats(1e-4, 0.1), st.sampled_from([2.0, 5.0, 17.5, 400.0, math.inf])
)
INPUTS = st.fixed_dictionaries(dict.fromkeys("abcd", FIGURES))


@given(MODELS, INPUTS)
def test_random_budgets_agree_with_gtc(model, figures):
    text, function = model
    theirs = {name: GTC.ureal(*item) for name, item in figures.items()}
    expected = function(theirs)
    evaluated = evaluate(
        parse(text), {name: Input(*item) for name, item in figures.items()}, p=0.95
    )
    assert evaluated.value == approx(expected.x, rel=1e-12)
    assert evaluated.u == approx(expected.u, rel=1e-9, abs=1e-13)
    for name, item in theirs.items():
        contribution = GTC.reporting.u_component(expected, item)
        assert evaluated.inputs[name].contribution == approx(contribution, rel=1e-9, abs=1e-13)
    if expected.u > 1e-9 and expected.df < 1e4:
        assert evaluated.dof == approx(expected.df, rel=1e-6)
        assert evaluated.k == approx(GTC.reporting.k_factor(math.floor(expected.df + 1e-7), 95))


@given(MODELS, INPUTS, st.floats(-1, 1))
def test_correlated_budgets_agree_with_gtc(model, figures, r):
    text, function = model
    theirs = {name: GTC.ureal(x, u, independent=False) for name, (x, u, _) in figures.items()}
    GTC.set_correlation(r, theirs["a"], theirs["b"])
    ours = {name: Input(x, u) for name, (x, u, _) in figures.items()}
    evaluated = evaluate(parse(text), ours, correlations=[("a", "b", r)])
    assert evaluated.u**2 == approx(function(theirs).v, rel=1e-8, abs=1e-14)


def test_repeatability_rules():
    # s of 1, 2, 3, 6 is √(14/3).
    readings = {"x": Input((1.0, 2.0, 3.0, 6.0))}
    s = math.sqrt(14 / 3)
    assert evaluate(parse("x"), readings).u_r == approx(s / 2)
    assert evaluate(parse("x"), readings, repeatability_limit=2.77).u_r == approx(1)
    for_mean = {"repeatability_limit": 2.77, "limit_for_mean": True}
    assert evaluate(parse("x"), readings, **for_mean).u_r == approx(0.5)
    median = evaluate(parse("x"), readings, median=True, **for_mean)
    assert (median.value, median.u_r) == approx((2.5, 1))


@pytest.mark.parametrize(
    ("dof", "k"), [(1.9999999999, 4.303), (2.9, 4.303), (1, 12.706), (math.inf, 1.960)]
)
def test_coverage_factors_of_gum_table_g2(dof, k):
    assert coverage_factor(0.95, dof) == approx(k, abs=5e-4)


def test_correlated_inputs_with_finite_dof_need_a_fixed_k():
    inputs = {"a": Input(1, 0.3, dof=4), "b": Input(1, 0.4)}
    with pytest.raises(InputError, match="Welch"):
        evaluate(parse("a + b"), inputs, correlations=[("a", "b", 1)])
    assert evaluate(parse("a + b"), inputs, correlations=[("a", "b", 1)], k=2).U == approx(1.4)


def test_impossible_correlations_are_refused():
    inputs = dict.fromkeys("abc", Input(1, 1))
    pairs = [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)]
    with pytest.raises(InputError, match="contradict"):
        evaluate(parse("a + b + c"), inputs, correlations=pairs)
