"""Readings that are moved, or withdrawn and typed again, do not leave their doubts behind."""

import pytest

from labuncert.bench.standing import examine
from labuncert.quality.impact.services import close, recalculate
from labuncert.quality.review.services import return_results
from labuncert.registry.models import Calibration
from labuncert.registry.services import save_calibration, withdraw_calibration

from ..lab import expanded, fresh
from ..reading import page_text
from .shift import BAD, GOOD, doubts, refused


def test_a_good_control_moved_past_a_failure_waits_for_a_managers_reason(charted):
    good = charted.control("07:00", GOOD)
    charted.control("09:00", BAD)
    later = charted.measure("10:00")
    charted.correct(good, clock="09:06")
    assert (doubts(good), doubts(later)) == ("query control-moved", "stop hold")
    assert "Does not count" in page_text(charted.client("manager").get("/review/"))
    charted.approve_because(good)
    assert doubts(later) == ""


def test_a_returned_control_does_not_restore_control(charted):
    charted.control("07:00", BAD)
    good = charted.control("08:00", GOOD)
    _result, document = charted.certified("09:00")
    assert not charted.is_under_review(document)
    return_results(results=[good], by=charted.manager, reason="not trusted")
    assert charted.is_under_review(document)


def test_a_control_that_its_corrected_titre_would_fail_queries_results(charted):
    """62.01 × 30.00/29.70 = 62.64, beyond the action limit of 62.27."""
    [control] = charted.approve(charted.control("07:00", GOOD))
    titre = charted.correct(charted.shift_titre, "29.70 29.71 29.69")
    result = charted.measure("08:00")
    assert doubts(result) == "query control-unsettled"
    charted.correct(control, titre=titre)
    assert doubts(result) == "stop hold"


@pytest.mark.parametrize("withdrawn", [False, True])
def test_excluding_a_controls_bad_portions_queries_results_until_approved(charted, withdrawn):
    control = charted.control("07:00", "30.50 30.00")
    charted.correct(control, "30.50 30.00 30.01", exclude=[0])
    result = charted.measure("08:00")
    assert doubts(result) == "query control-unsettled"
    charted.withdraw(control) if withdrawn else charted.approve_because(control)
    assert ("control-unsettled" in doubts(result)) == withdrawn


@pytest.mark.parametrize(
    ("clock", "volumes", "expected", "note"),
    [
        ("08:00", "31.12 31.16", "query retyped", "Portions excluded from the result: 2 of 4."),
        ("07:00", "30.00 30.45 31.12 31.16", "query retyped", ""),
        ("09:00", "30.00 30.45 31.12 31.16", "", None),
        ("07:00", "31.12 31.15", "", None),
    ],
)
def test_withdrawn_readings_typed_again(shift, clock, volumes, expected, note):
    first = shift.withdraw(shift.measure("08:00", "30.00 30.45 31.12 31.16"))
    again = shift.measure(clock, volumes, sample=first.sample)
    assert doubts(again) == expected
    assert [query.for_customer for query in examine(again).open_queries] == [note] * bool(expected)


@pytest.mark.parametrize("figures", [{}, {"strength": "2"}])
def test_a_titre_typed_again_keeps_its_hold_or_erratum_as_a_query(shift, figures):
    record = shift.open_work(shift.shift_titre, **figures)
    if figures:
        recalculate(record=record, by=shift.metrologist)
        close(record=fresh(record), by=shift.manager, cause="x", action="y")
        shift.withdraw(shift.shift_titre)
    assert doubts(shift.measure("08:00", titre=shift.standardise("06:00"))) == "query titre-retyped"
    assert doubts(shift.measure("08:00", titre=shift.standardise("06:30"))) == ""


def test_a_full_stop_is_no_reason(shift):
    result = shift.correct(shift.measure("08:00", "30.00 30.45 31.12 31.16"), exclude=(0, 1))
    with refused("needs a reason of its own"):
        shift.approve_because(result, " . ")


def test_a_failed_controls_certificate_says_that_it_failed(charted):
    [control] = charted.approve(charted.control("07:00", BAD))
    assert "Control failed: certified value 62 %" in str(charted.certificate(control).content)


def test_a_certificate_typed_again_cannot_drop_its_erratum(shift):
    wrong = shift.balance.calibrations.get()
    recalculate(record=shift.open_work(wrong, uncertainty="3"), by=shift.metrologist)
    withdraw_calibration(calibration=fresh(wrong), by=shift.metrologist, reason="x")
    details = {name: getattr(wrong, name) for name in ("number", "calibrated_on", "valid_until")}
    again = Calibration(instrument=shift.balance, **details)
    with refused("were found wrong"):
        save_calibration(calibration=again, statement=wrong.statement, by=shift.metrologist)
    save_calibration(calibration=again, statement=expanded("3", "mg"), by=shift.metrologist)


def test_a_control_restores_nothing_while_its_crm_is_in_question(charted):
    other = charted.add_crm("OTHER", "Total iron", "62", "0.1")
    charted.control("07:00", BAD)
    charted.control("08:00", GOOD, crm=other)
    _result, document = charted.certified("09:00")
    assert not charted.is_under_review(document)
    charted.open_work(other)
    assert charted.is_under_review(document)
