"""Proficiency rounds. Our result is (65.12 ± 0.32) %, and scores are worked out by hand."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction

from labuncert.bench.models import Sample
from labuncert.core.records import audit
from labuncert.methods.models import Method
from labuncert.quality.impact.services import close
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot, Nonconformity, ProficiencyRound, ProficiencyScore
from labuncert.quality.month.due import everything_due
from labuncert.quality.month.report import summary
from labuncert.quality.proficiency import services
from labuncert.quality.proficiency.selectors import rows_of
from labuncert.quality.proof.integrity import Fault, verify

from ..api.calling import Caller
from ..chains.plant import Plant
from ..lab import fresh
from ..reading import page_text
from . import test_retests
from .shift import DAY, SAMPLE, doubts, refused


def start(lab, *codes, kind="provider", methods=None, due_on=date(2099, 1, 1)):
    round = ProficiencyRound(kind=kind, name="Iron ore 1", due_on=due_on)
    return services.save_round(
        round=round, codes=codes, methods=methods or [lab.method], by=lab.metrologist
    )


def report(lab, round):
    services.report_round(round=fresh(round), by=lab.manager)
    return list(round.scores.order_by("pk"))


def reported(lab, code="PT-1", volumes=SAMPLE, **more):
    round = start(lab, code, **more)
    lab.approve(lab.measure("09:00", volumes, sample=round.samples.get()))
    return report(lab, round)[0]


def score(lab, item, reason="", **figures):
    item = fresh(item)
    vars(item).update({"sigma": "0.2"} | figures)
    return fresh(services.save_figures(score=item, by=lab.metrologist, reason=reason))


def remarks(item):
    return " ".join(rows_of([fresh(item)])[0].remarks)


def faults():
    return [item.text for item in verify() if isinstance(item, Fault)]


def test_a_round_goes_through_the_worksheet_and_is_scored(shift):
    manager, analyst = shift.client("manager"), shift.client("analyst")
    details = {"kind": "provider", "name": "Ore <1>", "due_on": "2099-01-01", "codes": "PT-1\n"}
    url = manager.post("/proficiency/new/", details | {"methods": shift.method.pk}).url
    assert "PT-1" in page_text(analyst.get("/worksheet/total-iron/"))
    assert "A test is still waiting" in page_text(manager.get(f"{url}report/"))
    shift.approve(shift.measure("09:00", sample=Sample.objects.get(code="PT-1")))
    # Nothing can hold an assigned value yet, and colleagues' values are not shown.
    assert not ProficiencyScore.objects.exists()
    assert "65.12" not in page_text(analyst.get(url))
    assert "(65.12 ± 0.32) %" in page_text(manager.get(f"{url}report/"))
    assert manager.post(f"{url}report/", {"revision": 1}).url == url

    item = ProficiencyScore.objects.get()
    form = {"revision": 1, "assigned": "64,90", "uncertainty": "0.10", "k": "2", "sigma": "0.2"}
    slip = manager.post(f"{item.get_absolute_url()}edit/", form | {"unit": "g/kg"})
    assert "That makes the assigned value 6.49 %" in page_text(slip)
    assert manager.post(f"{item.get_absolute_url()}edit/", form | {"unit": "%"}).url == url
    # 0.22/0.2, 0.22/√(0.16² + 0.05²) and 0.22/√(0.32² + 0.1²).
    for page in (url, item.get_absolute_url(), "/proficiency/scores/"):
        text = page_text(analyst.get(page))
        assert "z = 1.10 ζ = 1.31 Eₙ = 0.66 Acceptable" in text
    assert "Action limit" in text
    exported = b"".join(analyst.get("/proficiency/scores/?export=csv").streaming_content)
    assert b'"64.9","1.1",' in exported
    assert not Nonconformity.objects.exists()
    assert faults() == []


@pytest.mark.parametrize(
    ("figures", "printed", "signal"),
    [
        ({"assigned": "64.72"}, "z = 2.00", "acceptable"),
        ({"assigned": "64.71"}, "z = 2.05", "warning"),
        ({"assigned": "65.72"}, "z = −3.00", "action"),
        ({"assigned": "647.2", "sigma": "2", "unit": "g/kg"}, "z = 2.00", "acceptable"),
        # u = 0.15 is above 0.3·σ, so z = 2.25 gives way to 0.45/0.25.
        (
            {"assigned": "64.67", "uncertainty": "0.15", "k": "1"},
            "z′ = 1.80; ζ = 2.05; Eₙ = 1.27",
            "action",
        ),
        (
            {"assigned": "64.92", "uncertainty": "0.24", "sigma": ""},
            "ζ = 1.00; Eₙ = 0.50",
            "acceptable",
        ),
    ],
)
def test_scores_and_their_signals(shift, figures, printed, signal):
    item = score(shift, reported(shift), **figures)
    assert (item.summary, item.signal) == (printed, signal)
    assert Nonconformity.objects.count() == (signal == "action")


def test_figures_that_cannot_score_say_what_is_needed(shift):
    item = reported(shift)
    for figures, text in (
        ({}, "Give the assigned value"),
        ({"assigned": "65", "sigma": ""}, "Give σ_pt"),
        ({"assigned": "65", "sigma": "0"}, "above zero"),
        ({"assigned": "65", "unit": "mg"}, "cannot be converted"),
        ({"assigned": "65", "others": ["1", "2"]}, "do not apply"),
    ):
        with refused(text):
            score(shift, item, **figures)
    with pytest.raises(PermissionDenied):
        services.save_figures(score=item, by=shift.analyst)
    assert fresh(item).outcome is None


def test_an_action_signal_opens_work_once_and_leaves_a_trace(shift):
    routine, certificate = shift.certified("09:00")
    item = score(shift, reported(shift), assigned="64.12")
    record = Nonconformity.objects.get()
    assert "z = 5.00" in record.description
    assert doubts(item.result, routine) == ["", ""]
    assert not shift.is_under_review(certificate)
    with refused("Give a reason"):
        score(shift, item, assigned="65.12")
    for assigned in ("64.22", "65.12", "64.22", "65.02"):
        item = score(shift, item, "Mistyped", assigned=assigned)
    assert (item.signal, fresh(record).status) == ("acceptable", "open")
    assert Nonconformity.objects.count() == 1
    page = page_text(shift.client("auditor").get(item.get_absolute_url()))
    assert all(text in page for text in ("Earlier figures called", record.number, "z = 5.00"))
    assert "holds no results by" in page_text(shift.client("auditor").get(f"/impact/{record.pk}/"))

    close(record=fresh(record), by=shift.manager, cause="Mistyped", action="Retyped")
    # The provider's revised report is a new signal. Touching it up afterwards is none.
    score(shift, item, "Revised", assigned="66.12")
    close(record=Nonconformity.objects.first(), by=shift.manager, cause="Damp", action="Dried")
    score(shift, item, "Its number", report="R-7")
    assert Nonconformity.objects.count() == 2
    assert faults() == []


@pytest.mark.parametrize("change", ["correction", "retest", "withdrawal"])
def test_the_score_is_of_the_result_as_it_was_reported(shift, change):
    item = reported(shift)
    if change == "correction":
        shift.approve_because(shift.correct(item.result, "31.02 31.03"))
    elif change == "retest":
        retest = test_retests.ask(shift, item.result)
        shift.measure("10:00", "31.02 31.03", sample=item.result.sample)
        test_retests.decide(shift, retest, "second")
    else:
        shift.withdraw(item.result)
    with refused("cannot change"):
        report(shift, item.round)
    assert score(shift, item, assigned="64.12").summary == "z = 5.00"
    assert "after it was reported. Its score stays." in remarks(item)
    assert item.nonconformities.count() == 1


def test_only_finished_work_is_reported_and_then_the_round_is_frozen(shift):
    round = start(shift, "PT-1", due_on=DAY)
    assert [due.state[1] for due in everything_due() if due.record == round] == ["Overdue"]
    result = shift.measure("09:00", sample=round.samples.get())
    with refused("is not approved"):
        report(shift, round)
    shift.approve(result)
    work = shift.open_work(shift.shift_titre)
    with refused("is stopped"):
        report(shift, round)
    close(record=work, by=shift.manager, cause="x", action="y")
    [item] = report(shift, round)
    assert "approved after the round's results were due" in remarks(item)
    assert round not in [due.record for due in everything_due()]
    with refused("cannot change"):
        services.cancel_round(round=fresh(round), by=shift.manager, reason="It went badly")
    with pytest.raises(IntegrityError), transaction.atomic():
        round.samples.clear()


def test_a_rounds_sample_is_no_product(shift):
    item = reported(shift)
    sample = shift.change_sample(item.result.sample, material="Concentrate")
    assert summary(DAY)["materials"] == []
    with refused("no part of a lot"):
        save_lot(lot=Lot(code="SHIP"), parts=[(sample, "1")], by=shift.manager)
    with refused("already belongs"):
        start(shift, "PT-1")
    with refused("registered with a material"):
        start(shift, shift.sample(material="Pellets").code)
    arrived = shift.sample()
    round = start(shift, arrived.code)
    assert arrived.orders.get().status == "ordered"
    services.cancel_round(round=round, by=shift.manager, reason="It came broken")
    assert arrived.orders.get().status == "cancelled"


def test_neighbours_by_consensus(shift):
    item = reported(shift, kind="neighbours")
    with refused("needs 3 or more results, and there are 2"):
        score(shift, item, others=["65"])
    with refused("Too many results are equal"):
        score(shift, item, others=["65.12"] * 3, sigma="")
    item = score(shift, item, others=["650", "651,0", "652", "651.8"], unit="g/kg", sigma="")
    # None is clipped, so x* is their mean, and s* = 1.134·√(0.0248/4).
    figures = item.figures
    assert (figures["assigned"], figures["sigma"]) == pytest.approx((65.12, 0.089291), abs=1e-6)
    assert figures["u_assigned"] == pytest.approx(1.25 * 0.089291 / 5**0.5, abs=1e-6)
    assert "lenient" in remarks(item)


def test_our_analysts_are_scored_together(shift):
    with refused("each analyst's portion"):
        start(shift, "A", "B", kind="analysts")
    round = start(shift, *"ABCDE", kind="analysts")
    for sample, volume in zip(round.samples.order_by("pk"), range(2994, 3007, 3), strict=True):
        analyst = shift.add_user(f"analyst-{sample}", "analyst")
        volumes = f"{Decimal(volume) / 100} " * 2
        shift.approve(shift.measure("09:00", volumes, sample=sample, by=analyst))
    score(shift, report(shift, round)[2], sigma="0.05")
    # 61.88, 61.94, 62.00, 62.06 and 62.12: s* = 1.134·√0.009, u = 0.06014, z′ = D/0.07821.
    scores = [item.counted[0][:2] for item in round.scores.order_by("pk")]
    assert scores == [("z′", text) for text in ("−1.53", "−0.77", "0.00", "0.77", "1.53")]
    assert faults() == []


def test_several_outputs_a_bound_and_a_result_with_no_uncertainty(shift):
    plant, xrf = Plant(shift), Method.objects.get(code="xrf")
    round = start(shift, "PT-1", methods=[xrf])
    sample = round.samples.get()
    plant.xrf(sample, Fe="64.8", SiO2="5.20", S="<0.01")
    for result in sample.results.all():
        shift.approve_because(result)
    iron, silica, sulfur = report(shift, round)
    with refused("Give σ_pt"):
        score(shift, iron, assigned="64.5", uncertainty="0.1", sigma="")
    assert score(shift, iron, assigned="64.5", uncertainty="0.1").summary == "z = 1.50"
    assert "need the uncertainties" in remarks(iron)
    assert fresh(silica).outcome is None
    assert score(shift, sulfur, assigned="40", sigma="10", unit="mg/kg").signal == "none"
    assert "bears it out" in remarks(sulfur)
    sulfur = score(shift, sulfur, "Mistyped", assigned="400", sigma="50")
    assert (sulfur.summary, sulfur.signal) == ("z = −6.00", "action")


def test_the_api_scores_and_refuses_a_stale_change(shift):
    item, api = reported(shift), Caller(shift.metrologist)
    path = f"proficiency-scores/{item.pk}"
    answer = api.send(path, {"assigned": "64.12", "sigma": "0.2"}, "patch").json()
    assert (answer["outcome"]["scores"], answer["signal"]) == ({"z": "5.0"}, "action")
    assert answer["nonconformities"] == [Nonconformity.objects.get().pk]
    assert (
        api.send(path, {"assigned": "65", "reason": "x", "revision": 1}, "patch").status_code == 409
    )
    assert api.send(path, {"assigned": "65"}, "patch").status_code == 400


def test_verify_works_scores_out_again(shift):
    item = score(shift, reported(shift), assigned="64.12")
    item.outcome["scores"]["z"] = 1.0
    audit.save(item, "corrected", by=shift.manager)
    assert ["scores.z = 1.0, but its data give 5.0" in text for text in faults()] == [True]


def test_a_content_far_above_the_whole_is_refused(shift):
    with refused("650 % cannot be a content"):
        score(shift, reported(shift), assigned="650")
    with refused("649 % cannot be a content"):
        score(shift, reported(shift, "N", kind="neighbours"), others=["65.0", "649"])
    assert not Nonconformity.objects.exists()
