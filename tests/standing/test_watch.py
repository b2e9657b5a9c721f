"""The stored list of documents in doubt: what brings one onto it, and what does not."""

from datetime import timedelta

import pytest

from labuncert.bench.services.results import withdraw_result
from labuncert.core.models import AuditEntry
from labuncert.core.records import audit
from labuncert.documents.models import Document, Outdated
from labuncert.quality.standing import reach, watch

from ..lab import at, expanded, fresh
from ..verification.verifying import Bench
from .shift import BAD, DAY, GOOD
from .test_sources import edit, take_out_of_service


def reached(change):
    """The keys of the documents that a change has to be examined for."""
    before = audit.head().sequence
    change()
    return reach.documents_reached(AuditEntry.objects.filter(sequence__gt=before))


def listed():
    return [item.document for item in watch.under_review().examinations]


def test_routine_work_and_housekeeping_reach_no_document(shift):
    shift.certified("09:00")

    def routine():
        shift.approve(shift.measure("10:00"))
        shift.add_crm("NEW", "Total iron", "62", "0.1")
        edit(shift, shift.crm, name="Renamed", in_use=False)
        shift.certify(shift.balance, expanded("0.2", "mg"), first=DAY + timedelta(1))
        take_out_of_service(shift, shift.burette)

    assert reached(routine) == set()


def test_an_outage_that_began_before_a_result_reaches_its_document(shift, time_machine):
    shift.titre(when=f"{DAY + timedelta(1)} 00:10")
    document = shift.certificate(shift.approved(when=f"{DAY + timedelta(1)} 00:30"))
    assert listed() == []
    time_machine.move_to(at(f"{DAY + timedelta(1)} 00:20"))
    take_out_of_service(shift, shift.balance)
    assert listed() == [document]


def test_neither_an_outage_nor_a_new_name_hides_another_change_to_the_instrument(shift):
    _result, document = shift.certified("09:00")
    assert listed() == []
    edit(shift, shift.burette, range_max="31", in_service=False)
    edit(shift, shift.burette, name="Renamed")
    assert listed() == [document]


def test_a_certificate_moved_to_a_later_day_reaches_what_it_used_to_cover(shift):
    _result, document = shift.certified("09:00")
    assert listed() == []
    shift.mend(shift.balance, calibrated_on=DAY + timedelta(5))
    assert listed() == [document]


def test_another_time_zone_reaches_every_document(shift):
    edit(shift, shift.titrant, prepared_on=DAY)
    _result, document = shift.certified("07:00")
    assert listed() == []
    # 07:00 in Kyiv is then the evening before the titrant was prepared.
    shift.configure(time_zone="America/Los_Angeles")
    assert listed() == [document]


def test_beyond_so_many_changed_sources_every_document_is_examined(shift, monkeypatch):
    monkeypatch.setattr(reach, "_MOST_SOURCES", 2)

    def change(*codes):
        shift.withdraw(shift.standardise("07:00"))
        shift.open_work(shift.titrant, by=shift.manager)
        for code in codes:
            shift.add_titrant(code)

    assert (reached(change), reached(lambda: change("A"))) == (set(), None)


@pytest.mark.parametrize("change", ["moved", "expired"])
def test_a_good_control_that_falls_reaches_what_it_vouched_for(charted, change):
    other = charted.add_crm("CRM-B", "Total iron", "62", "0.1")
    charted.control("07:00", BAD)
    good = charted.control("08:00", GOOD, other)
    charted.lift()
    _result, document = charted.certified("09:00")
    charted.control("10:00", GOOD)
    charted.control("11:00", GOOD)
    assert listed() == []
    if change == "moved":
        charted.correct(good, clock="12:00")
    else:
        edit(charted, other, expires_on=DAY - timedelta(1))
    assert listed() == [document]


def test_the_list_stops_at_so_many_and_says_how_many_remain(shift, monkeypatch):
    monkeypatch.setattr(watch, "_AT_ONCE", 1)
    [result] = shift.approve(shift.measure("09:00"))
    documents = [shift.certificate(result) for _document in range(5)]
    shift.withdraw(result)

    def shown(**bounds):
        some = watch.under_review(**bounds)
        return [item.document for item in some.examinations], some.unexamined

    assert shown() == (documents[::-1], 0)
    assert shown(most=2) == ([documents[4], documents[3]], 3)
    assert shown(effort=3) == (documents[:1:-1], 2)


def test_a_document_that_stands_is_struck_off_and_stays_off(shift):
    (_, sound), (result, doubtful) = shift.certified("09:00"), shift.certified("09:00")
    shift.withdraw(result)
    for _reading in range(2):
        assert listed() == [doubtful]
        assert [row.document for row in Outdated.objects.all()] == [doubtful]
    assert [item.state for item in watch.examine_listed([sound, doubtful])] == [
        sound.state,
        ("bad", "Under review"),
    ]


def test_a_withdrawn_reference_result_reaches_the_documents_of_its_verification(lab):
    bench = Bench(lab)
    bench.verify()
    assert listed() == []
    withdraw_result(result=fresh(bench.samples[0]), by=lab.manager, reason="Spoilt")
    assert len(listed()) == Document.objects.count() == 2


def test_a_source_of_the_titres_correction_reaches_the_results_of_the_old_titre(shift):
    twin = shift.add_crm("CRM-B", "Total iron", "62", "0.1")
    result, document = shift.certified("09:00")
    shift.correct(shift.shift_titre, crms={"A": twin})
    assert listed() == []
    edit(shift, twin, expires_on=DAY - timedelta(1))
    assert listed() == [document]
    # Reached a second time, it stays.
    shift.withdraw(result)
    assert listed() == [document]
