"""A failed analyser issues nothing until it passes, and what it issued before is questioned."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.standing import examine
from labuncert.core.models import Laboratory
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.documents.services import withdraw_document
from labuncert.registry.services import save_instrument, withdraw_calibration
from labuncert.verification.failures import doubts
from labuncert.verification.services.outcome import stop_failed_analysers

from ..api.calling import Caller
from ..lab import at, expanded, fresh
from ..methods.defining import as_shown
from ..reading import page_text
from .verifying import BIASED, BLANK, GOOD

# The CRM of 27.6 reads 30.6.
HIGH = [GOOD[0], "30.6 30.5 30.7 30.6 30.6", *GOOD[2:]]


@pytest.fixture
def clock(time_machine):
    return lambda text: time_machine.move_to(at(f"2030-{text}"))


@pytest.fixture
def earlier(bench, clock):
    """A result of the morning of 1 June, on an analyser that passed on 1 March."""
    clock("03-01 10:00")
    bench.verify()
    clock("06-01 08:00")
    result = bench.routine("20")
    clock("06-01 10:00")
    return result


def stands(result):
    return examine(fresh(result)).stands


def is_stopped(bench, **more):
    try:
        bench.routine("20", **more)
    except ValidationError as error:
        assert "out of service" in str(error)
        return True
    return False


def tick_in_service(bench, in_service=True):
    analyser = fresh(bench.analyser)
    analyser.in_service = in_service
    save_instrument(instrument=analyser, by=bench.lab.metrologist, reason="by hand")


def test_it_is_stopped_from_the_first_failure_until_the_pass(bench, earlier, clock):
    bench.prepare()
    assert not is_stopped(bench)
    bench.read(HIGH)
    clock("06-01 11:00")
    assert is_stopped(bench)
    bench.do("adjustment", reason="gain")
    clock("06-01 12:00")
    bench.read()
    assert is_stopped(bench)
    clock("06-01 14:00")
    bench.approve()
    times = ("09:00", "10:01", "11:59", "12:00", "14:00")
    stopped = [time for time in times if is_stopped(bench, when=f"2030-06-01 {time}")]
    assert (stopped, stands(earlier)) == (["10:01", "11:59"], True)


def test_a_failed_check_stops_it_too(bench, earlier):
    bench.start()
    bench.conditions()
    bench.do("means", means=[])
    bench.do("checklist", answers=[True, False, True, True])
    assert is_stopped(bench)


@pytest.mark.parametrize("by", ["metrologist", "manager"])
@pytest.mark.parametrize("twice", [False, True])
def test_abandoning_the_verification_does_not_free_it(bench, earlier, clock, by, twice):
    if twice:
        bench.reject()
    else:
        bench.prepare()
        bench.read(HIGH)
    bench.withdraw(by)
    clock("06-02 10:00")
    with pytest.raises(ValidationError, match="failed verification V-2030-0002"):
        tick_in_service(bench)
    assert (is_stopped(bench), stands(earlier)) == (True, True)
    bench.verify()
    assert not is_stopped(bench)


def test_nothing_in_the_register_undoes_a_notice(bench, earlier, clock):
    lab = bench.lab
    bench.reject()
    bench.approve()
    clock("06-03 10:00")
    with pytest.raises(ValidationError, match="notice of unfitness"):
        withdraw_calibration(
            calibration=fresh(bench.analyser).certificate, by=lab.metrologist, reason="x"
        )
    lab.certify(fresh(bench.analyser), expanded("0.5", "%"), first=date(2030, 6, 2))
    with pytest.raises(ValidationError, match="failed verification"):
        tick_in_service(bench)
    with pytest.raises(ValidationError, match="Only a manager"):
        bench.withdraw("metrologist")
    assert is_stopped(bench)
    bench.verify()
    assert not is_stopped(bench)


def test_a_notice_spares_what_was_measured_earlier_that_day(bench, earlier):
    bench.reject()
    bench.approve()
    assert (stands(earlier), is_stopped(bench)) == (True, True)


def test_a_manager_withdraws_the_notice(bench, earlier, clock):
    bench.reject()
    bench.approve()
    clock("06-02 10:00")
    bench.withdraw()
    assert (is_stopped(bench), stands(earlier)) == (False, True)


def test_a_manager_withdraws_the_notice_from_its_own_page(bench, earlier):
    bench.reject()
    bench.approve()
    notice = Document.objects.get(kind="unfitness-notice")
    withdraw_document(document=notice, by=bench.lab.manager, reason="wrong CRM")
    assert (fresh(bench.work).status, is_stopped(bench)) == ("withdrawn", False)


def test_withdrawing_a_notice_leaves_an_older_failure_standing(bench, earlier):
    bench.prepare()
    bench.read(HIGH)
    bench.withdraw()
    bench.reject()
    bench.approve()
    bench.withdraw()
    assert is_stopped(bench)


def test_an_outage_with_a_cause_of_its_own_goes_on(bench, earlier, clock):
    tick_in_service(bench, False)
    clock("06-01 11:00")
    bench.reject()
    bench.approve()
    bench.withdraw()
    assert is_stopped(bench)
    tick_in_service(bench)
    bench.prepare()
    bench.read()
    clock("06-01 12:00")
    tick_in_service(bench, False)
    bench.approve()
    assert is_stopped(bench)


@pytest.mark.parametrize("in_register", [False, True])
def test_withdrawing_the_pass_brings_the_failure_back(bench, earlier, clock, in_register):
    bench.prepare()
    bench.read(HIGH)
    bench.do("adjustment", reason="gain")
    clock("06-02 10:00")
    bench.conditions()
    bench.read()
    bench.approve()
    later = bench.routine("20")
    clock("06-05 10:00")
    if in_register:
        certificate = fresh(bench.analyser).certificate
        withdraw_calibration(calibration=certificate, by=bench.lab.metrologist, reason="x")
    else:
        bench.withdraw()
    assert (is_stopped(bench), stands(later), stands(earlier)) == (True, False, True)


def test_an_upgrade_stops_a_failed_analyser_from_then_on(bench, earlier, clock):
    bench.prepare()
    bench.read(HIGH)
    analyser = fresh(bench.analyser)
    analyser.in_service, analyser.outages = True, []
    audit.save(analyser, "corrected", by=None)
    clock("06-02 10:00")
    meanwhile = bench.routine("20")
    clock("06-03 10:00")
    stop_failed_analysers()
    assert (is_stopped(bench), stands(meanwhile)) == (True, True)


def test_impact_analysis_goes_back_to_the_last_good_verification(bench, earlier, clock):
    lab = bench.lab
    clock("06-03 10:00")
    lab.certify(fresh(bench.analyser), expanded("0.5", "%"), first=date(2030, 6, 2))
    later = bench.routine("20")
    bench.prepare()
    assert "in doubt" not in bench.page
    bench.read(HIGH)
    assert "results from 2030-03-01 to 2030-06-03, under certificate VC-2030-0001" in bench.page
    offered = Caller(lab.auditor).get(f"verifications/{bench.work.pk}/report").json()["impact"]
    pages = [page_text(lab.client("manager").get(item["url"])) for item in offered]
    listed = [[result.number in page for result in (later, earlier)] for page in pages]
    assert listed == [[True, False], [False, True]]


def test_a_first_verification_has_nothing_to_question(bench):
    bench.reject()
    assert doubts(bench.work, Laboratory.load()) == []


class Typist:
    """The readings page, with its live figures."""

    def __init__(self, bench, who="metrologist"):
        self.bench, self.client = bench, bench.lab.client(who)
        self.url = f"/verifications/{bench.work.pk}/step/"
        self.shown = as_shown(self.client.get(self.url))

    def post(self, readings, samples=None, **headers):
        data = self.shown | {"blank": BLANK, "fresh_cuvettes": "on"}
        for n, sample in enumerate(samples or self.bench.samples):
            data |= {f"series-{n}-sample": sample.reference, f"series-{n}-readings": readings[n]}
        return self.client.post(self.url, data, headers=headers)

    def preview(self, *arguments):
        return self.post(*arguments, **{"HX-Request": "true"}).content.decode()


def test_a_verdict_in_the_preview_stays_on_record(bench, earlier, clock):
    bench.prepare()
    typist = Typist(bench)
    assert "Analyse the impact" in typist.preview(HIGH)
    revision = fresh(bench.work).revision
    assert "failed" in typist.preview(HIGH)
    assert (fresh(bench.work).revision, is_stopped(bench)) == (revision, True)
    clock("06-01 10:05")
    assert "failed" not in typist.preview(GOOD)
    assert not is_stopped(bench)
    assert typist.post([f"{GOOD[0]} 3.0", *GOOD[1:]]).status_code == 302
    (kept,) = bench.report["set_aside"]
    assert (kept["series"][0]["readings"], kept["passed"]) == (HIGH[1].split(), False)
    assert "30.6; 30.5; 30.7" in bench.page
    assert bench.report["fit"]


def test_a_failing_preview_that_is_cleared_and_abandoned_still_stops(bench, earlier):
    bench.prepare()
    typist = Typist(bench)
    typist.preview(HIGH)
    typist.preview(["", "", "", ""])
    bench.withdraw("metrologist")
    assert is_stopped(bench)
    assert "30.6; 30.5; 30.7" in bench.page


def test_choosing_the_wrong_sample_is_a_slip(bench, earlier):
    bench.prepare()
    typist = Typist(bench)
    typist.preview(GOOD[1:], bench.samples[2:3])
    assert is_stopped(bench)
    typist.preview(GOOD[1:], [bench.crm])
    assert not is_stopped(bench)


def test_nobody_else_gets_a_verdict_off_the_record(bench):
    bench.prepare()
    shown = Typist(bench, bench.lab.add_user("other", "metrologist")).preview(HIGH)
    assert ("who began it" in shown, "failed" in shown) == (True, False)


def test_readings_saved_for_later_stay_on_record_and_make_a_page_stale(bench):
    bench.prepare()
    typist = Typist(bench)
    bench.read(BIASED, blank="0 0.2 -0.1 0.15 0.05", conclude=False)
    assert "Someone changed" in page_text(typist.post(GOOD))
    bench.read()
    kept = [item["blank"] or item["series"][0]["readings"] for item in bench.report["set_aside"]]
    assert kept == [BIASED[1].split(), ["0", "0.2", "-0.1", "0.15", "0.05"]]
