"""What an analyser's verifications mean for the results before and after them."""

import pytest

from labuncert.bench.models import Result
from labuncert.bench.standing import examine
from labuncert.documents.models import Document
from labuncert.documents.services import withdraw_document
from labuncert.registry.services import save_crm
from labuncert.registry.statements import CertifiedValue
from labuncert.verification.selectors import reference_samples

from ..lab import at, expanded, fresh, portions
from ..methods.test_reporting import magnetite
from ..reading import document_text, page_text
from ..standing.lists import Lists
from ..standing.shift import DAY, Shift, doubts, refused
from .test_failures import HIGH, Typist
from .verifying import GOOD, Bench

IN_DOUBT, CONCERN = "query analyser-in-doubt", "query verification-in-doubt"


@pytest.fixture
def bench(db):
    return Bench(Shift())


@pytest.fixture
def clock(time_machine):
    return lambda text: time_machine.move_to(at(f"2030-{text}"))


def fail_then_pass(bench):
    bench.prepare()
    bench.read(HIGH)
    bench.do("adjustment", reason="gain")
    bench.read()
    bench.approve()


def certified(bench):
    bench.verify()
    [result] = bench.lab.approve(bench.routine("20"))
    document = bench.lab.certificate(result)
    assert not bench.lab.is_under_review(document)
    return result, document


def test_a_pass_displaces_no_certificate_before_its_minute(bench, clock):
    bench.lab.certify(bench.analyser, expanded("2.5", "%"))
    clock("06-01 03:00")
    honest = bench.routine("20")
    clock("06-01 06:19")
    fail_then_pass(bench)
    late, after = bench.routine("20", when="2030-06-01 03:00"), bench.routine("20")
    assert [x.calculation.reported.U for x in (honest, late, after)] == ["2.5", "2.5", "0.70"]
    assert doubts(honest, late, after) == [IN_DOUBT, IN_DOUBT, ""]


def test_with_nothing_else_a_pass_serves_its_morning(bench, clock):
    clock("06-01 06:19")
    bench.verify()
    result = bench.routine("20", when="2030-06-01 03:00")
    assert doubts(result) == ""

    # The first release would have used it beside another certificate too.
    bench.lab.certify(fresh(bench.analyser), expanded("2.5", "%"))
    assert doubts(result) == "stop figure-changed"
    stored = fresh(result)
    del stored.snapshot["rules"]
    [query] = examine(stored).doubts
    assert (query.code, "± 2.5" in query.text) == ("rules-changed", True)


def test_a_pass_does_not_reach_back_across_a_failure(bench, clock):
    clock("06-01 06:19")
    fail_then_pass(bench)
    with refused("had no certificate"):
        bench.routine("20", when="2030-06-01 03:00")


def test_a_failure_queries_back_to_the_last_good_verification(bench, clock):
    clock("01-01 10:00")
    bench.verify()
    vouched = bench.routine("20")
    clock("03-01 10:00")
    bench.verify()
    result = bench.routine("20")
    clock("06-01 10:00")
    bench.prepare()
    typist = Typist(bench)
    assert "typing it right restores" in typist.preview(HIGH)
    assert doubts(vouched, result) == ["", IN_DOUBT]
    typist.preview(GOOD)
    assert doubts(result) == ""
    bench.withdraw()
    bench.reject()
    bench.approve()
    assert doubts(result) == IN_DOUBT
    bench.withdraw()
    assert doubts(result) == ""


def test_a_corrected_crm_queries_or_stops_what_was_verified_with_it(bench):
    result, document = certified(bench)
    for value, told in (("27.7", CONCERN), ("24.6", "stop verification-fails"), ("27.6", "")):
        stated = bench.crm.values[0] | {"value": value}
        values, by = [CertifiedValue.read(stated)], bench.lab.metrologist
        save_crm(crm=fresh(bench.crm), values=values, by=by, reason="mistyped")
        assert (doubts(result), bench.lab.is_under_review(document)) == (told, value == "24.6")


def test_a_corrected_reference_ore_stops_and_a_withdrawn_one_queries(bench):
    lab, (result, document) = bench.lab, certified(bench)
    # 3 · 2 = 6 %, where the analyser read 3.0.
    readings = portions("m V1 V2", "0.5 2 0", "0.5 2 0")
    [ore] = lab.approve(lab.correct(bench.samples[0], portions=readings))
    assert (doubts(result), lab.is_under_review(document)) == ("stop verification-fails", True)
    lab.withdraw(ore)
    assert (doubts(result), lab.is_under_review(document)) == (CONCERN, False)


def test_a_change_to_a_reference_ore_reaches_the_kept_rows_of_other_samples(bench):
    certified(bench)
    lists = Lists(bench.lab, ["/results/"])
    assert "Verification in doubt" not in lists.read()[0]
    bench.lab.withdraw(bench.samples[0])
    assert "Verification in doubt" in lists.read()[0]


def test_open_work_on_its_crm_is_a_concern(bench):
    result, _document = certified(bench)
    own = Document.objects.get(kind="verification-certificate")
    bench.lab.open_work(bench.crm)
    assert (CONCERN in doubts(result), bench.lab.is_under_review(own)) == (True, True)


def test_withdrawing_its_certificate_withdraws_the_verification(bench):
    result, _document = certified(bench)
    own = Document.objects.get(kind="verification-certificate")
    withdraw_document(document=own, by=bench.lab.manager, reason="wrong")
    assert (fresh(bench.work).status, doubts(result)) == ("withdrawn", "stop source-refused")


def test_the_manager_and_the_protocol_are_told_of_failures_passed_over(bench):
    bench.prepare()
    bench.read(HIGH)
    bench.withdraw("metrologist")
    abandoned = bench.work
    bench.prepare()
    bench.read(HIGH, conclude=False)
    bench.read()
    shown = [bench.page]
    shown += [
        page_text(bench.lab.client("manager").get(f"/verifications/{bench.work.pk}/approve/"))
    ]
    bench.approve()
    shown += [document_text(Document.objects.get(kind="verification-protocol"))]
    for text in shown:
        assert f"the analyser failed in {abandoned}" in text
        assert "were set aside: 30.6; 30.5" in text
        assert "Δ_A" not in text
    bench.start()
    assert bench.report["passed_over"] == []


def test_only_results_that_can_serve_are_offered(bench):
    for volumes in ((13, 17), (24, 24)):
        bench.lab.approve_because(magnetite(bench.lab, *(f"0.5 {V} 0" for V in volumes)))
    bench.start()
    offered = reference_samples(bench.work.plan, DAY)
    assert (set(offered), Result.objects.count()) == (set(bench.samples), 5)
