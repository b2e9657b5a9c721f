"""What a hold catches, what lifting it releases, and what it leaves alone."""

import pytest
from django.core.exceptions import PermissionDenied

from labuncert.bench.held import results_of, stopped_by, within_reach
from labuncert.bench.models import Hold
from labuncert.bench.services.holds import lift_hold
from labuncert.bench.standing import Examiner, examine, examine_all
from labuncert.core.errors import MAX_REASON
from labuncert.core.records import audit
from labuncert.quality.impact.services import recalculate
from labuncert.quality.issuing.services import issue_titre_protocol

from ..lab import expanded, fresh
from ..methods.defining import changed, publish, simple
from .shift import BAD, GOOD, doubts, notes, refused, today
from .test_sources import close_work, current

HELD, UNSEEN = "stop hold", "query in-lifted-hold"


def actions(record):
    return [entry.action for entry in audit.entries(record)]


def test_a_failed_control_holds_its_own_method_only_in_a_list_of_several(charted):
    publish(charted, simple())
    charted.control("08:00", BAD)
    other = charted.result("5", symbols="x", method="own", instruments={}, when=today("09:00"))
    listed = examine_all([fresh(other), fresh(charted.measure("09:00"))])
    assert [item.stands for item in listed] == [True, False]


def test_a_control_in_doubt_is_found_in_a_list_of_several_methods(shift):
    publish(shift, simple())
    shift.control("08:00", BAD)
    other = shift.result("5", symbols="x", method="own", instruments={}, when=today("09:00"))
    listed = examine_all([fresh(other), fresh(shift.measure("09:00"))])
    assert [item.is_sound for item in listed] == [True, False]


def test_lifting_takes_a_manager_a_cause_and_an_action(charted):
    charted.control("08:00", BAD)
    hold, longest = Hold.objects.get(), "x" * MAX_REASON
    with pytest.raises(PermissionDenied):
        lift_hold(hold=hold, by=charted.metrologist, cause="x", action="x")
    for cause, action in ((" ", "x"), ("x", ""), (longest + "x", "x"), ("x", longest + "x")):
        with refused("Record this"):
            lift_hold(hold=hold, by=charted.manager, cause=cause, action=action)
    assert lift_hold(hold=hold, by=charted.manager, cause="x", action=longest).status == "lifted"


def test_a_hold_on_a_source_is_not_lifted_without_closing_its_record(shift):
    record = shift.open_work(shift.titrant, by=shift.manager)
    with refused("by closing its record"):
        shift.lift(record.hold)


def test_lifting_releases_the_newest_result_that_the_manager_saw(charted):
    charted.control("08:00", BAD)
    charted.control("10:00", GOOD)
    older, newest, unseen = (charted.measure("09:00") for _result in range(3))
    hold = charted.lift(seen=newest.pk)
    assert doubts(older, newest, unseen) == ["", "", UNSEEN]
    assert (set(results_of(hold)), hold.cleared) == ({older, newest}, False)


def test_a_hold_reaches_from_one_good_control_to_the_next_and_records_both(charted):
    charted.measure("07:00")
    charted.control("08:00", GOOD)
    before, _bad = charted.measure("09:00"), charted.control("10:00", BAD)
    after, good = charted.measure("11:00"), charted.control("12:00", GOOD)
    charted.measure("13:00")
    hold = Hold.objects.get()
    assert set(within_reach(hold)) == {before, after}
    assert (hold.since, hold.until, hold.until_key) == (today("08:00"), today("12:00"), good.pk)
    charted.withdraw(good)
    assert actions(hold) == ["placed", "control regained", "extended"]


def test_a_control_that_is_corrected_to_a_warning_clears_its_hold(charted):
    control = charted.control("08:00", BAD)
    charted.correct(control, "30.10 30.11")
    assert (charted.lift().cleared, Hold.objects.count()) == (True, 1)


def test_a_control_that_is_moved_clears_its_old_hold_whatever_follows_it(charted):
    moved, _next = charted.control("08:00", BAD), charted.control("09:00", BAD)
    first = Hold.objects.get()
    charted.correct(moved, clock="10:00")
    assert charted.lift(first).cleared


def test_a_result_stopped_after_several_liftings_is_sent_to_the_last_hold(charted):
    charted.control("07:00", GOOD)
    result, start = charted.measure("07:30"), charted.control("08:00", GOOD)
    charted.control("09:00", BAD)
    charted.lift()
    charted.lift()
    charted.control("10:00", GOOD)
    last = Hold.objects.first()
    charted.withdraw(start)
    [stop] = examine(fresh(result)).stops
    assert (Hold.objects.count(), stop.cause, f"lifting {last} again" in stop.text) == (
        3,
        last,
        True,
    )


def test_a_titres_protocol_is_under_review_while_its_source_is_held(shift):
    other = shift.standardise("07:00", titrant=shift.add_titrant("OTHER"))
    held, spared = (
        issue_titre_protocol(titre=titre, by=shift.manager) for titre in (shift.shift_titre, other)
    )
    assert not shift.is_under_review(held)
    shift.open_work(shift.titrant, by=shift.manager)
    assert [*map(shift.is_under_review, (held, spared))] == [True, False]


def test_a_titre_with_the_corrected_figures_is_not_held(shift):
    shift.open_work(shift.crm, component="Total iron", value="61.8")
    assert Examiner().examine_titre(fresh(shift.shift_titre).replacement) == []


def test_a_hold_on_one_titre_or_instrument_spares_the_others(shift):
    spare = shift.instrument("BUR-02", "burette", "50", "cm³", expanded("0.026", "cm³"))
    on_first = shift.measure("07:00")
    shift.standardise("08:00")
    on_spare = shift.measure("09:00", instruments={"balance": shift.balance, "burette": spare})
    sound = shift.measure("09:00")
    shift.open_work(shift.shift_titre, by=shift.manager)
    shift.open_work(spare.calibrations.get(), by=shift.manager)
    assert doubts(on_first, on_spare, sound) == [HELD, HELD, ""]


def test_the_figures_of_one_erratum_do_not_release_another_hold(shift):
    first = shift.open_work(shift.crm, by=shift.manager, component="Total iron", value="61.8")
    second = shift.open_work(shift.crm, by=shift.manager)
    recalculate(record=first, by=shift.metrologist)
    assert examine(shift.measure("09:00")).holds == [second.hold]


def test_only_the_assigned_version_escapes_a_hold_on_a_version(shift):
    old = shift.measure("09:00")
    second = publish(shift, changed("total-iron", limits=[{"value": "0.3"}]))
    record = shift.open_work(old.version, by=shift.manager, version=second)
    assert doubts(old) == HELD
    recalculate(record=record, by=shift.metrologist)
    assert doubts(current(old)) == ""


def test_a_closed_record_queries_only_what_enters_its_source_and_period_later(shift):
    other = shift.standardise("05:00", titrant=shift.add_titrant("OTHER"))
    released, moved = shift.measure("09:00"), shift.measure("09:00", titre=other)
    record = shift.open_work(shift.titrant, by=shift.manager)
    close_work(shift, record)
    released, moved = shift.correct(released), shift.correct(moved, titre=shift.shift_titre)
    assert doubts(released, moved, shift.measure("10:00", titre=other)) == ["", UNSEEN, ""]
    assert (stopped_by(fresh(record.hold)), notes(released)) == ([], {"corrected"})


def test_a_good_control_under_a_hold_on_its_source_restores_nothing(charted):
    spare = charted.instrument("BUR-02", "burette", "50", "cm³", expanded("0.026", "cm³"))
    charted.control("08:00", BAD)
    charted.control("09:00", GOOD, instruments={"balance": charted.balance, "burette": spare})
    result = charted.measure("10:00")
    assert doubts(result) == ""
    charted.open_work(spare.calibrations.get(), by=charted.manager)
    assert doubts(result) == HELD
