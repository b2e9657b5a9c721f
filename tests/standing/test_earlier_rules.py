"""What the first release stored: which of today's rules judge it, and what they then say."""

# ruff: noqa: F811

from labuncert.bench.assessment import state
from labuncert.bench.held import results_of
from labuncert.bench.models import Hold
from labuncert.bench.services.holds import place_hold
from labuncert.bench.standing import examine
from labuncert.core.records import audit
from labuncert.methods.calculation import Calculation
from labuncert.quality.standing.documents import examine_document

from ..lab import fresh
from ..methods.defining import changed, publish
from ..methods.test_editions import first_release  # noqa: F401
from ..methods.test_reporting import magnetite, solution
from .shift import BAD, GOOD, doubts, notes
from .test_documents import ore, specify


def test_sound_work_is_not_queried_nor_is_a_titre_that_jumped(shift, first_release):
    first_release(lambda: shift.standardise("07:00", "32.00 32.00 32.01"))
    result = first_release(lambda: shift.measure("09:00"))
    assert (result.is_from_first_release, doubts(result)) == (True, "")


def test_a_bad_control_counts_only_by_its_hold(charted, first_release):
    first_release(lambda: charted.control("08:00", BAD))
    assert (doubts(charted.measure("09:00")), Hold.objects.count()) == ("", 0)
    charted.control("10:00", BAD)
    assert Hold.objects.count() == 1


def test_a_lifted_hold_that_kept_only_its_window_released_all_within(charted, first_release):
    def measure(clock):
        return first_release(lambda: charted.measure(clock))

    def control(clock, volumes):
        return first_release(lambda: charted.control(clock, volumes))

    _before, start, first = measure("08:00"), control("08:00", GOOD), measure("08:00")
    bad, middle, _earlier = control("09:00", BAD), measure("09:30"), measure("07:00")
    last, end, _after = measure("10:00"), control("10:00", GOOD), measure("10:00")
    hold = Hold(method=charted.method, control=bad, reason="x")
    (hold.since, hold.since_key), (hold.until, hold.until_key) = start.place, end.place
    place_hold(hold, by=None).status = Hold.Status.LIFTED
    audit.save(hold, "lifted", by=charted.manager)
    assert set(results_of(hold)) == {first, middle, last}
    assert (doubts(middle), notes(middle)) == ("", {"released"})
    assert doubts(charted.measure("09:30")) == "query in-lifted-hold"


def stored_with(monkeypatch, **printed):
    """Makes the first edition of the rules print other figures than today's."""
    evaluate = state.evaluate

    def evaluate_otherwise(*arguments, rules, **more):
        calculation = evaluate(*arguments, rules=rules, **more)
        if rules > 1:
            return calculation
        stored = calculation.dump()
        return Calculation.model_validate(stored | {"reported": stored["reported"] | printed})

    monkeypatch.setattr(state, "evaluate", evaluate_otherwise)


def test_another_figure_by_todays_rules_is_queried(shift, first_release, monkeypatch):
    stored_with(monkeypatch, U="0.31")
    result = first_release(lambda: shift.measure("09:00"))
    assert doubts(result) == "query rules-changed"
    assert "(65.12 ± 0.32) %" in examine(result).doubts[0].text
    assert doubts(shift.correct(result)) == ""


def test_an_uncertainty_of_zero_is_stopped(shift, first_release, monkeypatch):
    stored_with(monkeypatch, U="0.00")
    result = first_release(lambda: shift.measure("09:00"))
    assert doubts(result) == "stop zero-uncertainty"
    shift.withdraw(shift.shift_titre)
    assert doubts(result) == "stop source-refused"


def test_a_late_entry_that_took_a_later_version_is_queried(shift, first_release, monkeypatch):
    first = shift.method.current
    publish(shift, changed("total-iron", limits=[{"value": "1.2"}]))
    with monkeypatch.context() as patch:
        patch.setattr(
            "labuncert.bench.assessment.assessing.version_at", lambda current, moment: current
        )
        # 62 · 0.50/30 = 1.03 apart, which the version of that day does not accept.
        result = first_release(lambda: shift.measure("09:00", "31.00 31.50"))
    [query] = examine(fresh(result)).doubts
    assert (query.code, query.cause, "no result" in query.text) == ("rules-changed", first, True)


def test_a_budget_that_lost_a_term_to_a_validation_is_queried(lab):
    validated = {"kind": "error-bound", "levels": [{"from": "28", "to": "30", "value": "0.5"}]}
    solution(lab)
    publish(lab, changed("magnetite-iron", validated=validated))
    whole = magnetite(lab, "0.5 9.00 0", "0.5 9.02 0")
    for limit in ("0.5", "0.6"):
        publish(lab, changed("magnetite-iron", components=[], limits=[{"value": limit}]))
    # 27.03 % takes the budget, and 28.80 % the validated figure.
    lacking, within = (magnetite(lab, *[f"0.5 {V} 0"] * 2) for V in ("9.01", "9.6"))
    assert doubts(whole, lacking, within) == ["", "query term-dropped", ""]
    assert "lacks Δ_A" in examine(lacking).doubts[0].text


def test_a_printed_decision_that_approval_did_not_freeze_is_a_concern(shift):
    specify(shift, "Concentrate", "64")
    _result, document = shift.certified("09:00", sample=ore(shift))
    [line] = document.content["body"]["samples"][0]["results"]
    assert (line["conformity"]["decision"], examine_document(document).concerns) == ("pass", [])
    for conformity in ({"decision": "fail"}, None):
        line["conformity"] = conformity
        assert [stop.code for stop in examine_document(document).concerns] == ["decision-changed"]
