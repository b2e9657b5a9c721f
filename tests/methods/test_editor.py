import json

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from labuncert.methods import checks, services
from labuncert.methods.models import Method

from ..lab import fresh
from ..reading import page_text
from .defining import TYPED, as_shown, changed, publish, simple

BUILTIN = {definition.code: definition for definition in services.builtin_definitions()}
OWN = TYPED | {"uncertainty": {"value": "0.2", "k": "2", "dof": "5"}}
CONSTANT = {"symbol": "b", "name": "Bias", "unit": "%", "source": "constant", "value": "0"}


@pytest.mark.parametrize("code", BUILTIN)
def test_a_builtin_method_is_sound_and_passes_through_editor_and_file_unchanged(lab, code):
    assert checks.faults(BUILTIN[code], BUILTIN) == []
    client, method = lab.client("metrologist"), Method.objects.get(code=code)
    url = f"/methods/{method.pk}/edit/"
    client.post(url, as_shown(client.get(url)))
    assert method.draft.definition == BUILTIN[code]
    exported = client.get(f"/methods/versions/{method.draft.pk}/file/").content
    assert exported == BUILTIN[code].as_file()


def test_the_rarer_parts_pass_through_the_editor_unchanged(lab):
    flat = CONSTANT | {"uncertainty": {"value": "0.1", "distribution": "arcsine"}}
    definition = simple(
        formula="x + b + c",
        inputs=[OWN, flat, flat | {"symbol": "c"}],
        correlations=[["b", "c", "-0.5"]],
        detection_limit="0.01",
        costly=True,
    )
    method, client = publish(lab, definition).method, lab.client("metrologist")
    url = f"/methods/{method.pk}/edit/"
    client.post(url, as_shown(client.get(url)))
    assert method.draft.definition == definition


def test_the_trial_beside_the_form_gives_the_published_result(lab):
    client, url = lab.client("metrologist"), f"/methods/{lab.method.pk}/edit/"
    data = as_shown(client.get(url))
    for row, (values, u) in {
        "shared-0-inputs-0": ("0.5018 0.5030 0.5026", "0.000085"),
        "shared-0-inputs-1": ("62", "0.05"),
        "shared-0-inputs-2": ("30,15 30,20 30,20", "0.013"),
        "determination-inputs-1": ("0.5011 0.5012", "0.000085"),
        "determination-inputs-2": ("31.50 31.40", "0.013"),
    }.items():
        data |= {f"{row}-trial": values, f"{row}-trial_u": u}
    live = {"headers": {"HX-Request": "true"}}
    assert "(64.77 ± 0.32) %" in page_text(client.post(url, data, **live))
    broken = client.post(url, data | {"determination-formula": "100*T*Vs/(M + Vs)"}, **live)
    assert "100*T*Vs/(M <mark>+</mark> Vs)" in broken.text
    assert lab.method.draft is None


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        ({"formula": "x + y"}, "“y” is not one of the inputs"),
        ({"unit": "g"}, "does not give the unit"),
        ({"unit": "bananas"}, "not a known unit"),
        ({"inputs": [TYPED, CONSTANT]}, "does not use b"),
        ({"inputs": [TYPED, TYPED]}, "used twice"),
        ({"inputs": [TYPED | {"source": "reading"}]}, "kind of instrument"),
        ({"inputs": [CONSTANT], "formula": "b"}, "At least one input"),
        (
            {"inputs": [TYPED, CONSTANT | {"source": "titre"}], "formula": "x + b"},
            "has no stage “standardisation”",
        ),
        ({"limits": [{"to": "5", "value": "1"}, {"from": "5", "value": "2"}]}, "overlap"),
        ({"range": {"from": "5", "to": "1"}}, "No value is"),
        ({"detection_limit": "2", "quantification_limit": "1"}, "above the quantification"),
        (
            {"inputs": [OWN, CONSTANT], "formula": "x + b", "correlations": [["x", "b", "1"]]},
            "Welch",
        ),
    ],
)
def test_a_faulty_draft_is_kept_but_not_published(lab, stage, cause):
    draft = services.import_definition(definition=simple(**stage), by=lab.metrologist)
    assert cause in page_text(lab.client("auditor").get(draft.get_absolute_url()))
    with pytest.raises(ValidationError, match=cause):
        services.publish(version=draft, by=lab.metrologist, reason="try")


def test_old_results_keep_their_version_and_versions_compare(lab):
    lab.titre()
    old = lab.result()
    version = publish(lab, changed("total-iron", limits=[{"value": "0.3"}]))
    # 2·√(0.06883² + (0.3/2.77)²) = 0.257
    assert lab.result().statement == "(64.77 ± 0.26) %"
    client = lab.client("auditor")
    page = page_text(client.get(old.get_absolute_url()))
    assert "(64.77 ± 0.32) %" in page
    assert "total-iron v1" in page
    compared = client.get(f"/methods/versions/{version.pk}/against/{old.version_id}/")
    assert compared.context["changes"] == [
        ("Determination: Repeatability limit r", "0.4 %", "0.3 %")
    ]


def test_a_second_editor_does_not_overwrite_the_first(lab):
    client, url = lab.client("metrologist"), f"/methods/{lab.method.pk}/edit/"
    data = as_shown(client.get(url))
    client.post(url, data | {"name": "First"})
    assert "Someone changed" in page_text(client.post(url, data | {"name": "Second"}))
    assert fresh(lab.method).draft.definition.name == "First"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"{", "not valid JSON"),
        (json.dumps(simple().dump() | {"colour": 1}).encode(), "colour: Unknown key"),
        (b" " * 200_001, "too large"),
    ],
    ids=["broken", "unknown key", "large"],
)
def test_a_bad_method_file_is_refused_with_its_cause(lab, content, cause):
    upload = SimpleUploadedFile("m.json", content)
    assert cause in page_text(
        lab.client("metrologist").post("/methods/import/", {"upload": upload})
    )
