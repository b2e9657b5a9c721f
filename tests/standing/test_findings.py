"""Which finding a result or a document gets, what it points to, and how a list shows it."""

from datetime import timedelta

from labuncert.bench.models import Sample
from labuncert.bench.standing import Examiner, examine
from labuncert.quality.issuing.services import issue_lot_certificate, issue_protocol
from labuncert.quality.lots.services import save_lot
from labuncert.quality.standing.documents import examine_document
from labuncert.registry.models import Calibration
from labuncert.registry.services import save_calibration, withdraw_calibration

from ..lab import expanded, fresh
from ..methods.defining import changed, publish
from ..methods.test_reporting import magnetite, solution
from .shift import BAD, DAY, doubts, notes, refused, today
from .test_documents import lot_of, ore, specify
from .test_sources import edit


def codes(document):
    return [finding.code for finding in examine_document(fresh(document)).findings]


def test_a_row_shows_its_worst_state_and_the_rest_as_labels(charted):
    result = charted.measure("09:00", "30.00 30.45 31.12 31.16")
    assert examine(result).state == ("info", "Awaiting approval")
    result = charted.correct(result, exclude=(0, 1))
    queried = examine(fresh(result))
    assert (queried.state, queried.in_doubt) == (("warn", "Queried"), True)
    charted.control("10:00", BAD)
    charted.withdraw(charted.shift_titre)
    stopped = examine(fresh(result))
    assert stopped.state == ("bad", "On hold")
    assert stopped.labels == [
        "Awaiting approval",
        "Source no longer stands",
        "Portion excluded",
        "Late entry",
        "Corrected",
    ]


def test_a_record_that_has_ended_says_how(shift):
    [replaced] = shift.approve(shift.measure("09:00"))
    [correction] = shift.approve(shift.correct(replaced))
    shift.withdraw(correction)
    old, new = (examine(fresh(result)).findings for result in (replaced, correction))
    assert [(stop.code, "Measure again" in stop.text) for stop in old + new] == [
        ("superseded", False),
        ("withdrawn", True),
    ]


def test_plain_work_has_no_note_whether_finished_or_not(shift):
    specify(shift, "Concentrate", "64")
    assert notes(shift.measure("09:00", sample=ore(shift))) == set()
    assert notes(shift.measure("09:00", "31.00 31.50")) == set()
    assert Examiner().examine_titre(shift.shift_titre) == []


def test_a_titre_is_stopped_by_another_figure_and_notes_the_same_one(shift):
    def findings():
        return [(item.code, item.cause) for item in Examiner().examine_titre(shift.shift_titre)]

    same = shift.certify(shift.balance, expanded("0.1701", "mg"), first=DAY - timedelta(1))
    assert findings() == [("source-changed", same)]
    other = shift.certify(shift.balance, expanded("5", "mg"), first=DAY)
    assert findings() == [("figure-changed", other)]
    edit(shift, shift.crm, expires_on=DAY - timedelta(1))
    assert findings() == [("source-refused", shift.crm)]


def test_a_result_notes_a_change_under_its_titre_that_leaves_its_figure(shift):
    spare = shift.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    result = shift.measure("09:00", instruments={"balance": spare, "burette": shift.burette})
    late = shift.certify(shift.balance, expanded("0.18", "mg"), first=DAY)
    note = examine(fresh(result)).findings[0]
    assert (note.code, note.cause, doubts(result)) == ("source-changed", late, "")


def test_a_jump_is_told_in_the_units_of_the_result_and_a_bad_control_does_not_answer_it(shift):
    shift.standardise("07:00", "25.00 25.00 25.00")
    result = shift.measure("09:00")
    # 62 · (30/25 − 1)
    assert "by 12.4 % of the result" in examine(result).doubts[0].text
    shift.control("10:00", "25.00 26.00")
    assert doubts(result) == "query titre-jump"


def test_a_material_changed_after_approval_is_queried_in_either_direction(shift):
    for name in ("Concentrate", "Pellets", "Sinter"):
        specify(shift, name, "64")
    [result] = shift.approve(shift.measure("09:00", sample=ore(shift, material="Pellets")))
    for name in ("Concentrate", "Sinter", ""):
        shift.change_sample(result.sample, material=name)
        assert doubts(result) == "query other-material"
    shift.change_sample(result.sample, material="Pellets")
    assert (doubts(result), notes(result)) == ("", set())


def test_a_document_follows_only_the_details_that_it_prints(shift):
    details = Sample(description="Dry", received_at=today("08:00"))
    result, certificate = shift.certified("09:00", sample=shift.sample("M", like=details))
    documents = certificate, issue_protocol(results=[result], by=shift.manager)
    stop = ["sample-changed"]
    for change, expected in (
        ({"code": "A"}, [stop, stop]),
        ({"code": "Z"}, [stop, stop]),
        ({"code": "M", "description": "Damp"}, [stop, []]),
        ({"description": "Wet"}, [stop, []]),
        ({"description": "Dry", "received_at": today("07:00")}, [stop, stop]),
        ({"received_at": today("08:00"), "material": "Pellets"}, [stop, stop]),
    ):
        shift.change_sample(result.sample, **change)
        assert [*map(codes, documents)] == expected, change


def test_the_certificate_of_a_lot_follows_its_code_unit_and_printed_description(shift):
    lot, [result] = lot_of(shift, "10")

    def change(**fields):
        copy = fresh(lot)
        vars(copy).update(fields)
        return save_lot(lot=copy, parts=[(result.sample, "10")], by=shift.manager, reason="x")

    document = issue_lot_certificate(lot=change(description="Hold 2"), by=shift.manager)
    for field, values in (("code", ("A", "Z", "SHIP")), ("description", ("Hold 3", "Hold 2"))):
        for value in values:
            change(**{field: value})
            assert codes(document) == ([] if value == values[-1] else ["lot-changed"])
    change(mass_unit="kg")
    assert codes(document) == ["lot-changed"]


def test_a_crm_is_told_apart_as_spent_after_opening_or_expired(shift):
    edit(shift, shift.crm, opened_on=DAY - timedelta(9), days_after_opening=5, expires_on=DAY)
    with refused("after opening ended"):
        shift.standardise("07:00")
    with refused("expired on"):
        shift.titre(when=f"{DAY + timedelta(1)} 07:00")


def test_a_notice_of_unfitness_counts_from_the_day_after_it_with_no_outage(shift):
    notice = Calibration(
        instrument=shift.balance, number="N", calibrated_on=DAY, valid_until=DAY, fit=False
    )
    save_calibration(calibration=notice, statement=expanded("0.17", "mg"), by=shift.metrologist)
    assert doubts(shift.measure("09:00")) == ""
    with refused("found unfit"):
        shift.titre(when=f"{DAY + timedelta(1)} 07:00")


def test_a_correction_takes_a_newer_version_only_by_moving_into_its_time(shift, time_machine):
    time_machine.move_to(today("09:00:10"), tick=False)
    result = shift.measure("09:00")
    second = publish(shift, changed("total-iron", limits=[{"value": "0.3"}]))
    assert shift.correct(result).version.number == 1
    time_machine.move_to(today("11:00"), tick=False)
    assert shift.correct(shift.measure("08:00"), clock="10:00").version == second


def test_a_step_of_exactly_r_is_no_jump(shift):
    shift.standardise("07:00", "31.20 31.20 31.20")
    # 62 · (31.2/31 − 1) = 0.4
    shift.standardise("08:00", "31.00 31.00 31.00")
    assert doubts(shift.measure("09:00")) == ""


def test_a_withdrawn_certificate_gives_way_to_the_one_before_it(shift):
    wrong = shift.certify(shift.balance, expanded("5", "mg"), first=DAY)
    withdraw_calibration(calibration=wrong, by=shift.metrologist, reason="Another balance's")
    assert doubts(shift.measure("09:00")) == ""


def test_a_departure_from_the_methods_guidance_is_told_to_the_customer(lab):
    solution(lab)
    # 3 %, from half the portion that the method asks for at that level.
    findings = examine(magnetite(lab, "0.5 1 0", "0.5 1 0")).findings
    assert any("portions of 1 g" in finding.for_customer for finding in findings)
