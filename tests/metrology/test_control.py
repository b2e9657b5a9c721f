import pytest
from pytest import approx

from labuncert.calculator import calculate


def chart(values, **more):
    return calculate({"kind": "control-chart", "values": values, **more})


@pytest.mark.parametrize(
    ("values", "signals"),
    [
        ([62.3, 62.0, 61.7, 62.0, 62.0, 61.69], {"action": [6]}),
        ([62.25, 61.75, 62.21, 62.0, 62.0, 62.21], {"two-of-three": [3]}),
        ([62.2, 62.2, 62.2], {}),
        ([61.85, 61.9, 61.95, 62.0, 62.05, 62.1, 62.15, 62.15], {"trend": [7]}),
        ([62.01] * 5 + [61.99] + [62.01] * 5, {"shift": [11]}),
        ([62.01] * 5 + [62.0, 62.0] + [62.01] * 4, {}),
    ],
)
def test_each_rule_sits_on_the_point_that_completes_it(values, signals):
    answer = chart(values, centre=62, sigma=0.1)["signals"]
    assert {rule: points for rule, points in answer.items() if points} == signals


def test_nist_6_3_2_2_limits_from_the_moving_range():
    answer = chart(
        [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1], estimate="moving-range"
    )
    assert answer["action"] == approx([45.8159, 55.8041], abs=1e-4)


def test_ewma():
    answer = chart([1, 1], centre=0, sigma=1, ewma_weight=0.2)["ewma"]
    assert answer == {"values": approx([0.2, 0.36]), "limits": approx([-1, 1])}
