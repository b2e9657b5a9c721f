import re

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.studies.validation import report, services
from labuncert.studies.validation.pasting import read_pasted

from ..lab import fresh
from ..reading import page_text
from .test_validation import start

BODY = ["62.1\t61.9", "62.0\t62.2", "61.8\t62.3"]
VALUES = [["62.1", "62.0", "61.8"], ["61.9", "62.2", "62.3"]]


def values(text, layout="columns", **choices):
    groups = read_pasted(text, layout, ["precision"], **choices).groups
    return [[str(datum.value) for datum in group.values] for group in groups]


def numbered(first=1, mark=""):
    return [f"{n}{mark}\t{line}" for n, line in enumerate(BODY, first)]


@pytest.mark.parametrize(
    "lines",
    [
        BODY,
        ["1\t2", *BODY],
        ["1.\t2.", *BODY],
        ["101\t205", *BODY],
        ["2024\t2025", *BODY],
        ["#1\t#2", *BODY],
        ["18.03.2025\t19.03.2025", *BODY],
        ["Day\t2", *BODY],
        ["Day\tNight", "1\t2", *BODY],
        numbered(),
        numbered(mark="."),
        ["№\tDay\tNight", *numbered()],
        ["№\t1\t2", *numbered()],
        ["\t1\t2", *numbered()],
        ["1\t2\t3", *numbered()],
        ["No\tDay\tNight", "1\t2\t3", *numbered()],
        [line.replace("\t", " ") for line in ["Day\tNight", *numbered()]],
        [f"{line}\t{n}" for n, line in enumerate(BODY, 1)],
    ],
)
def test_headings_and_row_numbers_are_not_data_and_are_named(lines):
    text = "\n".join(lines)
    assert values(text) == VALUES
    assert bool(read_pasted(text, "columns", ["precision"]).left_out) == (lines != BODY)


@pytest.mark.parametrize(
    ("text", "layout", "expected"),
    [
        ("1 2\n1.1 2.1\n0.9 1.9", "columns", [["1.1", "0.9"], ["2.1", "1.9"]]),
        ("1\n62.1\n62.2", "columns", [["62.1", "62.2"]]),
        ("62 63\n62.1 62.9", "columns", [["62", "62.1"], ["63", "62.9"]]),
        ("0\n0.1\n0.11", "columns", [["0", "0.1", "0.11"]]),
        ("1\n2\n3", "columns", [["1", "2", "3"]]),
        ("1 2\nA 62.1\nA 62.2", "rows", [["62.1", "62.2"]]),
        ("1 A 62.1\n2 A 62.2", "rows", [["62.1", "62.2"]]),
        ("1 62.1\n1 62.2\n2 30\n2 30.1", "rows", [["62.1", "62.2"], ["30", "30.1"]]),
    ],
)
def test_whole_numbers_that_are_labels_and_those_that_are_data(text, layout, expected):
    assert values(text, layout) == expected


def test_the_user_overrules_the_guess():
    assert values("1\t2\n1.1\t2.1", first_row="data") == [["1", "1.1"], ["2", "2.1"]]
    assert values("62.0\n62.1\n62.2", first_row="labels") == [["62.1", "62.2"]]
    assert values("Mon\t62.1\nTue\t62.2", first_column="labels") == [["62.1", "62.2"]]
    assert values("1\t62.1\n2\t62.2", first_column="data") == [["1", "2"], ["62.1", "62.2"]]


@pytest.mark.parametrize(
    ("lines", "line"),
    [(["62.1x\t61.9", *BODY], 1), ([*numbered(), "Mean\t61.97\t62.13"], 4)],
)
def test_a_slip_or_a_line_of_totals_is_refused_by_its_line(lines, line):
    with pytest.raises(ValidationError, match=f"Line {line}:"):
        values("\n".join(lines))


def test_a_value_far_from_the_rest_is_pointed_out():
    [preview] = read_pasted("62.1\n62.0\n61.8\n0.153", "columns", ["precision"]).previews
    assert preview.doubt.startswith("0.153 is far from the rest")


def test_nothing_is_saved_until_these_very_cells_were_shown(lab):
    study, client = start(lab), lab.client("metrologist")
    url = f"/studies/{study.pk}/paste/"
    text = "\n".join(["1\t2", *BODY])
    data = {"purpose": "precision", "layout": "columns", "text": text, "revision": study.revision}
    shown = client.post(url, data)
    assert "1 Repeatability 3 61.8 62.1 0.153" in page_text(shown)
    data["seen"] = re.search(r'name="seen" value="(\w+)"', shown.text)[1]
    assert "What was understood" in page_text(client.post(url, data | {"first_row": "data"}))
    assert not fresh(study).groups
    client.post(url, data)
    # The variances are 0.07/3 and 0.13/3.
    assert report.findings(fresh(study))[0]["precision"]["s"] == approx((0.1 / 3) ** 0.5)


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("№ 1 2\n1 60.0 60.2\n2 66.0 66.2", "samples"),
        ("A 60.0 60\nA 60.2 60\nA 66.0 66\nA 66.2 66", "rows"),
    ],
)
def test_the_difference_between_materials_is_not_repeatability(lab, text, layout):
    groups = read_pasted(text, layout, ["precision"]).groups
    study = services.add_groups(study=start(lab), groups=groups, by=lab.metrologist)
    part = report.findings(study)[0]["precision"]
    assert (part["s"], part["dof"]) == (approx(0.2 / 2**0.5), 2)
