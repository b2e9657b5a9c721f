"""Intermediate checks of a balance against 20 g ± 0.5 mg, and what a failed one holds."""

import os
import random

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labuncert.bench.held import stopped_by
from labuncert.bench.intermediate import checks_due
from labuncert.bench.models import CheckSchedule, Hold, IntermediateCheck, Result
from labuncert.bench.services import checks
from labuncert.bench.services.results import add_portions
from labuncert.bench.services.worksheet import keep_readings
from labuncert.bench.standing import examine_all
from labuncert.core.models import Laboratory
from labuncert.quality.proof.integrity import Fault, verify

from ..chains.plant import Plant
from ..lab import at, expanded, fresh
from ..reading import page_text
from .lists import Lists
from .shift import BAD, GOOD, SAMPLE, doubts, notes, refused, rows, today

PASSES, FAILS, HELD = "20.0002", "20.0009", "stop hold"


def schedule(lab, **fields):
    usual = {"instrument": lab.balance, "standard": "Weight", "nominal": "20.0000"}
    usual |= {"tolerance": "0.5", "tolerance_unit": "mg"}
    return checks.save_schedule(schedule=CheckSchedule(**usual | fields), by=lab.metrologist)


def change(lab, plan, **fields):
    vars(plan := fresh(plan)).update(fields)
    return checks.save_schedule(schedule=plan, by=lab.metrologist, reason="Changed")


def check(lab, plan, clock, reading):
    return checks.enter_check(
        schedule=plan, reading=reading, checked_at=today(clock), by=lab.analyst
    )


def correct(lab, record, reading=None, clock=None):
    record = fresh(record)
    record.reading, record.checked_at = reading or record.reading, today(clock) or record.checked_at
    return checks.correct_check(check=record, by=lab.analyst, reason="Mistyped")


def withdraw(lab, record):
    return checks.withdraw_check(check=fresh(record), by=lab.analyst, reason="Wrong weight")


def open_holds():
    return list(Hold.objects.filter(status="open"))


@pytest.fixture
def plan(shift):
    """With a good check at 07:00, after the shift's titre."""
    plan = schedule(shift)
    plan.first = check(shift, plan, "07:00", PASSES)
    return plan


@pytest.mark.parametrize(
    ("reading", "is_good"),
    [("20.0005", True), ("19,9995", True), ("20.00051", False), ("19.9994", False)],
)
def test_the_tolerance_includes_its_ends(lab, reading, is_good):
    assert check(lab, schedule(lab), None, reading).is_good is is_good


def test_impossible_figures_are_refused(lab):
    for fields, text in (
        ({"tolerance_unit": "cm³"}, "cannot be converted"),
        ({"unit": "K"}, "cannot be converted"),
        ({"tolerance": "0"}, "above zero"),
        ({"nominal": "200"}, "reads from 0 to 61 g"),
        ({"every": 0}, "greater than or equal to 1"),
    ):
        with refused(text):
            schedule(lab, **fields)
    plan = schedule(lab)
    with refused("reads from 0 to 61 g"):
        check(lab, plan, None, "20000.2")
    with refused("follow its own entry"):
        record = check(lab, plan, "07:00", PASSES)
        record.checked_at = timezone.now()
        checks.correct_check(check=record, by=lab.analyst, reason="Later")
    assert not Hold.objects.exists()


@pytest.mark.parametrize("results_first", [True, False])
def test_a_failure_reaches_from_the_last_good_check_to_the_next(shift, plan, results_first):
    def measure():
        return [shift.measure(clock) for clock in ("06:30", "08:00", "10:30", "11:30")]

    results = measure() if results_first else []
    for clock, reading in (("11:00", PASSES), ("10:00", FAILS), ("10:20", FAILS)):
        check(shift, plan, clock, reading)
    results = results or measure()
    assert doubts(*results) == ["", HELD, HELD, ""]
    [hold] = open_holds()
    assert set(stopped_by(hold)) == {results[1].pk, results[2].pk}
    shift.lift()
    assert doubts(*results) == ["", "", "", ""]
    assert notes(results[1]) == {"released"}
    assert doubts(shift.measure("09:00")) == "query in-lifted-hold"
    assert not open_holds()


def test_other_instruments_and_other_weights_are_apart(shift, plan):
    other = shift.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    apart = shift.measure("09:00", instruments={"balance": other, "burette": shift.burette})
    check(shift, plan, "08:00", FAILS)
    check(shift, schedule(shift, nominal="1"), "08:30", "1.0000")
    assert doubts(apart, shift.measure("09:00")) == ["", HELD]


def test_with_no_good_check_it_reaches_back_to_the_certificate(shift):
    result = shift.measure("06:30")
    check(shift, schedule(shift), "09:00", FAILS)
    assert doubts(result) == HELD
    assert open_holds()[0].since == at("2025-01-23 00:00")


def test_a_titre_carries_the_hold_through_its_corrections(shift, plan):
    titre = shift.standardise("08:00")
    check(shift, plan, "11:00", PASSES)
    result, document = shift.certified("12:00")
    assert not shift.is_under_review(document)
    check(shift, plan, "10:00", FAILS)
    assert shift.is_under_review(document)
    shift.correct(titre, clock="06:30")
    assert doubts(result, shift.measure("12:30")) == [HELD, HELD]
    assert result.pk in stopped_by(open_holds()[0])
    shift.lift()
    assert doubts(shift.measure("13:00")) == ""
    assert not shift.is_under_review(document)


def test_a_result_built_on_a_held_one_is_held(shift, plan):
    plant = Plant(shift)
    other = shift.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    iron = shift.measure("06:30")
    plant.instruments["balance"] = other
    plant.moisture(iron.sample)
    check(shift, schedule(shift, instrument=other), None, FAILS)
    dry = iron.sample.results.get(method__code="total-iron-dry")
    assert doubts(iron, dry) == ["", HELD]
    assert dry.pk in stopped_by(open_holds()[0])


@pytest.mark.parametrize("kept", [True, False])
def test_a_weighing_counts_at_its_own_time(shift, plan, kept):
    sample, weighed = shift.sample(), shift.entry("0.5000", "0.5000", when=today("08:00"))
    if kept:
        keep_readings(sample=sample, version=shift.method.current, entry=weighed, by=shift.analyst)
        result = shift.measure("12:00", sample=sample)
    else:
        draft = shift.result("0.5000", "0.5000", when=today("08:00"))
        whole = shift.entry(*rows(SAMPLE), when=today("12:00"))
        result = add_portions(result=draft, entry=whole, by=shift.analyst)
    check(shift, plan, "09:00", PASSES)
    check(shift, plan, "11:00", FAILS)
    assert doubts(result) == ""
    check(shift, plan, "08:30", FAILS)
    assert doubts(result) == HELD


def test_a_control_on_a_failed_instrument_vouches_for_nothing(charted, plan):
    charted.control("06:10", GOOD)
    result, document = charted.certified("06:30")
    charted.control("08:00", GOOD)
    check(charted, plan, "09:30", PASSES)
    charted.control("10:00", BAD)
    assert not charted.is_under_review(document)
    check(charted, plan, "09:00", FAILS)
    assert doubts(result) == HELD
    assert charted.is_under_review(document)


def test_a_held_result_cannot_be_corrected_out(shift, plan):
    result = shift.measure("08:00")
    check(shift, plan, "09:00", FAILS)
    assert doubts(shift.correct(result, clock="06:30")) == HELD


def test_moving_a_good_check_releases_nothing(shift, plan):
    check(shift, plan, "10:00", FAILS)
    good, inside = check(shift, plan, "14:00", PASSES), shift.measure("12:00")
    shift.standardise("13:00")
    on_its_titre = shift.measure("15:00")
    correct(shift, good, clock="10:01")
    assert doubts(inside, on_its_titre, shift.measure("15:30")) == [HELD] * 3
    shift.lift()
    assert doubts(inside, on_its_titre) == ["", ""]


def test_a_mistyped_check_waits_for_a_manager_and_needs_no_repeat(shift, plan):
    result, failed = shift.measure("08:00"), check(shift, plan, "09:00", FAILS)
    correct(shift, failed, PASSES)
    assert doubts(result, shift.measure("10:00")) == [HELD, HELD]
    shift.lift()
    assert not open_holds()
    assert doubts(result, shift.measure("08:30")) == ["", ""]
    correct(shift, failed, FAILS)
    assert doubts(result) == HELD


def test_withdrawing_a_failure_or_widening_the_tolerance_undoes_nothing(shift, plan):
    result, failed = shift.measure("08:00"), check(shift, plan, "09:00", FAILS)
    change(shift, plan, tolerance="2")
    assert not correct(shift, failed, clock="09:01").is_good
    assert not check(shift, plan, "09:30", FAILS).is_good
    withdraw(shift, failed)
    assert doubts(result) == HELD
    shift.lift()
    shift.titre()
    assert doubts(during := shift.result()) == HELD
    assert check(shift, plan, None, FAILS).is_good
    shift.titre()
    assert doubts(result, during, shift.result()) == ["", HELD, ""]


def test_a_further_hold_that_caught_nothing_ends_by_itself(shift, plan):
    check(shift, plan, "09:00", FAILS)
    shift.lift()
    assert len(open_holds()) == 1
    check(shift, plan, None, PASSES)
    assert not open_holds()


def test_the_window_grows_when_a_good_check_falls(shift, plan):
    before, after = (check(shift, plan, clock, PASSES) for clock in ("08:00", "10:00"))
    early, inside, late = (shift.certified(clock) for clock in ("07:30", "08:30", "10:30"))
    check(shift, plan, "09:00", FAILS)
    check(shift, plan, "11:00", PASSES)
    shift.lift()
    lists = Lists(shift)
    lists.read()
    withdraw(shift, after)
    assert [shift.is_under_review(item[1]) for item in (early, inside, late)] == [
        False,
        False,
        True,
    ]
    withdraw(shift, before)
    assert doubts(early[0], inside[0], late[0]) == [HELD, "", HELD]
    lists.require_fresh()
    assert not [step for step in verify() if isinstance(step, Fault)]


def test_late_checks(shift, plan):
    result = shift.measure("08:00")
    check(shift, plan, "10:00", FAILS)
    check(shift, plan, "11:00", PASSES)
    check(shift, plan, "09:00", PASSES)
    assert doubts(result) == HELD
    inside = shift.measure("09:45")
    shift.lift()
    check(shift, plan, "09:30", FAILS)
    assert doubts(result, inside) == ["", HELD]


def test_a_retired_schedule_keeps_its_hold_and_awaits_no_check(shift, plan):
    check(shift, plan, "09:00", FAILS)
    change(shift, plan, in_use=False)
    assert doubts(shift.measure("10:00")) == HELD
    shift.lift()
    assert not open_holds()
    change(shift, plan, in_use=True)
    assert open_holds()


@pytest.mark.parametrize("seed", range(20 if os.environ.get("SEQUENCES") == "long" else 2))
def test_no_sequence_leaves_a_result_beside_a_failure_unseen(shift, plan, seed):
    """By brute force: what no good check separates from a failure is held, or was released."""
    draw = random.Random(seed)
    results = [shift.measure(f"{hour:02}:05") for hour in range(7, 16)]
    clocks = [f"{hour:02}:{minute}" for hour in range(7, 16) for minute in (20, 30, 40, 50)]
    draw.shuffle(clocks)
    released, suspected = set(), set()
    for _step in range(25):
        valid = list(plan.checks.filter(status="valid").exclude(pk=plan.first.pk))
        act, reading = draw.choice("eeeccwll"), draw.choice([PASSES, PASSES, FAILS])
        if act == "c" and valid:
            correct(shift, draw.choice(valid), reading, draw.choice([None, clocks.pop()]))
        elif act == "w" and valid:
            withdraw(shift, draw.choice(valid))
        elif act == "l" and (holds := open_holds()):
            released |= {r.pk for r in shift.lift(draw.choice(holds)).results.all()}
        else:
            check(shift, plan, clocks.pop(), reading)
        every = list(plan.checks.all())
        good = [c for c in every if c.is_good and c.status == "valid"]
        for item in examine_all(map(fresh, results)):
            time, key = item.result.measured_at, item.result.pk

            def is_beside(failures, separators, time=time):
                spans = (sorted([time, failure.checked_at]) for failure in failures)
                return any(not any(a < c.checked_at < b for c in separators) for a, b in spans)

            if is_beside([c for c in every if not c.is_good], good):
                assert not item.stands or key in released, (key, time)
            ever_failed = [c.failed_check for c in Hold.objects.all()]
            for moved, hold in zip(ever_failed, Hold.objects.all(), strict=True):
                moved.checked_at = hold.failed_at
            if is_beside(ever_failed, [c for c in good if not c.has_failed]):
                suspected.add(key)
            assert item.is_sound or key in suspected, (key, time)
    assert suspected


def test_due_and_overdue_go_by_days_or_shifts(lab, time_machine, capsys):
    def states(when):
        time_machine.move_to(at(when))
        return {i.schedule.standard: i.state[1] for i in checks_due(Laboratory.load())}

    time_machine.move_to(at("2031-03-18 09:00"))
    plans = [
        schedule(lab, standard="2 days", every=2),
        schedule(lab, standard="shift", period="shift"),
    ]
    assert set(states("2031-03-18 09:01").values()) == {"Check due"}
    for plan in plans:
        check(lab, plan, None, PASSES)
    assert states("2031-03-18 19:59") == {}
    assert states("2031-03-19 07:59") == {"shift": "Check due"}
    assert states("2031-03-20 00:01") == {"2 days": "Check due", "shift": "Overdue"}
    assert set(states("2031-03-21 00:01").values()) == {"Overdue"}
    call_command("remind", "--dry-run")
    assert "BAL-01 · 2 days (Overdue)" in capsys.readouterr().out
    assert "Overdue" in page_text(lab.client("manager").get("/"))


def test_the_worksheet_takes_a_check_in_one_line(shift, plan):
    client, sheet = shift.client("analyst"), "/worksheet/total-iron/"
    url = f"/instruments/schedules/{plan.pk}/enter/?next={sheet}"
    assert url in client.get(sheet).text
    assert "Check the figure" in page_text(client.post(url, {"reading": "2000"}))
    for _click in range(2):
        answer = client.post(url, {"reading": "N + 20.0001 g", "form_token": "a"})
    assert (answer.url, IntermediateCheck.objects.count()) == (sheet, 2)
    page = client.get(sheet)
    assert "+0.1 mg (± 0.5 mg). Within tolerance." in page_text(page)
    assert url not in page.text


@pytest.mark.parametrize("dry_run", [True, False])
def test_an_import_says_what_is_held_or_queried(shift, plan, tmp_path, capsys, dry_run):
    shift.configure(require_authorisation=True, control_each_shift=True, control_every=1)
    check(shift, plan, "10:00", FAILS)
    lines = (f"{code},2025-03-18 09:00,0.5000,{V}" for code in "AB" for V in SAMPLE.split())
    (file := tmp_path / "a.csv").write_text("\n".join(["sample,measured_at,M,Vs", *lines]))
    call_command("import", file, method="total-iron", user="analyst", dry_run=dry_run)
    assert "failed a check" in capsys.readouterr().out
    if not dry_run:
        first, second = doubts(*Result.objects.order_by("sample__code"))
        assert first == "stop hold, query not-authorised, query no-control-in-shift"
        assert second == f"{first}, query control-overdue"


def test_a_longer_list_takes_no_more_queries(shift, plan):
    check(shift, plan, "10:00", FAILS)

    def count():
        for _n in range(3):
            shift.correct(shift.measure("09:00"), "31.51 31.53")
        results = list(Result.objects.select_related("sample"))
        with CaptureQueriesContext(connection) as queries:
            assert all(item.holds for item in examine_all(results))
        return len(queries)

    assert count() == count()
