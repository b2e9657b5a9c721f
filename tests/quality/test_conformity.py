import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.models import Specification
from labuncert.bench.services.materials import get_or_add_material, save_specification
from labuncert.methods.models import Method

from ..lab import fresh
from ..methods.defining import publish, simple
from ..reading import document_text, page_text


def specify(lab, code="total-iron", **fields):
    material = get_or_add_material("Ore", by=lab.manager)
    specification = Specification(material=material, method=Method.objects.get(code=code), **fields)
    return save_specification(specification=specification, by=lab.manager)


def test_the_decision_rule_and_probability_are_stated_and_outlive_a_change(lab):
    lab.titre()
    specification = specify(lab, lower="64,5")
    result = lab.approved(sample=lab.sample(material="ore"))
    specification.lower = "66"
    save_specification(specification=specification, by=lab.manager, reason="new contract")
    page = page_text(lab.client("auditor").get(result.get_absolute_url()))
    # Φ((64.7716 − 64.5)/0.16) = Φ(1.70)
    assert "Conditional pass" in page
    assert "≥ 64.5 %; rule: guarded acceptance; probability of conformity 95.5 %" in page
    text = document_text(lab.certificate(result))
    assert "Conditional pass pc = 95.5 %" in text
    assert "≥ 64.5 %; rule: guarded acceptance" in text
    assert fresh(lab.result(sample=lab.sample(material="Ore"))).judgement.decision == "fail"


def test_a_decision_that_rounding_would_turn_says_so(lab):
    lab.titre()
    specify(lab, upper="64.77", rule="simple")
    judgement = lab.result(sample=lab.sample(material="Ore")).judgement
    assert judgement.decision == "fail"
    assert "decided before rounding, on 64.7716" in judgement.basis


@pytest.mark.parametrize(
    ("limits", "decision"),
    [({"upper": "0.05"}, "pass"), ({"upper": "0.005"}, None), ({"lower": "0.02"}, "fail")],
)
def test_below_the_detection_limit(lab, limits, decision):
    publish(lab, simple(detection_limit="0.01"))
    specify(lab, "own", **limits)
    result = lab.result("0.003", symbols="x", method="own", sample=lab.sample(material="Ore"))
    assert (result.judgement.decision, result.judgement.probability) == (decision, None)


@pytest.mark.parametrize("limits", [{}, {"lower": "2", "upper": "1"}])
def test_limits_must_make_sense(lab, limits):
    with pytest.raises(ValidationError, match="limit"):
        specify(lab, **limits)
