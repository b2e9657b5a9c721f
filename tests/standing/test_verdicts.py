"""A control's verdict, at the edges of its limits and of E_n."""

import pytest
from pytest import approx

from labuncert.bench.models import Hold
from labuncert.bench.standing import Examiner, examine, examine_all

from ..lab import fresh
from .shift import BAD, GOOD, WARNING, doubts


@pytest.fixture
def exact(shift):
    """With this titre, 30 cm³ is 62 % exactly, and every 0.15 cm³ more adds 0.31 %."""
    shift.standardise("06:10", "30.00 30.00 30.00")
    return shift


def judged(control):
    return examine(fresh(control)).control


def verdicts(*controls):
    return [item.control.verdict for item in examine_all(map(fresh, controls))]


def test_a_value_on_a_warning_limit_is_good_and_only_a_good_one_may_show_green(exact):
    exact.set_limits(sigma="0.155", start="07:00")
    controls = [exact.control("07:00", f"{V} {V}") for V in ("30.15", "29.85", "30.16")]
    assert verdicts(*controls) == ["good", "good", "warning"]
    assert judged(controls[0]).limits.sigma == "0.155"
    assert [item.in_doubt for item in examine_all(controls)] == [False, False, True]


def test_an_unfinished_control_fails_only_beyond_the_action_limits(exact):
    exact.set_limits(sigma="0.31")
    on_the_limit, above, either_side, far = (
        exact.control("07:00", volumes)
        for volumes in ("30.45 31.00", "30.46 31.00", "29.54 31.00", "15.00 16.00")
    )
    assert verdicts(on_the_limit, above, either_side, far) == ["not-judged", *["failed"] * 3]


def test_an_excluded_portion_does_not_save_an_unfinished_control(charted):
    control = charted.correct(charted.control("07:00", "30.00 31.00 31.30"), exclude=[0])
    assert verdicts(control) == ["failed"]


def test_without_limits_the_verdict_turns_at_an_e_n_of_one(exact):
    within, beyond = exact.control("07:00", "30.15 30.15"), exact.control("08:00", "29.83 29.83")
    assert verdicts(within, beyond) == ["good", "disagrees"]
    # 0.310/√(0.32² + 0.1²) and 0.351/√(0.31² + 0.1²)
    assert [judged(within).e_n, judged(beyond).e_n] == approx([0.93, 1.07], abs=0.02)
    assert judged(beyond).basis == "certified value 62 %; no limits are set; Eₙ = 1.1"


def test_without_limits_portions_that_disagree_are_judged_by_the_nearest(exact):
    within, beyond = exact.control("07:00", "30.19 31.00"), exact.control("08:00", "30.21 31.00")
    assert verdicts(within, beyond) == ["not-judged", "disagrees"]
    # 0.434/√(0.4² + 0.1²), with r in place of U
    assert judged(beyond).e_n == approx(1.0526, abs=1e-4)
    assert judged(within).basis == "certified value 62 %; no limits are set"


def test_a_control_that_is_only_weighed_is_not_judged(shift):
    sample = shift.withdraw(shift.control("07:00", GOOD)).sample
    weighed = shift.result("0.5000", "0.5000", sample=sample, when="2025-03-18 08:00")
    assert verdicts(weighed) == ["not-judged"]
    shift.set_limits()
    assert verdicts(weighed) == ["not-judged"]


def test_limits_judge_only_their_own_crm_and_only_from_their_start(shift):
    charted, third = (shift.add_crm(code, "Total iron", "62", "0.1") for code in "BC")
    shift.set_limits(charted, start="08:00")
    controls = [shift.control("08:00", BAD, crm) for crm in (shift.crm, charted, third)]
    early = shift.control("07:59", BAD, charted)
    assert verdicts(*controls, early) == ["disagrees", "failed", "disagrees", "disagrees"]


@pytest.mark.parametrize(("between", "verdict"), [(1, "failed"), (2, "warning")])
def test_two_warnings_fail_only_within_three_controls(charted, between, verdict):
    first = charted.control("07:00", WARNING)
    for _control in range(between):
        charted.control("07:00", GOOD)
    assert verdicts(first, charted.control("07:00", WARNING)) == ["warning", verdict]


def test_a_query_names_the_last_control_that_disagrees(shift):
    result = shift.measure("07:00")
    *_earlier, last = (shift.control(clock, BAD) for clock in ("08:00", "09:00", "10:00"))
    assert [query.cause for query in examine(result).doubts] == [last]


def test_failures_share_a_hold_unless_a_good_control_parts_them(charted):
    low = "29.89 29.90"  # 61.78, a warning on the other side
    controls = [charted.control("07:00", volumes) for volumes in (BAD, low, BAD, GOOD, BAD)]
    assert {hold.control for hold in Hold.objects.all()} == {controls[0], controls[4]}


def test_a_failure_is_found_among_many_controls_of_one_minute(charted):
    charted.control("06:30", GOOD)
    early = charted.measure("07:00")
    for _control in range(7):
        charted.control("08:00", "30.00 31.30")
    charted.control("08:00", BAD)
    charted.control("08:00", GOOD)
    late = charted.measure("08:00")
    assert doubts(early, late) == ["stop hold", ""]
    assert [item.stands for item in examine_all([fresh(early), fresh(late)])] == [False, True]


def test_a_control_is_labelled_with_its_verdict_and_is_not_its_own_neighbour(charted):
    before, control, after = (charted.control(f"0{hour}:00", GOOD) for hour in (7, 8, 9))
    neighbours = Examiner().controls(control.method_id, "").neighbours(control.place)
    assert [item.result for item in neighbours] == [before, after]
    assert "Control sample: In control" in examine(control).labels
