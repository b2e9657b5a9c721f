"""Control is derived from the control results, and a hold is a condition."""

from labuncert.bench.held import results_of
from labuncert.bench.models import Hold
from labuncert.bench.services.holds import newest_result_key
from labuncert.bench.services.results import submit_result
from labuncert.bench.standing import examine
from labuncert.registry.services import withdraw_calibration

from ..lab import expanded, fresh
from .shift import BAD, GOOD, WARNING, doubts, notes, refused

HELD, UNSEEN = "stop hold", "query in-lifted-hold"


def test_a_bad_control_holds_back_to_the_last_good_one_and_on_to_the_next(charted):
    before, (between, document) = charted.measure("07:00"), charted.certified("09:00")
    charted.control("08:00", GOOD)
    assert not charted.is_under_review(document)
    charted.control("10:00", BAD)
    assert charted.is_under_review(document)
    after, later = charted.measure("11:00"), charted.measure("13:00")
    assert doubts(before, between, after, later) == ["", HELD, HELD, HELD]
    charted.control("12:00", GOOD)
    assert doubts(before, between, after, later) == ["", HELD, HELD, ""]
    with refused("is stopped. It is on hold"):
        charted.approve_because(after)
    assert set(results_of(Hold.objects.get())) == {between, after}
    charted.lift()
    assert (doubts(between, after), notes(after)) == (["", ""], {"released"})
    assert not charted.is_under_review(document)


def test_with_no_good_control_a_failure_reaches_back_to_its_limits_or_its_titre(shift):
    shift.standardise("01:00")
    on_old_titre, on_its_titre = shift.measure("05:00"), shift.measure("06:00")
    shift.set_limits(start="09:00")
    shift.control("10:00", BAD)
    assert doubts(on_old_titre, on_its_titre) == ["", HELD]


def test_no_correction_takes_a_result_out_of_its_hold(charted):
    charted.control("08:00", GOOD)
    submitted, [approved] = charted.measure("09:00"), charted.approve(charted.measure("09:00"))
    charted.control("10:00", BAD)
    moved = [charted.correct(result, clock="07:00") for result in (submitted, approved)]
    assert doubts(*moved, charted.measure("07:00")) == [HELD, HELD, ""]
    charted.lift()
    assert doubts(*moved) == ["", ""]


def test_a_good_control_typed_in_late_releases_nothing_before_the_failure(charted):
    result = charted.measure("07:00")
    charted.control("10:00", BAD)
    charted.control("09:00", GOOD)
    assert doubts(result) == HELD


def test_what_enters_a_lifted_window_later_is_queried(charted):
    charted.control("08:00", GOOD)
    seen, outside = charted.measure("09:00"), charted.measure("07:00")
    charted.control("10:00", BAD)
    charted.control("12:00", GOOD)
    newest = newest_result_key()
    while_deciding = charted.measure("09:10")
    charted.lift(seen=newest)
    typed, moved = charted.measure("11:00"), charted.correct(outside, clock="09:30")
    assert doubts(seen, while_deciding, typed, moved) == ["", UNSEEN, UNSEEN, UNSEEN]
    assert doubts(charted.measure("12:00"), charted.correct(seen, clock="09:05")) == ["", ""]
    with refused("needs a reason of its own"):
        charted.approve(typed)
    assert doubts(charted.approve_because(typed)) == ""


def test_withdrawing_a_bad_control_does_not_restore_control(charted):
    charted.control("08:00", GOOD)
    seen = charted.measure("09:00")
    charted.withdraw(charted.control("10:00", BAD))
    charted.lift()
    new = charted.measure("11:00")
    assert doubts(seen, new, charted.measure("09:30")) == ["", HELD, UNSEEN]
    charted.control("12:00", GOOD)
    assert doubts(new, charted.measure("13:00")) == [HELD, ""]
    charted.lift()
    assert (doubts(new), Hold.objects.filter(status="open").count()) == ("", 0)


def test_a_good_control_on_any_crm_restores_control_while_it_stands(charted):
    other = charted.add_crm("CRM-B", "Total iron", "62", "0.1")
    spare = charted.instrument("BUR-02", "burette", "50", "cm³", expanded("0.026", "cm³"))
    charted.control("08:00", BAD)
    charted.control(
        "09:00", GOOD, other, instruments={"balance": charted.balance, "burette": spare}
    )
    hold = charted.lift()
    result, document = charted.certified("10:00")
    assert not charted.is_under_review(document)

    withdraw_calibration(calibration=spare.calibrations.get(), by=charted.metrologist, reason="x")
    assert (doubts(result), charted.is_under_review(document)) == (HELD, True)
    assert "Lift the hold" in charted.client("manager").get(hold.get_absolute_url()).text
    charted.lift(hold)
    assert (doubts(result), charted.is_under_review(document)) == ("", False)
    assert doubts(charted.measure("10:30")) == HELD
    with refused("already lifted"):
        charted.lift(hold)


def test_a_hold_grows_when_a_good_control_at_either_end_is_withdrawn(charted):
    charted.control("07:00", GOOD)
    (early, first), start = charted.certified("07:30"), charted.control("08:00", GOOD)
    charted.control("09:00", BAD)
    end, (late, second) = charted.control("10:00", GOOD), charted.certified("11:00")
    charted.lift()
    assert not any(map(charted.is_under_review, (first, second)))
    charted.withdraw(start)
    assert (doubts(early, late), charted.is_under_review(first)) == ([HELD, ""], True)
    charted.withdraw(end)
    assert (doubts(early, late), charted.is_under_review(second)) == ([HELD, HELD], True)
    assert Hold.objects.get(status="open").until is None


def test_a_mistyped_control_leaves_its_hold_for_the_manager_and_needs_no_new_control(charted):
    charted.control("08:00", GOOD)
    before, control = charted.measure("09:00"), charted.control("10:00", BAD)
    charted.correct(control, GOOD)
    after = charted.measure("11:00")
    assert doubts(before, after) == [HELD, HELD]
    assert charted.lift().cleared
    assert not Hold.objects.filter(status="open")
    assert doubts(before, after, charted.measure("12:00")) == ["", "", ""]
    charted.correct(control, BAD)
    assert doubts(before, after) == [HELD, HELD]


def test_moving_a_bad_control_holds_both_its_old_and_its_new_surroundings(charted):
    first, _good = charted.measure("07:00"), charted.control("08:00", GOOD)
    second, bad = charted.measure("09:00"), charted.control("10:00", BAD)
    charted.correct(bad, clock="07:30")
    assert doubts(first, second) == [HELD, HELD]


def test_an_unfinished_control_beyond_an_action_limit_has_failed(charted):
    result = charted.measure("07:00")
    # 62.0 and 64.7 disagree, but one of them is within the limits.
    assert examine(charted.control("08:00", "30.00 31.30")).control.verdict == "not-judged"
    assert doubts(result) == ""
    assert examine(charted.control("09:00", "31.00 31.30")).control.verdict == "failed"
    assert doubts(result) == HELD


def test_two_warnings_of_three_fail_even_if_the_first_is_withdrawn(charted):
    result = charted.measure("07:00")
    charted.withdraw(charted.control("08:00", WARNING))
    assert doubts(result) == ""
    charted.control("09:00", WARNING)
    charted.control("10:00", BAD)
    assert (doubts(result), Hold.objects.count()) == (HELD, 1)


def test_a_control_and_its_correction_are_one_point(charted):
    [control] = charted.approve(charted.control("08:00", WARNING))
    charted.approve(charted.correct(control, remarks="Slow endpoint"))
    assert not Hold.objects.exists()


def test_a_control_made_good_by_exclusion_restores_nothing_until_it_is_approved(charted):
    charted.control("08:00", BAD)
    control = charted.control("09:00", "30.00 30.01 29.70 30.30")
    control, result = charted.correct(control, exclude=(2, 3)), charted.measure("10:00")
    assert doubts(result) == f"{HELD}, query control-unsettled"
    charted.approve_because(control)
    assert doubts(result) == ""


def test_without_limits_a_control_that_disagrees_with_its_crm_queries(shift):
    (before, _), _good = shift.certified("07:00"), shift.control("08:00", GOOD)
    between, document = shift.certified("09:00")
    bad = examine(shift.control("10:00", BAD))
    # (63.044 − 62)/√(0.319² + 0.1²)
    assert (bad.state, round(bad.control.e_n, 1)) == (("bad", "Disagrees with its CRM"), 3.1)
    assert doubts(before, between) == ["", "query control-in-doubt"]
    assert (shift.is_under_review(document), Hold.objects.count()) == (False, 0)
    assert "Set limits for control samples" in shift.client("metrologist").get("/").text
    shift.set_limits()
    assert (doubts(before, between), shift.is_under_review(document)) == (["", HELD], True)


def test_a_held_draft_can_still_be_submitted(charted):
    charted.control("08:00", BAD)
    draft = charted.measure("09:00", submit=False)
    assert submit_result(result=fresh(draft), by=charted.analyst).status == "submitted"


def test_a_failure_is_found_beyond_many_controls_that_restore_nothing(charted):
    charted.control("06:10", BAD)
    for minute in range(20, 40):
        charted.control(f"06:{minute}", "30.00 31.30")
    assert doubts(charted.measure("07:00")) == HELD


def test_a_result_that_a_lifted_hold_stops_again_cannot_be_moved_out_either(charted):
    charted.control("07:00", GOOD)
    result, start = charted.measure("07:30"), charted.control("08:00", GOOD)
    charted.control("09:00", BAD)
    charted.control("10:00", GOOD)
    charted.lift()
    charted.withdraw(start)
    assert doubts(charted.correct(result, clock="11:00")) == HELD
