"""The one examination, as the review page, the worksheet, import and the API show it."""

import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from labuncert.bench import kept
from labuncert.bench.models import Hold, Result
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.quality.review.services import return_results

from ..api.calling import Caller
from ..lab import PASSWORD, at, fresh
from ..reading import page_text
from .shift import BAD, DAY, GOOD, SAMPLE
from .test_documents import ore, specify


def ticks(*results):
    return [f"{result.pk}:{result.revision}" for result in results]


def test_the_review_page_shows_all_that_a_manager_needs_with_the_worst_first(charted):
    specify(charted, "Concentrate", "64")
    charted.control("08:00", GOOD)
    charted.measure("09:00", sample=ore(charted, "PLAIN"))
    charted.correct(charted.measure("09:00", "31.05 31.02", sample=ore(charted, "FIXED")), SAMPLE)
    four = charted.measure("09:00", "30.00 30.45 31.12 31.16", sample=ore(charted, "QUERIED"))
    charted.correct(four, exclude=(0, 1))
    charted.control("10:00", GOOD)
    charted.measure("11:00", sample=ore(charted, "HELD"))
    charted.control("12:00", BAD)

    page = charted.client("manager").get("/review/")
    text = page_text(page)
    assert (
        text.index("HELD")
        < text.index("QUERIED")
        < text.index("Sound results")
        < text.index("PLAIN")
    )
    for shown in (
        "0.5000 · 31.50 → 65.100",
        "difference 0.0413 % ≤ limit r = 0.4 %",
        charted.shift_titre.number,
        "62.01 In control",
        "63.04 Control failed",
        "Specification ≥ 64 %",
        "Portion 1, Vs 31.05 → 31.50",
    ):
        assert shown in text
    # The held result, the queried one and the failed control.
    assert page.text.count("data-one-by-one") == 3


def test_each_query_takes_its_own_reason_on_the_page(shift):
    shift.standardise("07:00", "32.00 32.00 32.01")
    result = shift.correct(shift.measure("09:00", "30.00 30.45 31.12 31.16"), exclude=(0, 1))
    client = shift.client("manager")
    first, second = re.findall(r'name="(reason-[^"]+)"', client.get("/review/").text)
    form = {"results": ticks(result), "password": PASSWORD, first: "Boiled over"}
    page = client.post("/review/", form)
    assert "needs a reason of its own" in page_text(page)
    assert 'value="Boiled over"' in page.text
    client.post("/review/", form | {second: "A new bottle"})
    answers = fresh(result).query_answers.values_list("reason", flat=True)
    assert list(answers) == ["Boiled over", "A new bottle"]

    shift.correct(result)
    result = fresh(result)
    [name] = re.findall(r'name="(reason-[^"]+)"', client.get("/documents/issue/").text)
    form = {"results": ticks(result), "kind": "test-certificate"}
    assert client.post("/documents/issue/", form).status_code == 200
    assert client.post("/documents/issue/", form | {name: "It changes nothing"}).status_code == 302


def test_the_worksheet_shows_a_controls_verdict_and_why_a_result_was_returned(
    charted, time_machine
):
    time_machine.move_to(at(f"{DAY} 12:00"))
    returned = charted.measure("09:00", sample=charted.sample("ORE-9"))
    return_results(results=[returned], by=charted.manager, reason="Check the second mass")
    charted.control("10:00", BAD)
    page = charted.client("analyst").get("/worksheet/total-iron/")
    for shown in (
        "Returned: Check the second mass",
        "Control failed",
        "Certified value 62 %; warning limits 61.82 … 62.18, action limits 61.73 … 62.27",
        "Results that it holds: 1. ORE-9.",
        "New results are held until a control is good",
    ):
        assert shown in page_text(page)
    assert "badge good" not in page.text


def test_a_bad_control_is_never_green_while_typed_or_once_saved(charted):
    control = charted.control("10:00", BAD)
    client = charted.client("analyst")
    typed = {"p1-M": "0.5", "p1-Vs": "30.50", "p2-M": "0.5", "p2-Vs": "30.51"}
    typed |= {"instrument-balance": charted.balance.pk, "instrument-burette": charted.burette.pk}
    url = f"/samples/{control.sample_id}/enter/total-iron/"
    live = client.post(url, typed | {"measured_at": f"{DAY} 11:00"}, headers={"HX-Request": "true"})
    for page in (live, client.get(control.get_absolute_url()), client.get("/results/")):
        assert ("Control failed" in page.text, "badge good" in page.text) == (True, False)


def test_an_import_tells_what_it_finds(charted):
    charted.control("10:00", BAD)
    text = f"sample,measured_at,M,Vs\nA,{DAY} 09:00,0.5,31.50\nA,{DAY} 09:00,0.5,31.52"
    importer = importer_for("readings", charted.analyst, charted.method)
    [(line, _new)] = import_file(importer, "a.csv", text.encode()).lines
    assert line[-1].startswith("(65.12 ± 0.32) %; It is on hold H-")


def test_the_api_has_the_findings_and_takes_reasons(charted):
    api = Caller(charted.manager)
    sound = charted.measure("07:00")
    queried = charted.correct(charted.measure("07:00", "30.00 30.45 31.12 31.16"), exclude=(0, 1))
    together = {"results": [sound.pk, queried.pk], "password": PASSWORD}
    assert api.send("results/approve-all", together).status_code == 400
    assert api.post(f"results/{sound.pk}/approve", password=PASSWORD)["status"] == "approved"
    review = api.post(f"results/{queried.pk}/approve", password=PASSWORD, reason="Spilt")["review"]
    query = review["findings"][0]
    assert (query["code"], query["severity"], query["answer"]["reason"]) == (
        "excluded-portion",
        "query",
        "Spilt",
    )

    charted.correct(sound)
    assert api.send("documents", {"results": [sound.pk]}).status_code == 400
    assert api.post("documents", results=[sound.pk], reasons={sound.pk: "x"})["concerns"] == []
    control = charted.control("10:00", BAD)
    reviews = {item["id"]: item["review"] for item in api.get("results").json()["results"]}
    held = reviews[queried.pk]
    assert (held["stands"], len(held["holds"]), held["concerns"]) == (False, 1, [])
    assert reviews[control.pk]["control"]["verdict"] == "failed"
    assert len(api.get("documents").json()["results"][0]["concerns"]) == 1


def test_a_list_takes_no_more_queries_for_more_results(charted):
    charted.control("06:30", GOOD)
    client, counts = charted.client("manager"), []
    for more in (2, 20):
        for minute in range(more):
            charted.measure(f"07:{minute:02}", sample=ore(charted))
        kept.forget()
        with CaptureQueriesContext(connection) as queries:
            assert len(client.get("/results/").context["rows"]) == Result.objects.count()
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_the_lifting_page_names_the_failed_control_and_the_good_one_since(charted):
    bad, manager = charted.control("08:00", BAD), charted.client("manager")
    url = f"/holds/{Hold.objects.get().pk}/lift/"
    page = page_text(manager.get(url))
    assert bad.number in page and "new results are still held" in page
    good = charted.control("09:00", GOOD)
    page = page_text(manager.get(url))
    assert good.number in page and "still held" not in page
