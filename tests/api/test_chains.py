"""Blanks, curves, outputs and calculated results over the API."""

from .calling import Caller, portions


def test_a_blank_is_no_titre_to_a_client_that_knows_no_kinds(lab, plant):
    api, titre = Caller(lab.analyst), lab.titre()
    used = [lab.balance.pk, lab.burette.pk]
    body = {"method": "ferrous-oxide", "instruments": used, "portions": portions("Vb", "0.10")}
    assert "titrant" in api.send("titres", body).text
    assert "Give one of: blank" in api.send("titres", body | {"stage": "x"}).text
    blank = api.post("titres", **body, titrant=lab.titrant.pk)
    api.post("titres", **body, titrant=lab.titrant.pk)
    assert (blank["kind"], blank["stage"]) == ("blank", "blank")
    assert [item["id"] for item in api.get("titres").json()["results"]] == [titre.pk]
    assert len(api.get("titres", kind="blank").json()["results"]) == 2
    body |= {"portions": portions("m V", "0.5000 10.30", "0.5010 10.36"), "sample": lab.sample().pk}
    assert api.send("results", body | {"shared": {"v0": blank["id"]}}).status_code == 400
    result = api.post("results", **body, shared={"V0": blank["id"]})
    assert result["shared"] == {"T": titre.pk, "V0": blank["id"]}


def test_outputs_bounds_and_what_is_calculated_from_them(lab, plant):
    plant.validate_xrf()
    api, sample = Caller(lab.analyst), lab.sample()
    row = portions("SiO2 Al2O3 CaO MgO S", "5.20 0.40 1.10 0.30 <0.01")
    preview = api.post("results/preview", method="xrf", portions=row)
    assert preview["outputs"][-1]["statement"] == "< 0.01 %"
    assert api.send("results", {"method": "xrf", "sample": sample.pk}).status_code == 400
    first = api.post("results", method="xrf", sample=sample.pk, portions=row)
    assert len(first["outputs"]) == 4
    ratio = api.post("results/preview", method="basicity", sample=sample.pk)
    assert ratio["statement"].startswith("0.250")  # 1.40/5.60
    stored = sample.results.get(method__code="basicity")
    assert api.get(f"results/{stored.pk}").json()["uses"]["SiO2"] == first["id"]
    Caller(lab.manager).post(f"results/{stored.pk}/withdraw", reason="Again")
    assert api.post("results", method="basicity", sample=sample.pk)["replaces"] == stored.pk
