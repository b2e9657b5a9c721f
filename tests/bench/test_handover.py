"""One analyst weighs, and another titrates. Readings are those of the published example."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.corrections import authors_of
from labuncert.bench.models import Result, SourceCondition, WorksheetRow
from labuncert.bench.services.handover import discard_row
from labuncert.bench.services.results import correct_result
from labuncert.bench.services.worksheet import keep_readings
from labuncert.bench.standing import examine
from labuncert.bench.tracing import results_resting_on
from labuncert.core.accounts.approval import sign
from labuncert.core.records import audit
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.methods.models import Method
from labuncert.quality.review.services import approve_results

from ..lab import DISAGREEING, PASSWORD, SAMPLE, at, expanded, fresh
from ..reading import page_text

URL = "/worksheet/total-iron/"
MASSES = {"p1-M": "0.5011", "p2-M": "0.5012"}
WHOLE = MASSES | {"p1-Vs": "31.50", "p2-Vs": "31.40"}


@pytest.fixture
def bench(lab, time_machine):
    """The day's analyst has BAL-01, and the night's has BAL-02. It is 19:50."""
    lab.clock = lambda time: time_machine.move_to(at(f"2025-03-{time}"), tick=False)
    lab.clock("18 19:50")
    lab.night = lab.add_user("night", "analyst")
    lab.second = lab.instrument("BAL-02", "balance", "61", "g", expanded("0.5", "mg"))
    lab.ore = lab.sample("A")
    return lab


def send(lab, user, act, cells, **more):
    balance = lab.second if user == lab.night else lab.balance
    data = {"instrument-balance": balance.pk, "instrument-burette": lab.burette.pk}
    data |= {"analyst": user.pk, "code": "A", act: 1} | cells | more
    return lab.client(user).post(URL, data)


def kept():
    return {(r.portion, r.symbol): r.text for r in WorksheetRow.objects.get(status="open").kept}


def test_the_titration_dates_the_result_and_the_weighing_keeps_its_balance(bench):
    # There is no titre yet, and weighing needs none.
    assert send(bench, bench.analyst, "keep", MASSES).status_code == 200
    entry = audit.entries(WorksheetRow.objects.get()).get()
    assert (entry.user, entry.at) == (bench.analyst, at("2025-03-18 19:50"))
    page = bench.client(bench.night).get(URL)
    assert 'data-kept="0.5012" data-theirs' in page.text
    assert "On record: Test analyst" in page_text(page)

    bench.clock("18 20:20")
    titre = bench.titre(when="2025-03-18 20:10")
    assert "64.77 ± 0.32" in page_text(send(bench, bench.night, "preview", WHOLE))
    for _again in range(2):
        answer = send(bench, bench.night, "save", WHOLE, **{"was-p1-M": "0.5011"})
        assert "64.77 ± 0.32" in page_text(answer)
    result = Result.objects.get()
    assert (result.measured_at, result.titre) == (at("2025-03-18 20:20"), titre)
    assert {c.instrument.code for c in result.calibrations.all()} == {"BAL-01", "BUR-01"}
    assert (result.analyst, result.begun_by) == (bench.night, ["Test analyst"])
    assert WorksheetRow.objects.get().status == "finished"
    assert "19:50 · Test analyst" in page_text(
        bench.client("auditor").get(result.get_absolute_url())
    )


def test_whoever_weighed_cannot_approve_even_after_a_correction(bench):
    both = bench.add_user("both", "analyst", "manager")
    bench.titre()
    send(bench, both, "keep", MASSES)
    result = bench.result(sample=bench.ore)
    entry = bench.entry("0.5011 31.51", "0.5012 31.40")
    result = correct_result(result=result, entry=entry, by=bench.analyst, reason="Mistyped")
    assert authors_of(result) == {both, bench.analyst}
    with pytest.raises(ValidationError, match="another person must approve"):
        approve_results(results=[result], signature=sign(both, PASSWORD))


def test_the_balances_certificate_is_that_of_the_weighing(bench):
    last_day = date(2025, 3, 18)
    bench.balance = bench.instrument(
        "OLD", "balance", "61", "g", expanded("0.17", "mg"), last=last_day
    )
    bench.titre()
    bench.clock("18 23:50")
    send(bench, bench.analyst, "keep", MASSES)
    bench.clock("19 00:20")
    assert send(bench, bench.analyst, "keep", MASSES, code="B").status_code == 422
    assert "64.77 ± 0.32" in page_text(send(bench, bench.night, "save", WHOLE))
    result = Result.objects.get()
    assert examine(result).findings == []
    for day, caught in ((last_day, [result]), (date(2025, 3, 17), [])):
        fault = SourceCondition(source=bench.balance.reference, first=day, last=day)
        assert list(results_resting_on(fault)) == caught


def test_a_finished_portion_keeps_the_titre_of_its_time(bench):
    first = bench.titre(when="2025-03-18 09:00")
    for code in "AB":
        send(bench, bench.analyst, "keep", MASSES | {"p1-Vs": "31.50"}, code=code)
    bench.clock("18 20:20")
    bench.titre(when="2025-03-18 20:10", titrant=bench.add_titrant("NEXT"))
    send(bench, bench.night, "save", WHOLE)
    assert Result.objects.get().titre == first
    assert [query.code for query in examine(Result.objects.get()).doubts] == ["batch-changed"]
    bench.clock("18 21:30")
    assert "after a portion was finished" in send(bench, bench.night, "save", WHOLE, code="B").text


def test_a_reading_is_replaced_only_by_someone_who_has_seen_it(bench):
    bench.titre()
    other = bench.add_user("other", "analyst")
    send(bench, bench.analyst, "keep", MASSES)
    for act, cells in (
        ("keep", {"p1-M": "0.5020"}),
        ("keep", {"was-p1-M": ""}),
        ("keep", {"p1-M": "0.5020", "was-p1-M": "0.5"}),
        ("save", WHOLE | {"p1-M": "0.5020"}),
    ):
        assert "Test analyst entered M = 0.5011" in send(bench, other, act, cells).text
    with pytest.raises(ValidationError, match="Include that reading"):
        bench.result(*DISAGREEING, sample=bench.ore)
    assert (kept(), Result.objects.count()) == ({(1, "M"): "0.5011", (2, "M"): "0.5012"}, 0)

    send(bench, other, "keep", {"p1-M": "0.5020", "was-p1-M": "0.5011", "was-p2-M": "0.5012"})
    assert kept() == {(1, "M"): "0.5020"}
    history = page_text(bench.client("auditor").get(WorksheetRow.objects.get().get_absolute_url()))
    assert all(text in history for text in ("0.5011", "0.5012", "0.5020", "Test other"))


def test_a_discarded_mass_does_not_come_back_from_a_stale_page(bench):
    bench.titre()
    send(bench, bench.analyst, "keep", MASSES)
    discard_row(row=WorksheetRow.objects.get(), by=bench.night, reason="Spilt")
    stale = send(bench, bench.analyst, "save", WHOLE, **{"was-p1-M": "0.5011"})
    assert "has since been discarded" in stale.text
    assert not bench.result(*DISAGREEING, sample=bench.ore).earlier_readings


def test_one_result_never_mixes_two_balances(bench):
    bench.titre()
    send(bench, bench.analyst, "keep", {"p1-M": "0.5011"})
    for act, cells in (("keep", {"p2-M": "0.5012"}), ("save", WHOLE)):
        assert "begun on BAL-01" in send(bench, bench.night, act, cells).text


def test_a_faulty_or_late_reading_is_not_kept(bench):
    assert "Outside the range" in send(bench, bench.analyst, "keep", {"p1-M": "501"}, code="N").text
    bench.titre()
    bench.result(sample=bench.ore)
    assert "already has result" in send(bench, bench.analyst, "keep", {"p1-M": "0.6"}).text
    assert send(bench, bench.analyst, "keep", MASSES).status_code == 200
    assert not WorksheetRow.objects.exists()
    assert "N" not in type(bench.ore).objects.values_list("code", flat=True)


def test_the_next_analyst_finishes_a_failed_pair(bench):
    bench.titre()
    draft = bench.result(*DISAGREEING, sample=bench.ore)
    further = {"p3-M": "0.5020", "p4-M": "0.5016"}
    send(bench, bench.analyst, "keep", further)
    bench.clock("18 20:20")
    client = bench.client(bench.night)
    assert client.get(f"/results/{draft.pk}/continue/").url == f"{URL}?sample={bench.ore.pk}"
    assert client.get(URL).text.count('data-kept="0.50') == 2
    first = {"p1-M": "0.5020", "p1-Vs": "28.10", "p2-M": "0.5016", "p2-Vs": "28.45"}
    send(bench, bench.night, "save", first | further | {"p3-Vs": "28.25", "p4-Vs": "28.30"})
    result = fresh(draft)
    assert (result.status, len(result.portions)) == ("submitted", 4)
    assert authors_of(result) == {bench.analyst, bench.night}
    assert examine(result).doubts == []


def test_a_draft_of_masses_alone_keeps_its_balance_too(bench):
    bench.titre()
    bench.result(*(row.split()[0] for row in SAMPLE), sample=bench.ore)
    assert "64.77 ± 0.32" in page_text(send(bench, bench.night, "save", WHOLE))
    assert {c.instrument.code for c in Result.objects.get().calibrations.all()} == {
        "BAL-01",
        "BUR-01",
    }


def test_an_import_finishes_a_row_only_with_its_masses(bench):
    bench.titre()
    send(bench, bench.analyst, "keep", MASSES)

    def load(mass):
        text = "sample,M,Vs,balance,burette,measured_at\n"
        text += f"A,{mass},31.50,BAL-02,BUR-01,2025-03-18 19:50\n"
        text += "A,0.5012,31.40,BAL-02,BUR-01,2025-03-18 19:50\n"
        import_file(importer_for("readings", bench.night, bench.method), "a.csv", text.encode())

    load("0.5020")
    assert not Result.objects.exists()
    load("0.5011")
    assert authors_of(Result.objects.get()) == {bench.analyst, bench.night}
    assert WorksheetRow.objects.get().status == "finished"


def test_other_outputs_readings_stay_in_the_row(lab, plant):
    sample, version = lab.sample(), Method.objects.get(code="xrf").current
    entry = plant.entry("Fe SiO2", "64.8 5.20")
    keep_readings(sample=sample, version=version, entry=entry, by=lab.analyst)
    plant.xrf(sample, Fe="64.8")
    assert kept() == {(1, "SiO2"): "5.20"}
    assert lab.client("analyst").get("/worksheet/xrf/").text.count('data-kept="5.20"') == 1


def test_the_folded_settings_show_the_titre_that_applies(bench):
    bench.titre(when="2025-03-18 09:00")
    client = bench.client("analyst")
    assert "Titre (0.01032" in page_text(client.get(URL))
    earlier = client.get(URL, {"analyst": bench.analyst.pk, "measured_at": "08:00"})
    assert "0.01032" not in page_text(earlier)
