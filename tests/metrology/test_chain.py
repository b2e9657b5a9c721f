"""Chains of results, against QUAM and GTC."""

import math
import random

import pytest
from GTC import get_correlation, reporting, ureal
from pytest import approx

from labuncert.calculator import calculate
from labuncert.metrology import chain


def request(inputs, **steps):
    keys = "value", "u", "dof"
    return {
        "kind": "chain",
        "inputs": {name: dict(zip(keys, x, strict=False)) for name, x in inputs.items()},
        "steps": [{"name": name, "formula": formula} for name, formula in steps.items()],
    }


def test_hydrochloric_acid_through_sodium_hydroxide():
    """Eurachem/CITAC QUAM, example A3."""
    inputs = {
        "rep": (1, 0.001),
        "m": (0.3888, 0.00012),
        "P": (1, 0.00029),
        "M": (204.2212, 0.0038),
        "V1": (18.64, 0.015),
        "V2": (14.89, 0.014),
        "V": (15, 0.011),
    }
    acid = calculate(request(inputs, NaOH="1000*m*P/(M*V1)", HCl="NaOH*V2/V*rep"))["steps"][1]
    assert (round(acid["value"], 6), round(acid["u"], 5)) == (0.101387, 0.00018)


def test_a_shared_error_adds_in_a_sum_and_cancels_in_a_ratio():
    answer = calculate(request({"T": (1, 0.05)}, A="T", B="2*T", S="A + B", R="A/B"))
    assert [step["u"] for step in answer["steps"]] == approx([0.05, 0.1, 0.15, 0])
    assert answer["correlations"][0] == [approx(1), approx(1), approx(1), None]


@pytest.mark.parametrize("seed", range(20))
def test_random_chains_agree_with_gtc(seed):
    draw = random.Random(seed)
    inputs = {
        name: (draw.uniform(1, 9), draw.uniform(0.001, 0.1), *draw.choice([(), (2,), (17,)]))
        for name in "abcd"
    }
    known, steps = {name: ureal(*x) for name, x in inputs.items()}, {}
    shapes = {
        "{}*{}/{}": lambda x, y, z: x * y / z,
        "{} + 2*{} + {}": lambda x, y, z: x + 2 * y + z,
        "{}^2/({} + {})": lambda x, y, z: x**2 / (y + z),
    }
    for name in "vwxyz":
        shape, used = draw.choice(list(shapes)), draw.sample(list(known), 3)
        steps[name], known[name] = shape.format(*used), shapes[shape](*(known[n] for n in used))
    answer = calculate(request(inputs, **steps))
    for step, row in zip(answer["steps"], answer["correlations"], strict=True):
        y = known[step["name"]]
        assert (step["value"], step["u"], step["dof"] or math.inf) == approx((y.x, y.u, y.df))
        whole = y.df if math.isinf(y.df) else math.floor(y.df + 1e-6)
        assert step["k"] == approx(reporting.k_factor(whole, 95.45), rel=1e-4)
        assert row == approx([get_correlation(y, known[name]) for name in steps])


def test_terms_on_one_s_are_one_welch_satterthwaite_term():
    contributions = {"a": 3.0, "b": 4.0}
    pooled = dict.fromkeys("ab", chain.Variance(13, "curve"))
    apart = dict.fromkeys("ab", chain.Variance(13))
    assert chain.combine_keyed(contributions, pooled) == approx((5, 13))
    assert chain.combine_keyed(contributions, apart) == approx((5, 13 * 625 / (81 + 256)))


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ({"first": "x + second", "second": "2*first"}, "second"),
        ({"y": "y + x"}, "“y” is not one of the inputs"),
        ({"x": "2*x"}, "used twice"),
        ({"2y": "x"}, "2y"),
        ({"y": "1/(x - 1)"}, "Division by zero"),
        ({"y": "sqrt(x - 1)"}, "no finite uncertainty"),
        ({}, "steps"),
        ({f"s{n}": "x" for n in range(chain.MAX_STEPS + 1)}, "steps"),
    ],
)
def test_a_bad_chain_is_refused_by_name(steps, named):
    assert named in calculate(request({"x": (1, 0.1)}, **steps))["error"]


def test_the_longest_chain_is_worked_out():
    steps = {f"s{n + 1}": f"s{n} + s0" for n in range(chain.MAX_STEPS)}
    assert calculate(request({"s0": (1, 0.1)}, **steps))["steps"][-1]["u"] == approx(10.1)
