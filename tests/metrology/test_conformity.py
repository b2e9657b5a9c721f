from decimal import Decimal

import pytest

from labuncert.metrology.conformity import Rule, decide


@pytest.mark.parametrize(
    ("value", "rule", "decision", "probability"),
    [
        # Φ(2), Φ(1), Φ(0), Φ(−1), Φ(−2) and Φ(−3), from a table of the normal distribution.
        (64.82, "guarded", "pass", 0.97725),
        (64.66, "guarded", "conditional pass", 0.84134),
        (64.5, "guarded", "conditional pass", 0.5),
        (64.34, "guarded", "conditional fail", 0.15866),
        (64.18, "guarded", "conditional fail", 0.02275),
        (64.02, "guarded", "fail", 0.00135),
        (64.5, "simple", "pass", 0.5),
        (64.34, "simple", "fail", 0.15866),
    ],
)
def test_ilac_g8_at_either_limit(value, rule, decision, probability):
    limit = Decimal("64.5")
    for conformity in (
        decide(value, 0.32, 2, Rule(rule), lower=limit),
        decide(-value, 0.32, 2, Rule(rule), upper=-limit),
    ):
        assert (conformity.decision, conformity.probability) == (
            decision,
            pytest.approx(probability, abs=1e-5),
        )


def test_two_limits():
    conformity = decide(0, 2, 2, Rule.GUARDED, lower=Decimal(-1), upper=Decimal(1))
    assert (conformity.decision, conformity.probability) == (
        "conditional pass",
        pytest.approx(0.68269, abs=1e-5),
    )
