"""Proficiency scores, top-down uncertainty and sampling, as published or by hand."""

import pytest
from pytest import approx

from labuncert.calculator import calculate

# ISO 13528:2022, E.3
ATRAZINE = """0.04 0.055 0.178 0.202 0.206 0.227 0.228 0.23 0.23 0.235 0.236 0.237 0.243 0.244 0.245
0.2555 0.26 0.264 0.267 0.27 0.273 0.274 0.274 0.278 0.2811 0.287 0.287 0.288 0.289 0.295 0.296
0.311 0.331 0.4246"""
# Eurachem's guide to sampling, 2019, A1
LETTUCE = [
    [3898, 4139, 4466, 4693],
    [3910, 3993, 4201, 4126],
    [5708, 5903, 4061, 3782],
    [5028, 4754, 5450, 5416],
    [4640, 4401, 4248, 4191],
    [5182, 5023, 4662, 4839],
    [3028, 3224, 3023, 2901],
    [3966, 4283, 4131, 3788],
]


def round_of(values, **keys):
    return {"kind": "proficiency", "results": [{"value": x} for x in values], **keys}


def test_the_published_consensus():
    answer = calculate(round_of(ATRAZINE.split()))
    assert answer["assigned"] == approx({"value": 0.2570, "u": 0.0085}, abs=5e-5)
    assert answer["sigma"] == approx(0.0395, abs=5e-5)
    assert answer["results"][0]["En"] is None


def test_the_published_scores():
    # ISO 13528:2022, E.4
    answer = calculate(
        {
            "kind": "proficiency",
            "assigned": {"value": 0.044, "U": 0.0082, "k": 2},
            "sigma": 0.0066,
            "results": [{"value": 0.013, "U": 0.003, "k": 2}],
        }
    )
    scores = answer["results"][0]
    assert set(scores.pop("signals").values()) == {"action"}
    assert scores == approx({"z": -4.70, "z_prime": -3.99, "zeta": -7.10, "En": -3.55}, abs=0.005)
    assert answer["preferred"] == "z_prime"


def test_a_score_on_a_limit():
    # In binary, (65.1 − 64.9)/0.1 is 1.9999…, and (65.2 − 64.9)/0.1 is 2.9999….
    answer = calculate(round_of([65.1, 65.11, 65.2], assigned={"value": 64.9}, sigma=0.1))
    assert [x["signals"] for x in answer["results"]] == [
        {"z": "acceptable"},
        {"z": "warning"},
        {"z": "action"},
    ]
    request = round_of([], assigned={"value": 64.9, "U": 0.3}, sigma=0.5)
    answer = calculate(request | {"results": [{"value": 65.4, "U": 0.4}]})
    assert (answer["results"][0]["En"], answer["results"][0]["signals"]["En"]) == (1, "acceptable")
    assert answer["preferred"] == "z"


def test_a_consensus_with_no_outlier_or_no_median_deviation():
    # Nothing is clipped, so s* is 1.134 times s, which is 1 and 0.5477.
    assert calculate(round_of([1, 2, 3]))["sigma"] == approx(1.134)
    assert calculate(round_of([5, 5, 5, 6, 6]))["sigma"] == approx(0.6211, abs=1e-4)
    answer = calculate(round_of([5] * 9 + [9], sigma=2))
    assert (answer["assigned"]["value"], answer["results"][9]["z"]) == (5, 2)


def test_the_published_top_down_estimates():
    # Nordtest TR 537, 3.2 and 6.1
    biases = [2.4691, 2.7397, 1.8939, 1.4286, 1.8182, 2.8571]
    uncertainties = [1.7961, 1.1667, 1.4142, 1.6903, 1.1667, 1.8865]
    rounds = [{"bias": bias, "u": u} for bias, u in zip(biases, uncertainties, strict=True)]
    answer = calculate({"kind": "top-down", "u_rw": 1.67, "references": rounds})
    assert (answer["u_bias"], answer["u"]) == approx((2.73, 3.20), abs=0.005)
    assert answer["U"] == approx(6.4, abs=0.05)
    crm = {"bias": 3.48, "u": 2.16, "s": 2.2, "n": 12}
    answer = calculate({"kind": "top-down", "u_rw": 2.2, "references": [crm]})
    assert answer["u_bias"] == approx(4.1, abs=0.05)


def test_the_published_sampling_study():
    answer = calculate({"kind": "sampling", "targets": LETTUCE})
    deviations = [answer[f"s_{name}"] for name in ("target", "sampling", "analysis")]
    assert deviations == approx([556.280, 518.161, 148.181], abs=0.0006)
    assert answer["U_relative"] == approx(24.8, abs=0.05)
    assert (answer["fit"], answer["warnings"]) == (False, [])


def test_a_negative_variance_is_zero_and_said():
    # MS_a = 2, MS_s = 0 and MS_t = 200, so s_t² = 50 and measurement has 2/52 of the total.
    answer = calculate({"kind": "sampling", "targets": [[9, 11, 11, 9], [19, 21, 21, 19]]})
    assert (answer["s_sampling"], answer["fit"]) == (0, True)
    assert (answer["s_measurement"], answer["s_target"]) == approx((2**0.5, 50**0.5))
    assert ["negative" in text for text in answer["warnings"]] == [True, False]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (round_of([1, 2]), "3 or more results"),
        (round_of([5, 5, 5]), "Give sigma"),
        (round_of([5] * 9 + [9]), "Give sigma"),
        (round_of([1], assigned={"value": 1}, sigma=0), "sigma"),
        (round_of([1], assigned={"value": 1, "k": 2}, sigma=1), "without U"),
        ({"kind": "top-down", "u_rw": 1, "references": [{"bias": 1, "u": 1}]}, "s and n"),
        ({"kind": "top-down", "u_rw": 1, "references": []}, "references"),
        ({"kind": "sampling", "targets": [[1, 2, 3, 4]]}, "targets: Two or more"),
        ({"kind": "sampling", "targets": [[1, 2, 3, 4], [1, 2, 3]]}, "Target 2 has 3"),
    ],
)
def test_too_few_or_impossible_data_are_refused(asked, cause):
    assert cause in calculate(asked)["error"]
