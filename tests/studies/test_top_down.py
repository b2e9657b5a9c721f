"""Is our uncertainty true? The figures are worked out by hand, by Nordtest TR 537.

The five controls differ from 62 % by 0, ±0.062 and ±0.124, so s² = 0.00961. The CRM's u is 0.05.
"""

from datetime import date
from decimal import Decimal

import pytest

from labuncert.core.records import audit, workflow
from labuncert.documents.models import Document
from labuncert.methods.models import Method
from labuncert.methods.services import publish
from labuncert.quality.control.services import register_control
from labuncert.studies.models import Study
from labuncert.studies.top_down import services
from labuncert.studies.top_down.analysis import Scope, review
from labuncert.studies.validation import adoption, report
from labuncert.studies.validation import services as validating

from ..api.calling import Caller
from ..chains.plant import Plant
from ..lab import at, fresh
from ..reading import document_text, page_text
from ..standing import test_proficiency as rounds
from ..standing.shift import BAD, DAY, SAMPLE, Shift, doubts, refused, rows

SINCE = date(2025, 1, 1)
PAGE = "/uncertainty/total-iron/"


@pytest.fixture
def shift(db):
    return Shift()


def controls(lab, crm=None, middle=3000):
    volumes = (f"{Decimal(n) / 100} " * 2 for n in range(middle - 6, middle + 7, 3))
    return [lab.control("07:00", pair, crm) for pair in volumes]


def biased_round(lab, code="PT-1", **figures):
    """Our 65.12 is 0.5 too high."""
    figures = {"assigned": "64.62", "uncertainty": "0.1"} | figures
    return rounds.score(lab, rounds.reported(lab, code), **figures)


def reviewed(lab, **more):
    return review(Scope(lab.method, since=SINCE, **more))


def left_out(body):
    return [(item["why"][:24], item["count"], item["is_bad"]) for item in body["left_out"]]


def adopt(lab, U, span=(50, 75), scope=None):
    figure = services.AdoptedLevel.read({"from": span[0], "to": span[1], "U": U})
    scope = scope or Scope(lab.method, since=SINCE, relative=False)
    return services.adopt(scope=scope, figures=[figure], by=lab.metrologist, reason="As found")


def approve_and_publish(lab, study):
    study = validating.approve_study(work=fresh(study), signature=lab.signature, reason="Seen")
    publish(version=fresh(study.version), by=lab.metrologist, reason="Adopted")
    return study


def test_one_crm(shift):
    controls(shift)
    [level] = reviewed(shift)["levels"]
    # u(bias)² = 0 + 0.00961/5 + 0.05².
    expected = {"u_rw": 0.098031, "u_bias": 0.066498, "U": 0.236913}
    assert {name: level[name] for name in expected} == pytest.approx(expected, abs=2e-6)
    assert (level["is_too_small"], level["stated"]["U"]) == (False, pytest.approx(0.31, abs=0.01))
    text = page_text(shift.client("auditor").get(PAGE, {"since": SINCE}))
    for said in ("covers what quality", "provisional", "two months", "also standardises"):
        assert said in text


def test_a_bad_round_shows_the_budget_too_small_on_the_page_and_in_the_pdf(shift):
    controls(shift)
    biased_round(shift)
    # u(bias)² = (0² + 0.5²)/2 + 0.05², and in % (0² + 0.77375²)/2 + 0.07901².
    assert reviewed(shift)["levels"][0]["U"] == pytest.approx(0.740567, abs=2e-6)
    assert reviewed(shift, relative=True)["levels"][0]["U"] == pytest.approx(1.14994, abs=2e-5)
    client = shift.client("metrologist")
    assert "The budget is too small." in page_text(client.get(PAGE, {"since": SINCE}))
    client.post(f"{PAGE}issue/?since={SINCE}", {"web_address": "https://lab.example.com"})
    text = document_text(Document.objects.get(kind="uncertainty-review"))
    assert all(said in text for said in ("The budget is too small.", "0.741", "Iron ore 1"))
    answer = Caller(shift.auditor).get("uncertainty/review", method="total-iron", since=SINCE)
    assert answer.json()["levels"][0]["U"].startswith("0.74056")


def test_too_few_data_say_what_is_needed(shift):
    client = shift.client("metrologist")
    assert "five times at least" in page_text(client.get(PAGE))
    shift.withdraw(controls(shift)[0])
    biased_round(shift)
    body = reviewed(shift)
    assert (body["levels"], left_out(body)) == (
        [],
        [
            ("The result is withdrawn.", 1, False),
            ("A CRM needs five or more", 4, False),
            ("No CRM with enough contr", 1, True),
        ],
    )
    with refused("too few data"):
        adopt(shift, "0.4")
    with refused("too few data"):
        services.issue_review(body=body, by=shift.manager)
    backwards = {"since": "2025-02-01", "until": "2025-01-01"}
    assert "before the first" in page_text(client.get(PAGE, backwards))


def test_only_what_stands_counts_and_nothing_bad_goes_quietly(shift):
    controls(shift)
    item = biased_round(shift)
    shift.approve_because(shift.correct(item.result, "31.26 31.27"))
    rounds.reported(shift, "UNSCORED")
    biased_round(shift, "NO U", uncertainty="")
    shift.withdraw(biased_round(shift, "GONE").result)
    titre = shift.standardise("10:00", titrant=shift.add_titrant("DOUBTED"))
    shift.control("11:00", "30.00 30.01")
    shift.open_work(titre)
    body = reviewed(shift)
    assert body["levels"][0]["U"] == pytest.approx(0.740567, abs=2e-6)
    assert left_out(body) == [
        ("The result is stopped.", 1, False),
        ("It is not scored, or its", 1, False),
        ("Its assigned value has n", 1, True),
        ("The result is withdrawn.", 1, True),
    ]
    assert "is left out" in " ".join(report.content(adopt(shift, "0.75"))["queries"])


def test_a_failed_control_counts(shift):
    controls(shift)
    shift.control("08:00", BAD)
    [series] = reviewed(shift)["levels"][0]["controls"]
    assert (len(series["results"]), series["failed"]) == (6, 1)


def test_levels_that_differ_are_kept_apart_or_taken_in_per_cent(shift):
    controls(shift)
    controls(shift, shift.add_crm("LOW", "Total iron", "206.667", "1", unit="g/kg"), 1000)
    body = reviewed(shift)
    assert [level["value"] for level in body["levels"]] == pytest.approx([20.6667, 62])
    assert [level["U"] for level in body["levels"]] == pytest.approx([0.236913] * 2, abs=1e-5)
    assert not body["relative"]
    assert [(span.from_, span.to) for span in services.proposed_spans(body)] == [(16, 25), (49, 75)]
    with refused("exactly one level"):
        adopt(shift, "0.4", (10, 70))
    controls(shift, shift.add_crm("MID", "Total iron", "31", "0.1"), 1500)
    body = reviewed(shift)
    assert (body["relative"], len(body["levels"])) == (True, 2)
    # s is 0.47434 % and 0.31623 % of the two lower CRMs.
    assert body["levels"][0]["u_rw"] == pytest.approx(0.40311, abs=1e-5)


def test_adoption_is_a_study_whose_approval_drafts_the_next_version(shift):
    controls(shift)
    biased_round(shift)
    client, url = shift.client("metrologist"), f"{PAGE}adopt/?since={SINCE}"
    form = client.get(url).context["form"]
    assert (form["U-0"].value(), form["span-0"].value()) == ("0.75", {"from": "49", "to": "78"})
    typed = {"span-0_lower": "from", "span-0_low": "49", "span-0_upper": "to", "span-0_high": "75"}
    client.post(url, typed | {"U-0": "0,5", "relative": "False", "reason": "Rounded"})
    study = Study.objects.get()
    with refused("more than a tenth below"):
        validating.approve_study(work=study, signature=shift.signature)
    with refused("drawn from the records"):
        validating.pool_anyway(study=study, purpose="precision", by=shift.metrologist, reason="x")
    workflow.send_back(work=study, by=shift.manager, reason="Too low")
    assert "The budget is too small" in page_text(client.get(study.get_absolute_url()))
    assert client.get(f"/studies/{study.pk}/adopt/").url.startswith(f"{PAGE}adopt/")
    assert adopt(shift, "0.75") == study

    study = approve_and_publish(shift, study)
    text = document_text(Document.objects.get(kind="validation-report"))
    assert all(said in text for said in ("too small", "U 0.741 0.75 %", "provisional", "Seen"))
    shift.titre()
    result = shift.result()
    assert (result.statement, doubts(result)) == ("(64.77 ± 0.75) %", "")
    assert shift.result("0.5 15.00", "0.5 15.01").calculation.uncertainty.kind == "budget"
    [level] = reviewed(shift)["levels"]
    assert (level["stated"]["U"], level["is_too_small"]) == (0.75, False)
    assert rounds.faults() == []
    validating.withdraw_study(work=study, by=shift.manager, reason="Wrong period")
    assert doubts(result) == "query study-outlived"


def test_worse_evidence_before_approval_needs_a_new_adoption(shift):
    controls(shift)
    study = adopt(shift, "0.24", (1, 75))
    queries = " ".join(adoption.queries(study, study.findings))
    assert "below the method's present" in queries
    assert "far from any CRM" in queries
    biased_round(shift)
    with refused("now give U = 0.741 %, not 0.237 %"):
        approve_and_publish(shift, study)


def test_a_period_that_avoids_a_bad_round_is_queried(db, time_machine):
    time_machine.move_to(at("2025-03-19 12:00"))
    shift = Shift()
    controls(shift)
    round = rounds.start(shift, "PT-1")
    shift.titre()
    shift.approved(*rows(SAMPLE), sample=round.samples.get())
    rounds.score(shift, rounds.report(shift, round)[0], assigned="64.2", uncertainty="0.1")
    for U, is_queried in (("0.31", True), ("1.4", False)):
        study = adopt(shift, U, scope=Scope(shift.method, until=DAY))
        said = " ".join(adoption.queries(study, study.findings))
        assert ("last three years give a larger U" in said) == is_queried


def test_one_output_takes_its_own_figure(shift):
    plant, xrf = Plant(shift), Method.objects.get(code="xrf")
    plant.validate_xrf()
    name = next(o.name for o in xrf.current.definition.determination.outputs if o.symbol == "SiO2")
    crm = shift.add_crm("SILICA", name, "5", "0.1")
    for reading in ("4.8", "4.9", "5.0", "5.1", "5.2"):
        plant.xrf(register_control(method=xrf, crm=crm, by=shift.analyst), SiO2=reading)
    scope = Scope(xrf, name, relative=True)
    [level] = review(scope)["levels"]
    # In %: s² = 10, and u(bias)² = 10/5 + 1.
    assert (level["U"], level["is_too_small"]) == (pytest.approx(2 * 13**0.5), True)
    study = approve_and_publish(shift, adopt(shift, "8", (4, 6), scope))
    sample = shift.sample()
    plant.xrf(sample, Fe="64.8", SiO2="5.00")
    iron, silica = sample.results.order_by("pk")
    assert (iron.statement, silica.statement) == ("(64.80 ± 0.50) %", "(5.00 ± 0.40) %")
    assert plant.xrf(shift.sample(), SiO2="10.0").statement == "(10.00 ± 0.40) %"
    assert rounds.faults() == []
    validating.withdraw_study(work=study, by=shift.manager, reason="Wrong")
    assert doubts(iron, silica) == ["", "query study-outlived"]


@pytest.mark.parametrize(
    ("code", "text"),
    [("ion-selective", "for all its quantities"), ("total-iron-dry", "calculated")],
)
def test_a_quantity_with_no_uncertainty_of_its_own_adopts_none(shift, code, text):
    method = Method.objects.get(code=code)
    with refused(text):
        adopt(shift, "1", scope=Scope(method, method.current.definition.determination.variants[0]))


def test_verify_works_an_adopted_review_out_again(shift):
    controls(shift)
    study = adopt(shift, "0.4")
    study.top_down["levels"][0]["U"] = 0.1
    audit.save(study, "recorded", by=shift.metrologist)
    assert ["levels.1.U = 0.1" in text for text in rounds.faults()] == [True]
