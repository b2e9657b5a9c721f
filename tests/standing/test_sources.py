"""Stored readings are assessed again, and nonconforming work holds what rests on its source."""

from datetime import timedelta

import pytest
from django.utils import timezone

from labuncert.bench.models import Result
from labuncert.bench.services.titres import correct_titre
from labuncert.bench.standing import examine
from labuncert.quality.impact.services import close, recalculate
from labuncert.registry import services as registry

from ..lab import at, expanded, fresh
from ..methods.defining import changed, publish
from .shift import DAY, GOOD, SAMPLE, TITRE, doubts, notes, refused, rows

HELD = "stop hold"


def current(result):
    return Result.objects.get(sample=result.sample, status__in=Result.OPEN)


def close_work(shift, record):
    return close(record=fresh(record), by=shift.manager, cause="x", action="y")


def test_an_erratum_follows_the_titres_replacements(shift):
    [result] = shift.approve(shift.measure("09:00"))
    assert result.statement == "(65.12 ± 0.32) %"
    shift.open_work(shift.shift_titre, strength="2")
    # 65.1207 · 1.02
    [result] = shift.approve(current(result))
    assert result.statement.startswith("(66.42 ")
    shift.open_work(shift.balance.calibrations.get(), uncertainty="0.18")
    again = current(result)
    assert (again.titre != shift.shift_titre, again.statement[:7]) == (True, "(66.42 ")
    shift.correct(again.titre, titrant=shift.add_titrant("OTHER"))
    assert shift.measure("10:00").statement.startswith("(66.42 ")


def test_an_erratum_of_zero_takes_an_earlier_one_back(shift):
    shift.open_work(shift.shift_titre, strength="2")
    shift.open_work(shift.shift_titre, strength="0")
    assert shift.measure("10:00").statement == "(65.12 ± 0.32) %"


@pytest.mark.parametrize("kind", ["titre", "titrant", "crm", "balance", "version"])
def test_nonconforming_work_holds_what_is_entered_afterwards(shift, kind):
    sources = {
        "titre": shift.shift_titre,
        "titrant": shift.titrant,
        "crm": shift.crm,
        "balance": shift.balance.calibrations.get(),
        "version": shift.method.current,
    }
    _result, document = shift.certified("08:00")
    record = shift.open_work(sources[kind], by=shift.manager)
    shift.correct(shift.shift_titre, remarks="Only a remark")
    new = shift.measure("09:00")
    assert (doubts(new), shift.is_under_review(document)) == (HELD, True)
    close_work(shift, record)
    assert (doubts(new), shift.is_under_review(document)) == ("", False)
    assert doubts(shift.measure("10:00")) == "query in-lifted-hold"
    shift.titre()
    assert doubts(shift.result()) == ""


def test_a_hold_on_a_source_keeps_to_its_period_but_follows_corrections(shift):
    result = shift.measure("09:00")
    shift.open_work(shift.titrant, by=shift.manager, first=str(DAY), last=str(DAY))
    other_day = shift.titre(when="2025-03-17 08:00")
    assert doubts(shift.result(when="2025-03-17 09:00")) == ""
    moved = shift.correct(result, titre=other_day, measured_at=at("2025-03-17 09:00"))
    assert doubts(moved) == HELD


def test_results_with_the_corrected_figures_are_not_held(shift):
    record = shift.open_work(shift.crm, by=shift.manager, component="Total iron", value="61.8")
    before = shift.measure("09:00")
    assert doubts(before) == HELD
    recalculate(record=record, by=shift.metrologist)
    # 65.1207 · 61.8/62
    for result in (current(before), shift.measure("10:00")):
        assert (result.statement[:7], doubts(result)) == ("(64.91 ", "")


def test_a_certificate_dated_before_a_result_stops_it_if_its_figure_changes(shift):
    result, document = shift.certified("09:00")
    shift.certify(shift.balance, expanded("0.18", "mg"), first=DAY)
    assert (doubts(result), notes(result)) == ("", {"source-changed"})
    assert not shift.is_under_review(document)
    late = shift.certify(shift.burette, expanded("0.3", "cm³"), first=DAY)
    own, titre = examine(fresh(result)).stops
    # 2·√(0.144² + 0.310² + 0.061²), and with the titre's own 0.326 too.
    assert ("(65.12 ± 0.70) %" in own.text, str(late) in own.text) == (True, True)
    assert ("(65.12 ± 0.95) %" in titre.text, titre.cause) == (True, shift.shift_titre)
    assert shift.is_under_review(document)

    assert doubts(shift.correct(result)) == "stop titre-changed"
    new_titre = shift.correct(shift.shift_titre)
    mended = shift.correct(current(result), titre=new_titre)
    assert shift.approve(mended)[0].statement == "(65.12 ± 0.95) %"


def take_out_of_service(lab, instrument, out=True):
    instrument = fresh(instrument)
    instrument.in_service = not out
    registry.save_instrument(instrument=instrument, by=lab.metrologist, reason="x")


def edit(lab, record, **fields):
    record = fresh(record)
    vars(record).update(fields)
    name, shared = record._meta.model_name, {"by": lab.metrologist, "reason": "x"}
    if name == "crm":
        shared["values"] = record.certified_values
    getattr(registry, f"save_{name}")(**{name: record}, **shared)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda s: s.withdraw(s.shift_titre), "source-refused"),
        (lambda s: s.correct(s.shift_titre, clock="10:00"), "source-refused"),
        (lambda s: s.correct(s.shift_titre, "30.00 30.01 31.00"), "source-refused"),
        (lambda s: s.correct(s.shift_titre, "30.10 30.11 30.09"), "figure-changed"),
        (lambda s: s.mend(s.balance, valid_until=DAY - timedelta(1)), "source-refused"),
        (lambda s: edit(s, s.burette, range_max="31"), "source-refused"),
        (lambda s: edit(s, s.titrant, expires_on=DAY - timedelta(1)), "source-refused"),
        (lambda s: edit(s, s.crm, expires_on=DAY - timedelta(1)), "titre-changed"),
    ],
)
def test_any_change_under_a_result_stops_it(shift, change, code):
    result, document = shift.certified("09:00")
    assert not shift.is_under_review(document)
    change(shift)
    assert (doubts(result), shift.is_under_review(document)) == (f"stop {code}", True)
    with refused("is stopped"):
        shift.certificate(result, reasons={str(result.pk): "No reason lifts a Stop"})


def test_a_certificate_withdrawn_under_the_titre_alone_stops_the_result(shift):
    spare = shift.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    result = shift.measure("09:00", instruments={"balance": spare, "burette": shift.burette})
    used = shift.balance.calibrations.get()
    registry.withdraw_calibration(calibration=used, by=shift.metrologist, reason="forged")
    assert doubts(result) == "stop titre-changed"


def test_housekeeping_stops_nothing(shift):
    shift.titre()
    results = [shift.result(), shift.measure("09:00")]
    take_out_of_service(shift, shift.balance)
    edit(shift, shift.crm, in_use=False, name="Renamed")
    edit(shift, shift.titrant, in_use=False)
    publish(shift, changed("total-iron", limits=[{"value": "0.3"}]))
    assert len(shift.approve(*results)) == 2


def test_a_past_outage_refuses_a_late_entry(shift, time_machine):
    for clock, out in (("09:00", True), ("11:00", False)):
        time_machine.move_to(at(f"{DAY} {clock}"))
        take_out_of_service(shift, shift.balance, out)
    with refused("out of service at that time"):
        shift.measure("10:00")
    assert doubts(shift.measure("08:59"), shift.measure("11:00")) == ["", ""]


def test_a_control_on_an_expired_crm_is_refused_and_restores_nothing(charted):
    old = charted.add_crm("OLD", "Total iron", "62", "0.1", last=DAY - timedelta(1))
    with refused("OLD expired"):
        charted.control("09:00", GOOD, old)
    edit(charted, old, expires_on=DAY)
    control = charted.control("09:00", GOOD, old)
    edit(charted, old, expires_on=DAY - timedelta(1))
    assert doubts(control) == "stop source-refused"


def test_a_certificate_is_entered_once(shift):
    with refused("is on record with this date"):
        shift.certify(shift.balance, expanded("0.5", "mg"))


def test_a_correction_cannot_follow_its_own_entry(shift, time_machine):
    result = shift.measure("09:00")
    time_machine.move_to(timezone.now() + timedelta(days=30))
    entry = shift.titre_entry(*rows(TITRE), when=timezone.now())
    with refused("cannot be later"):
        correct_titre(titre=shift.shift_titre, entry=entry, by=shift.analyst, reason="x")
    with refused("cannot be later"):
        shift.correct(result, measured_at=timezone.now(), titre=shift.titre())


def test_a_late_entry_takes_the_version_of_its_time(shift, time_machine):
    second = publish(shift, changed("total-iron", limits=[{"value": "1.2"}]))
    # 62 · 0.50/30 = 1.03 apart
    late = shift.measure("09:00", "31.00 31.50")
    assert (late.version.number, late.calculation.outcome) == (1, "more needed")
    shift.titre()
    now = shift.result(*rows("31.00 31.50"))
    assert (now.version, now.calculation.outcome) == (second, "mean")
    moved = shift.correct(now, clock="09:00", titre=shift.shift_titre)
    assert (moved.version.number, moved.calculation.outcome) == (1, "more needed")


def test_a_version_that_nonconforming_work_assigned_survives_a_correction(shift):
    old = shift.measure("09:00")
    second = publish(shift, changed("total-iron", limits=[{"value": "0.3"}]))
    shift.open_work(old.version, version=second)
    corrected = shift.correct(current(old), SAMPLE)
    assert (corrected.version, doubts(corrected)) == (second, "")
