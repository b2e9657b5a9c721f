from datetime import timedelta

import pytest
from django.utils import timezone

from labuncert.bench.models import Result, Sample

from ..lab import DISAGREEING, SAMPLE
from ..reading import page_text

URL = "/worksheet/total-iron/"


@pytest.fixture
def send(lab):
    lab.titre(when=timezone.now() - timedelta(hours=2))
    client = lab.client("analyst")

    def send(code, *rows, save=True, **more):
        data = {"instrument-balance": lab.balance.pk, "instrument-burette": lab.burette.pk}
        data["analyst"] = lab.analyst.pk
        for n, row in enumerate(rows, 1):
            data |= dict(zip((f"p{n}-M", f"p{n}-Vs"), row.split(), strict=False))
        return client.post(URL, data | {"code": code} | ({"save": 1} if save else {}) | more)

    return send


def test_a_row_registers_its_sample_and_saves_once(send):
    assert "64.77 ± 0.32" in page_text(send("A", *SAMPLE, save=False))
    assert not Sample.objects.exists()
    for _again in range(2):
        assert "64.77 ± 0.32" in page_text(send("A", *SAMPLE, material="Ore"))
    result = Result.objects.get()
    assert (result.status, result.sample.material.name) == ("submitted", "Ore")
    other = send("A", *DISAGREEING)
    assert (other.status_code, "already has result" in other.text) == (422, True)


def test_a_code_in_another_case_is_the_same_sample(lab, send):
    sample = lab.sample("Вагон П-7")
    send("вагон п-7", *SAMPLE)
    assert Result.objects.get().sample == sample


def test_a_row_is_not_saved_under_whoever_signed_in_next(lab, send):
    assert send("A", *SAMPLE, analyst=lab.manager.pk).status_code == 403
    assert not Result.objects.exists()


def test_a_refused_row_leaves_no_sample(send):
    refused = send("A", "501.8 31.50", "0.5012 31.40")
    assert (refused.status_code, 'data-field="p1-M"' in refused.text) == (422, True)
    assert not Sample.objects.exists()


def test_a_row_sent_late_keeps_the_time_at_which_it_was_finished(send):
    send("A", *SAMPLE, age=3600)
    ago = timezone.now() - Result.objects.get().measured_at
    assert timedelta(minutes=60) <= ago < timedelta(minutes=62)


def test_a_failed_pair_asks_for_more_portions_and_is_continued(send):
    assert 'name="p4-Vs"' in send("A", *DISAGREEING).text
    further = ("0.5020 28.25", "0.5016 28.30")
    assert send("A", *SAMPLE, *further).status_code == 422
    for _again in range(2):
        assert send("A", *DISAGREEING, *further).status_code == 200
    assert [(r.status, len(r.portions)) for r in Result.objects.all()] == [("submitted", 4)]


def test_a_label_names_its_sample(lab, send):
    sample, client = lab.sample("<b>A</b>"), lab.client("analyst")
    label = client.get("/samples/", {"labels": 1, "only": sample.pk})
    assert f"<b>A</b> {sample.number}" in page_text(label)
    scanned = f"https://lab.example.org/samples/{sample.pk}/"
    assert client.get("/samples/", {"q": scanned}).url == sample.get_absolute_url()
    send(scanned, *SAMPLE)
    assert Result.objects.get().sample == sample
    assert "BAL-01" in page_text(client.get("/instruments/", {"labels": 1}))
