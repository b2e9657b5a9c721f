import pytest

from labuncert.bench.models import Sample
from labuncert.bench.services.samples import correct_sample
from labuncert.core.records import search


def found(lab, text):
    return {row.code for row in lab.client("auditor").get("/samples/", {"q": text}).context["rows"]}


@pytest.mark.parametrize("most", [500, 1])
def test_words_and_numbers_are_found_by_their_beginnings(lab, monkeypatch, most):
    monkeypatch.setattr(search, "MOST_KEYS", most)
    lab.sample("FE-0318-01", like=Sample(customer="Гірничий комбінат"))
    lab.sample("FE-0319_%")
    assert found(lab, "fe-03") == {"FE-0318-01", "FE-0319_%"}
    for text in ("0318", "318", "0318-01", "КОМБІН", "fe гірничий"):
        assert found(lab, text) == {"FE-0318-01"}, text
    assert found(lab, "0319_%") == {"FE-0319_%"}
    assert found(lab, "fe ore") == found(lab, "%") == set()


def test_a_corrected_code_is_found_by_both_names(lab):
    sample = lab.sample("OLD")
    sample.code = "NEW"
    correct_sample(sample=sample, material="", methods=[], by=lab.analyst, reason="Miscopied")
    assert found(lab, "old") == found(lab, "new") == {"NEW"}
