import math

import pytest
from pytest import approx

from labuncert.metrology.budget import Input, evaluate
from labuncert.metrology.distributions import Distribution
from labuncert.metrology.errors import InputError
from labuncert.metrology.formula import parse
from labuncert.metrology.monte_carlo import simulate

from .test_published_total_iron import sample, titre

N = 400_000


def test_jcgm_101_9_2_4_one_dominant_rectangle():
    inputs = {
        f"X{n}": Input(0, u, distribution=Distribution.RECTANGULAR)
        for n, u in enumerate((1, 1, 1, 10))
    }
    simulation = simulate(evaluate(parse("X0 + X1 + X2 + X3"), inputs, p=0.95), N, 1)
    assert (simulation.low, simulation.high, simulation.u) == approx((-17.0, 17.0, 10.15), abs=0.1)
    assert not simulation.agrees


def test_the_published_sample_agrees():
    simulation = simulate(sample(), N, 1)
    assert (simulation.low, simulation.high, simulation.u) == approx(
        (64.4516, 65.0916, 0.16), abs=0.003
    )
    assert simulation.agrees


def test_the_titres_variance_does_not_exist():
    simulation = simulate(titre(), N, 1)
    assert (simulation.u, simulation.agrees) == (None, False)


@pytest.mark.parametrize(
    ("item", "end"),
    [
        (Input(0, 1, dof=5), 2.571),
        (Input(0, 1, distribution=Distribution.RECTANGULAR), 0.95 * math.sqrt(3)),
        (Input(0, 1, distribution=Distribution.TRIANGULAR), (1 - math.sqrt(0.05)) * math.sqrt(6)),
        (Input(0, 1, distribution=Distribution.ARCSINE), math.sin(0.475 * math.pi) * math.sqrt(2)),
    ],
)
def test_the_95_percent_interval_of_each_shape(item, end):
    simulation = simulate(evaluate(parse("x"), {"x": item}, p=0.95), N, 2)
    assert (simulation.low, simulation.high) == approx((-end, end), rel=0.01)


@pytest.mark.parametrize(("r", "u"), [(1, 7), (-1, 1), (0.5, math.sqrt(37))])
def test_correlated_inputs(r, u):
    budget = evaluate(
        parse("a + b"), {"a": Input(1e9, 3), "b": Input(0, 4)}, correlations=[("a", "b", r)]
    )
    assert simulate(budget, N, 1).u == approx(u, rel=0.01)


def test_a_seed_gives_the_same_on_any_number_of_threads():
    one, many = (simulate(sample(), 100_001, 7, threads=n) for n in (1, 5))
    assert one == many != simulate(sample(), 100_001, 8)


def test_refusals():
    flat = Input(1, 1, distribution=Distribution.RECTANGULAR)
    linked = evaluate(parse("a + b"), {"a": flat, "b": flat}, correlations=[("a", "b", 0.5)])
    for budget, trials, cause in (
        (linked, 1000, "jointly normal"),
        (evaluate(parse("sqrt(a)"), {"a": Input(1, 1)}), 1000, "domain"),
        (sample(), 10**11, "trials"),
    ):
        with pytest.raises(InputError, match=cause):
            simulate(budget, trials, 1)
