"""Methods that build on one another: what the editor refuses, shows and keeps."""

import json
import re
from contextlib import suppress

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labuncert.bench.models import Specification
from labuncert.bench.services import materials
from labuncert.methods import checks, outline, services
from labuncert.methods.definition import FORMAT, FORMAT_2, MAX_SHARED, Definition
from labuncert.methods.models import Method
from labuncert.methods.trial import try_out
from labuncert.metrology.errors import InputError

from ..reading import page_text
from .defining import TYPED, as_shown, publish

BUILTIN = {definition.code: definition for definition in services.builtin_definitions()}
LIVE = {"headers": {"HX-Request": "true"}}


def own(code="own", shared=(), **determination):
    stage = {"symbol": "X", "name": "Content", "unit": "%", "portions": 1} | determination
    content = {"format": FORMAT_2, "code": code, "name": code, "shared": shared}
    return Definition.read(content | {"determination": stage})


def built_on(source, code="own"):
    return own(code, formula="x", inputs=[TYPED | {"source": "result", "method": source}])


def editor(lab, code):
    client, method = lab.client("metrologist"), Method.objects.get(code=code)
    url = f"/methods/{method.pk}/edit/"
    return client, url, as_shown(client.get(url))


def first_input(**fields):
    return {f"determination-inputs-0-{name}": value for name, value in fields.items()}


@pytest.mark.parametrize(
    ("code", "change", "cause"),
    [
        (
            "moisture-portion",
            first_input(source="result", link="total-iron-dry/", unit="%")
            | {"determination-formula": "m0*m1/m2"},
            "built on itself",
        ),
        ("total-iron-dry", first_input(unit="g"), "X: .*cannot be converted"),
        ("total-iron-dry", first_input(link="gone/"), "No published method has the code “gone”"),
        ("basicity", first_input(link="xrf/Gold"), "xrf has no quantity “Gold”"),
        ("xrf", {"outputs-3-name": "Lime"}, "basicity, which uses it, CaO"),
        ("total-iron", {"shared-0-key": "other"}, "ferrous-oxide, which uses it, T"),
    ],
)
def test_a_broken_link_shows_while_typing_and_stops_publication(lab, code, change, cause):
    client, url, data = editor(lab, code)
    assert re.search(cause, page_text(client.post(url, data | change, **LIVE)))
    client.post(url, data | change)
    with pytest.raises(ValidationError, match=cause):
        services.publish(
            version=Method.objects.get(code=code).draft, by=lab.metrologist, reason="x"
        )


def test_a_chain_may_have_six_steps(lab):
    # The titre, total iron and its dry basis are the first three.
    for source, code in [("total-iron-dry", "four"), ("four", "five"), ("five", "six")]:
        publish(lab, built_on(source, code))
    with pytest.raises(ValidationError, match="A chain may have 6 steps"):
        publish(lab, built_on("six"))
    client, url, data = editor(lab, "own")
    assert "A chain may have 6 steps" in page_text(client.post(url, data, **LIVE))


def test_a_format_1_file_with_later_keys_is_refused():
    content = BUILTIN["total-iron-dry"].dump() | {"format": FORMAT}
    with pytest.raises(
        InputError, match=r"automatic, in_lot, .* needs the format labuncert-method/2"
    ):
        services.read_definition(json.dumps(content).encode())


def test_a_method_with_more_fields_than_a_request_may_have_is_saved(lab, settings):
    settings.DATA_UPLOAD_MAX_NUMBER_FIELDS = 100
    inputs = [TYPED | {"symbol": f"x{n}"} for n in range(3)]
    blank = {"kind": "blank", "symbol": "b", "name": "Blank", "unit": "%", "formula": "x0"}
    blank |= {"inputs": inputs[:1], "portions": 1, "valid_hours": "8"}
    outputs = [{"symbol": "X", "name": f"No. {n}", "formula": f"x{n}"} for n in range(3)]
    outputs[0] |= {"unit": "", "limits": [{"value": "1"}], "detection_limit": "0.1"}
    outputs[1] |= {"validated": {"kind": "expanded", "k": "3", "levels": [{"value": "1"}]}}
    outputs[2] |= {"components": [{"symbol": "d", "name": "Drift", "levels": [{"value": "1"}]}]}
    shared = [blank | {"key": f"blank-{n}"} for n in range(MAX_SHARED)]
    definition = own(shared=shared, inputs=inputs, outputs=outputs)
    services.import_definition(definition=definition, by=lab.metrologist)
    client, url, data = editor(lab, "own")
    assert len(data) > settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
    sent = {"revision": data["revision"], "packed": json.dumps(data)}
    assert client.post(url, sent).status_code == 302
    assert Method.objects.get(code="own").draft.definition == definition
    too_many = {"packed": json.dumps(data | {"shared-9-name": "A seventh"})}
    assert "may have 6 titres, blanks and curves" in page_text(client.post(url, too_many, **LIVE))


def changes_to(part):
    """The part of a method file with one thing changed, in every way."""
    if isinstance(part, dict):
        for key, value in part.items():
            yield {other: kept for other, kept in part.items() if other != key}
            yield from (part | {key: changed} for changed in changes_to(value))
    elif isinstance(part, list):
        for n, value in enumerate(part[:2]):
            yield from ([*part[:n], changed, *part[n + 1 :]] for changed in changes_to(value))
        yield part[::-1]
    else:
        yield part + (1 if isinstance(part, int) else "1")


def test_a_change_to_any_key_appears_in_the_comparison():
    rich = {"symbol": "X", "name": "Lead", "unit": "ppm", "formula": "x", "range": {"to": "9"}}
    rich |= {"limits": [{"value": "1"}], "detection_limit": "1", "quantification_limit": "2"}
    rich |= {"validated": {"kind": "expanded", "k": "3", "levels": [{"value": "1"}]}}
    rich |= {"components": [{"symbol": "d", "name": "Drift", "levels": [{"value": "1"}]}]}
    parabola = BUILTIN["phosphorus"].dump()
    parabola["shared"][0]["degree"] = 2
    codes = "basicity", "ferrous-oxide", "loss-on-ignition", "soda-back-titration", "total-iron-dry"
    definitions = [own(inputs=[TYPED], outputs=[rich], asymmetric=True), Definition.read(parabola)]
    for old in (*definitions, *(BUILTIN[code] for code in codes)):
        for content in changes_to(old.dump()):
            with suppress(InputError):
                new = Definition.read(content)
                assert new.dump() == old.dump() or outline.differences(old, new), content


def test_the_trial_takes_a_blank_a_borrowed_titre_and_a_borrowed_curve():
    def given(**inputs):
        return {symbol: {"trial": x, "trial_u": u} for symbol, (x, u) in inputs.items()}

    figures = {"blank": given(Vb=("0.1", "0.03"))}
    figures["determination"] = given(T=("0.005", "0.00002"), m=("0.5", ""), V=("10.1", ""))
    result = try_out(BUILTIN["ferrous-oxide"], figures)["determination"].calculation
    # 1.28649·100·0.005·10/0.5, with relative u of 0.3 % and 0.4 %.
    assert (result.value, result.uncertainty.u) == pytest.approx((12.8649, 12.8649 * 0.005))

    content = BUILTIN["phosphorus"].dump() | {"code": "own", "shared": []}
    content["determination"]["inputs"][4]["method"] = "phosphorus"
    borrower = Definition.read(content)
    assert checks.errors(borrower, BUILTIN) == []
    readings = given(m=("1", ""), Vf=("100", ""), Va=("10", ""), A=("0.3", ""), x=("30", "1"))
    result = try_out(borrower, {"determination": readings})["determination"].calculation
    assert (result.value, result.uncertainty.u) == pytest.approx((0.03, 0.001))


def test_a_page_links_both_ways_and_asks_for_missing_figures(lab):
    client = lab.client("auditor")

    def page(code):
        return page_text(client.get(Method.objects.get(code=code).current.get_absolute_url()))

    assert "Used by Basicity" in page("xrf")
    assert "uncertainty not evaluated" in page("xrf")
    assert "Builds on Total iron by dichromate titration" in page("ferrous-oxide")


def test_a_specification_takes_its_outputs_unit(lab):
    lead = {"symbol": "X", "name": "Lead", "unit": "ppm", "formula": "10000*x"}
    method = publish(lab, own(inputs=[TYPED], outputs=[lead])).method
    ore = materials.get_or_add_material("Ore", by=lab.metrologist)
    limits = Specification(material=ore, method=method, variant="Lead", upper="50")
    assert materials.save_specification(specification=limits, by=lab.metrologist).unit == "ppm"
    form = lab.client("metrologist").get(reverse("bench:specification-new", args=[ore.pk]))
    assert "Lead, ppm" in form.text
