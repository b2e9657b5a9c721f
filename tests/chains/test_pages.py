"""The pages of blanks, curves, several outputs and derived results. Readings are simulated."""

import re

import pytest
from django.utils.html import strip_tags

from labuncert.bench.entry import Entry
from labuncert.bench.models import Result, Titre
from labuncert.bench.services.results import correct_result
from labuncert.bench.standing import examine
from labuncert.quality.control.series import XChart, titre_points
from labuncert.quality.control.services import register_control
from tests.lab import PASSWORD

from .plant import SIEVE, STANDARDS, XRF, current, method

LIVE = {"HX-Request": "true"}


@pytest.fixture
def analyst(client, lab):
    client.force_login(lab.analyst)
    return client


def text(response):
    assert response.status_code in (200, 422)
    return " ".join(strip_tags(response.content.decode()).split())


def cells(symbols, *rows):
    return {
        f"p{n}-{symbol}": typed
        for n, row in enumerate(rows, 1)
        for symbol, typed in zip(symbols.split(), row.split(), strict=True)
    }


def instruments(plant):
    return {f"instrument-{kind}": item.pk for kind, item in plant.instruments.items()}


def xrf_cells(**readings):
    return {f"p1-{symbol}": typed for symbol, typed in readings.items()}


def save_row(client, lab, code, data):
    row = {"code": "A-1", "save": 1, "analyst": lab.analyst.pk}
    return client.post(f"/worksheet/{code}/", row | data)


def test_a_missing_blank_and_a_borrowed_titre_are_led_to(analyst, lab, plant):
    url = f"/samples/{lab.sample().pk}/enter/ferrous-oxide/"
    for page in analyst.post(url, headers=LIVE), analyst.get("/worksheet/ferrous-oxide/"):
        assert b'href="/titres/new/total-iron/"' in page.content
        assert b'href="/titres/new/ferrous-oxide/?stage=blank"' in page.content
    titre, data = lab.titre(), instruments(plant) | {"titrant": lab.titrant.pk, "p1-Vb": "0,10"}
    page = analyst.post("/titres/new/ferrous-oxide/?stage=blank", data, follow=True)
    assert "Blank ·" in text(page)
    first, _later = Titre.objects.get(kind="blank"), plant.blank("0.20")
    readings = cells("m V", "0.5000 10.10", "0.5000 10.10") | {"shared-V0": first.pk}
    analyst.post(url, instruments(plant) | readings)
    assert set(Result.objects.get().source_keys(Titre)) == {titre.pk, first.pk}
    assert [point.record for point in titre_points(lab.titrant, Titre.objects.all())] == [titre]


def test_a_curve_is_typed_shown_and_corrected(analyst, lab, plant):
    curve = plant.curve()
    data = instruments(plant) | {"crm-c": plant.stock.pk} | cells("Vs A", *STANDARDS)
    # By hand: Sxy = 17.42 and Sxx = 1750, so b₁ = 0.009954.
    assert "0.009954·x" in text(analyst.post("/titres/new/phosphorus/", data, headers=LIVE))
    page = text(analyst.get(curve.get_absolute_url()))
    assert all(word in page for word in ("Mandel", "DIN 32645", "Holds until", "Standards"))
    data |= {"measured_at": f"{curve.measured_at:%Y-%m-%d %H:%M%z}", "reason": "Turbid"}
    data |= {"excluded-3": "Turbid", "revision": curve.revision}
    page = analyst.post(f"/titres/{curve.pk}/correct/", data, follow=True)
    assert "Fitted to 5 standards" in text(page)


def test_a_row_of_elements_is_saved_once_and_filled_in_later(analyst, lab, plant):
    plant.validate_xrf()
    first = xrf_cells(Fe="64.8", SiO2="5.20", Al2O3="0.40", S="<0,01")
    for _twice in range(2):
        assert "0.01 %" in text(save_row(analyst, lab, "xrf", first))
    assert Result.objects.count() == 4
    refused = save_row(analyst, lab, "xrf", xrf_cells(Fe="64.9", CaO="1.10"))
    assert (refused.status_code, Result.objects.count()) == (422, 4)
    row = text(save_row(analyst, lab, "xrf", first | xrf_cells(CaO="1.10", MgO="0.30")))
    assert "Basicity: 0.250" in row  # 1.40 / 5.60
    assert Result.objects.count() == 7
    assert analyst.get("/worksheet/xrf/").content.count(b"data-result=") == 1


def test_a_whole_row_is_corrected(analyst, lab, plant):
    iron = plant.xrf(lab.sample())
    url = f"/results/{iron.pk}/correct/"
    data = {field.name: field.value() or "" for field in analyst.get(url).context["form"]}
    assert data["p1-S"] == "<0.01"
    data |= {"p1-CaO": "2.50", "p1-P": "0.02", "reason": "Slip", "revision": iron.revision}
    assert "Phosphorus0.02" in text(analyst.post(url, data, headers=LIVE))
    analyst.post(url, data)
    assert current(iron.sample, "basicity").calculation.value == pytest.approx(0.5)


def test_a_sieve_is_continued_on_either_page(analyst, lab, plant):
    draft = plant.sieve(lab.sample(), SIEVE[0])
    data = {"instrument-balance": plant.scales.pk} | cells("m1 m2 m3 m4", *SIEVE)
    url = f"/results/{draft.pk}/continue/"
    assert "Under 5 mm" in text(analyst.post(url, data, headers=LIVE))
    analyst.post(url, data | {"revision": draft.revision})
    other = plant.sieve(lab.sample(), SIEVE[0]).sample
    for _twice in range(2):
        save_row(analyst, lab, "sieve-analysis", data | {"code": other.code})
    assert [result.status for result in Result.objects.all()] == ["submitted"] * 8


def test_a_derived_result_says_what_it_lacks(analyst, lab, plant):
    lab.titre()
    sample = lab.result().sample
    assert "Not calculated" not in text(analyst.get(sample.get_absolute_url()))
    url = f"/samples/{sample.pk}/enter/total-iron-dry/"
    assert "Moisture of the analytical portion”. Enter" in text(analyst.get(url))
    plant.xrf(sample, **XRF | {"MgO": "<0.01"})
    assert "has no value to calculate with" in text(analyst.get(sample.get_absolute_url()))
    plant.moisture(sample)
    dry = current(sample, "total-iron-dry")
    analyst.post(f"/results/{dry.pk}/withdraw/", {"reason": "Slip", "revision": dry.revision})
    assert "Calculate and submit" in text(analyst.get(url))
    page = text(analyst.post(url, follow=True))
    assert all(word in page for word in ("Built on", lab.crm.code, lab.burette.code))
    assert analyst.get("/worksheet/total-iron-dry/").status_code == 302


def test_a_chain_is_approved_with_one_reason_and_one_password(client, lab, plant):
    lab.titre()
    iron, moisture, dry = plant.dry_iron()

    entry = Entry.of(moisture)
    entry.portions.append(entry.portions[0].model_copy(update={"excluded": "Spilt"}))
    correct_result(result=moisture, entry=entry, by=lab.analyst, reason="Left out")
    client.force_login(lab.manager)
    page = client.get("/review/")
    doubtful = re.findall(r'name="results" value="(\d+):[^>]*data-one-by-one', page.text)
    assert doubtful == [str(moisture.pk), str(dry.pk)]
    assert page.content.count(b'name="reason-') == 1
    data = {"results": [f"{r.pk}:{r.revision}" for r in Result.objects.all()], "password": PASSWORD}
    query = examine(Result.objects.get(pk=moisture.pk)).open_queries[0]
    client.post("/review/", data | {f"reason-{moisture.pk}/{query.key}": "It was spilt"})
    assert set(Result.objects.filter(status="approved")) == {iron, moisture, dry}


def test_a_crm_that_certifies_one_element_controls_that_one(analyst, lab, plant):
    plant.validate_xrf()
    sample = register_control(method=method("xrf"), crm=lab.crm, by=lab.analyst)
    url, data = f"/samples/{sample.pk}/enter/xrf/", xrf_cells(Fe="50.0", SiO2="5.20")
    verdicts = [o.control.verdict for o in analyst.post(url, data, headers=LIVE).context["outputs"]]
    assert verdicts == ["disagrees", "not-judged"]
    analyst.post(url, data)
    analyst.force_login(lab.metrologist)
    assert [c.variant for c in analyst.get("/").context["lacking_limits"]] == ["Total iron"]


def test_unused_methods_stay_out_of_the_way(analyst, plant):
    assert "Phosphorus" not in str(analyst.get("/").context["titres"])
    plant.curve()
    assert "Measure the standards" in text(analyst.get("/"))


def test_a_bound_never_makes_a_control_good(lab, plant):
    plant.validate_xrf()
    for typed, verdict in (("<66", "not-judged"), ("<1", "disagrees")):
        sample = register_control(method=method("xrf"), crm=lab.crm, by=lab.analyst)
        assert examine(plant.xrf(sample, Fe=typed)).control.verdict == verdict
    assert XChart(method("xrf"), lab.crm, "Total iron").points() == []
