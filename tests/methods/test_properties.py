"""What holds for any method and any certificate."""

import math
from decimal import Decimal

import pytest
from pytest import approx

from labuncert.methods import wording
from labuncert.methods.reporting import reported
from labuncert.methods.simulation import budget_of
from labuncert.methods.weighted_mean import weighted_mean
from labuncert.metrology import budget
from labuncert.metrology.formula import parse
from labuncert.metrology.monte_carlo import simulate

from .generating import case

SEEDS = range(1500)


@pytest.fixture(scope="module")
def calculated():
    return [(one, one.calculate()) for one in map(case, SEEDS)]


def test_u_is_positive_or_else_words_say_why_there_is_none(calculated):
    for seed, (_case, result) in enumerate(calculated):
        if result.reported.U is None:
            assert "±" not in wording.result(result), seed
            why = wording.qualifier(result.reported, result.uncertainty)
            assert why in ("uncertainty not evaluated", "outside the method's range"), seed
        else:
            assert 1e-11 * abs(result.value) < float(result.reported.U) < math.inf, seed
        assert all(wording.warnings(result))
    assert 0.5 < sum(result.is_ordinary for _case, result in calculated) / len(SEEDS) < 0.95


def test_a_worse_certificate_never_gives_a_smaller_u(calculated):
    """Nor a smaller U, unless it raises the degrees of freedom and so lowers k."""
    compared = 0
    for seed, (one, before) in enumerate(calculated):
        for key in one.sources if before.uncertainty else ():
            factor = Decimal(("1.02", "1.5", "20")[seed % 3])
            old, new = before.uncertainty, one.worse(key, factor).calculate().uncertainty
            assert new.u >= old.u * (1 - 1e-12), seed
            if old.U * (1 - 1e-12) > new.U:
                assert (new.coverage_dof or math.inf) > old.coverage_dof, seed
            compared += 1
    assert compared > 1000


def test_welch_satterthwaite_lets_a_worse_certificate_lower_u():
    """With u_r = 1 (ν = 1), u_B = 1 gives ν = 4. GUM table G.2 has t = 13.97 and 2.87."""
    U = [budget.evaluate(parse("x"), {"x": budget.Input((9, 11), u)}).U for u in (1e-6, 1)]
    assert approx([13.97, 2.87 * 2**0.5], abs=0.01) == U


def test_a_lot_of_one_result_has_its_u(calculated):
    for seed, (one, result) in enumerate(calculated):
        if whole := result.uncertainty:
            parts = [("r:1", result.value, whole, Decimal(7))]
            _value, mean = weighted_mean(parts, one.definition)
            assert (mean.u, mean.U) == approx((whole.u, whole.U), rel=1e-9), seed


def test_a_lot_whose_errors_cancel_is_not_printed_with_a_zero_u(calculated):
    one, result = next(
        (one, result)
        for one, result in calculated
        if result.budget
        and len(result.uncertainty.terms) == 1
        and result.uncertainty.terms[0].key[0]
    )
    [term] = result.uncertainty.terms
    mirrored = term.model_copy(update={"contribution": -term.contribution * (1 + 1e-15)})
    opposite = result.uncertainty.model_copy(update={"terms": (mirrored,)})
    parts = [("r:1", 5.0, result.uncertainty, Decimal(1)), ("r:2", 5.0, opposite, Decimal(1))]
    value, mean = weighted_mean(parts, one.definition)
    printed = reported(one.definition, one.definition.determination, value, mean)
    assert wording.statement(printed, mean, "%") == "5 %"
    assert wording.qualifier(printed, mean) == "uncertainty not evaluated"


def test_monte_carlo_finds_the_same_u_for_a_linear_model(calculated):
    linear = [
        result
        for _case, result in calculated
        if result.budget and result.formula in ("a", "a - b") and result.uncertainty.dof is None
    ]
    assert sum(any(line.errors_of for line in x.budget.lines) for x in linear[:80]) > 5
    for result in linear[:80]:
        simulated = simulate(budget_of(result), 20_000, seed=1, threads=1)
        assert simulated.u == approx(result.uncertainty.u, rel=0.03)
