import math
import random
from decimal import Decimal

import pytest
from pytest import approx
from scipy import stats

from labuncert.calculator import calculate
from labuncert.metrology.normality import normality


def precision(*groups, **more):
    return calculate({"kind": "precision", "groups": [{"values": g} for g in groups], **more})


def test_ten_digits_survive_a_large_offset():
    # Within each group s = 0.1, and the means differ by 0.3: F = 3 · 0.045/0.01.
    answer = precision(*([f"1000000000000.{d}" for d in digits] for digits in ("132", "465")))
    figures = [answer[key] for key in ("s_r", "f_ratio", "s_between")]
    assert figures == approx([0.1, 13.5, math.sqrt(0.125 / 3)], rel=1e-12)


def test_unequal_groups_agree_with_scipy():
    draw = random.Random(1)
    groups = [[round(draw.gauss(n, 1 + n / 5), 3) for _ in range(4 + 3 * n)] for n in range(5)]
    answer = precision(*groups)
    assert answer["bartlett"]["statistic"] == approx(stats.bartlett(*groups).statistic)
    assert answer["f_ratio"] == approx(stats.f_oneway(*groups).statistic)


def test_critical_values_for_eight_groups_of_three():
    # ISO 5725-2, Tables 4 and 5, at 1 %.
    answer = precision(*([n, n + 1, n + 3] for n in range(8)))
    assert (answer["cochran"]["critical"], answer["grubbs"]["critical"]) == approx(
        (0.615, 2.274), abs=5e-4
    )


def test_identical_values_rule_out_bartlett_but_not_cochran():
    answer = precision([1, 1], [1, 2], [1, 3])
    assert (answer["bartlett"], answer["cochran"]["statistic"]) == (None, approx(0.8))
    nothing = precision([1, 1], [1, 1])
    assert (nothing["s_r"], nothing["cochran"], nothing["f_ratio"]) == (0, None, None)


@pytest.mark.parametrize(
    ("s", "dof", "theta", "K", "s_total", "delta"),
    [
        (0.073, 120, 0.20, 1.81, 0.125, 0.23),
        (13.8, 352, 15.4, 1.85, 13.2, 25),
        (6.63, 105, 32.9, 1.77, 19.5, 35),
    ],
)
def test_the_totals_of_ivkov_and_tiukhtina(s, dof, theta, K, s_total, delta):
    answer = calculate({"kind": "error-bound", "s": s, "dof": dof, "n": 2, "theta": theta})
    assert (answer["K"], answer["s_total"], answer["delta"]) == approx(
        (K, s_total, delta), rel=0.025
    )


@pytest.mark.parametrize(
    ("theta", "rule"),
    [(0.079, "random"), (0.08, "composition"), (0.8, "composition"), (0.81, "systematic")],
)
def test_the_rules_boundaries(theta, rule):
    assert (
        calculate({"kind": "error-bound", "s": 0.1, "dof": 9, "n": 1, "theta": theta})["rule"]
        == rule
    )


def test_a_significant_bias_counts_in_theta():
    # t(0.95, 31) = 2.040
    answer = calculate({"kind": "trueness", "groups": [{"mean": -0.3, "s": 0.37, "dof": 31}]})
    assert (answer["significant"], answer["theta"]) == (True, approx(0.3 + 2.040 * 0.37, rel=1e-3))


@pytest.mark.parametrize(
    ("n", "test"), [(15, "none"), (16, "composite"), (50, "composite"), (51, "pearson")]
)
def test_which_normality_test_applies(n, test):
    ideal = [Decimal(stats.norm.ppf((k + 0.5) / n)) for k in range(n)]
    clusters = [Decimal(k % 2) + Decimal(k) / 1000 for k in range(n)]
    assert (normality(ideal).test, normality(ideal).passed) == (test, None if n < 16 else True)
    assert not normality(clusters).passed


def trueness(*groups):
    return calculate({"kind": "trueness", "groups": list(groups)})


def test_opposite_biases_do_not_cancel():
    high = [0.3, 0.35, 0.25, 0.32, 0.28]
    low = [-value for value in high]
    answer = trueness({"values": high}, {"values": low})
    assert (answer["significant"], answer["means_differ"]) == (False, True)
    assert answer["f_ratio"] == approx(stats.f_oneway(high, low).statistic)
    own = stats.ttest_1samp(high, 0).statistic
    assert [(g["statistic"], g["significant"]) for g in answer["groups"]] == [
        (approx(own), True)
    ] * 2
    # 0.3 + 2.306·0.03808
    assert answer["theta"] == approx(0.3878, abs=1e-4)


@pytest.mark.parametrize(
    ("means", "s", "differ", "theta"),
    [
        # t = 2.101 at 18 degrees of freedom.
        ((0.03, -0.02), 0.1, False, 0.2101),
        ((0.5, 0.52), 0.1, False, 0.51 + 0.2101),
        ((0.1, 0.5), 0.1, True, 0.5 + 0.2101),
        ((0.2, -0.5), 0.1, True, 0.5 + 0.2101),
        ((0.3, -0.3), 0, True, 0.3),
        ((0.3, 0.3), 0, False, 0.3),
    ],
)
def test_the_largest_bias_counts_only_where_the_means_differ(means, s, differ, theta):
    answer = trueness(*({"mean": mean, "s": s, "dof": 9} for mean in means))
    assert (answer["means_differ"], answer["theta"]) == (differ, approx(theta, abs=1e-4))
