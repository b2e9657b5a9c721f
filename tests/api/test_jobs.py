import base64

from labuncert.core.accounts import services
from labuncert.core.models import Laboratory

from ..exchange.files import CLEAN, LINES
from ..lab import PASSWORD, SAMPLE, TITRE, Lab
from ..reading import pdf_text
from ..studies.test_characterisation import PUBLISHED
from ..verification.verifying import BLANK, GOOD, Bench
from .calling import Caller, portions


def test_the_main_job_through_the_api_alone(db):
    first = services.set_up(
        laboratory=Laboratory(name="L", time_zone="UTC"),
        administrator=Lab._user("a", "administrator"),
    )
    for role in ("analyst", "metrologist", "manager"):
        Caller(first).post(
            "users", username=role, full_name=role, roles=[role], new_password=PASSWORD
        )
    analyst, metrologist, manager = (
        Caller(type(first).objects.get(username=n)) for n in ("analyst", "metrologist", "manager")
    )

    instruments = []
    for kind, unit, figures in (
        ("balance", "g", {"a": "0.17", "unit": "mg"}),
        ("burette", "cm³", {"a": 0.026, "unit": "ml"}),
    ):
        key = metrologist.post(
            "instruments",
            code=kind,
            kind=kind,
            name=kind,
            serial_number="1",
            unit=unit,
            range_max="50",
        )["id"]
        dates = {"calibrated_on": "2025-01-23", "valid_until": "2026-01-22"}
        metrologist.post(
            "calibrations", instrument=key, number="1", figures=figures | {"k": 2}, **dates
        )
        instruments.append(key)
    iron = {"component": "Total iron", "value": "62", "unit": "%", "uncertainty": "0.1", "k": "2"}
    crm = metrologist.post(
        "crms", code="C", name="C", lot="1", expires_on="2030-01-01", values=[iron]
    )
    titrant = metrologist.post(
        "titrants", code="T", name="T", prepared_on="2025-03-01", expires_on="2025-04-01"
    )

    shared = {"method": "total-iron", "instruments": instruments}
    analyst.post(
        "titres",
        titrant=titrant["id"],
        crms={"A": crm["id"]},
        portions=portions("m V", *TITRE),
        measured_at="2025-03-18T08:00",
        **shared,
    )
    sample = analyst.post("samples", code="FE-1", material="Concentrate")
    result = analyst.post(
        "results",
        sample=sample["id"],
        portions=portions("M Vs", *SAMPLE),
        measured_at="2025-03-18T09:30Z",
        **shared,
    )
    assert (result["statement"], result["calculation"]["reported"]) == (
        "(64.77 ± 0.32) %",
        {"value": "64.77", "U": "0.32"},
    )
    assert result["calculation"]["value"].startswith("64.7716")

    assert manager.send(f"results/{result['id']}/approve", {"password": "wrong"}).status_code == 400
    assert (
        manager.post(f"results/{result['id']}/approve", password=PASSWORD)["status"] == "approved"
    )
    document = manager.post("documents", results=[result["id"]], customer="Mine")
    assert "64.77 ± 0.32" in pdf_text(b"".join(analyst.get(f"documents/{document['id']}/pdf")))
    amended = manager.post(
        f"documents/{document['id']}/amend", results=[result["id"]], reason="Name"
    )
    assert amended["replaces"] == document["id"]
    assert manager.post("proof/verify") == {"unaltered": True, "faults": []}


def test_a_verification(lab):
    bench, api = Bench(lab), Caller(lab.metrologist)
    procedure = api.get("procedures").json()["results"][0]["id"]
    started = api.post("verifications", instrument=bench.analyser.pk, procedure=procedure)
    url = f"verifications/{started['id']}"
    api.post(f"{url}/conditions", temperature="21", humidity="50", meter=bench.meter.pk)
    api.post(f"{url}/means", crms=[bench.crm.pk])
    for count in (4, 3, 1):
        api.post(f"{url}/checklist", answers=[True] * count)
    samples = [
        {s._meta.model_name: s.pk, "readings": r.split()}
        for s, r in zip(bench.samples, GOOD, strict=True)
    ]
    api.post(f"{url}/readings", samples=samples, blank=BLANK.split(), fresh_cuvettes=True)
    Caller(lab.manager).post(f"{url}/approve", password=PASSWORD)
    assert bench.routine("20").statement == "(20.00 ± 0.70) %, P = 0.95"


def test_a_study_and_a_characterisation(lab):
    api, manager = Caller(lab.metrologist), Caller(lab.manager)
    started = api.post("studies", title="S", method=lab.method.pk, levels=[{"level": 62}])
    url = f"studies/{started['id']}"
    api.post(
        f"{url}/add-groups",
        groups=[{"name": "A", "purpose": "precision", "summary": {"s": 0.1, "dof": 9}}],
    )
    assert api.get(f"{url}/report").json()["levels"][0]["precision"]["limit"].startswith("0.277")
    api.post(f"{url}/adopt", figures=[{"limit": "0.3"}], reason="Rounded")
    version = manager.post(f"{url}/approve", password=PASSWORD)["version"]
    assert (
        api.post(f"method-versions/{version}/publish", reason="Validated")["status"] == "published"
    )

    meter = lab.instrument("ION", "ion meter", "14", "pX")
    work = api.post(
        "characterisations", instrument=meter.pk, valid_until="2099-01-01", equation=PUBLISHED
    )
    api.post(f"characterisations/{work['id']}/submit")
    manager.post(f"characterisations/{work['id']}/approve", password=PASSWORD)
    assert meter.certificate.statement.response


def test_an_import_a_lot_a_control_and_an_impact(lab):
    lab.titre(when="2025-03-18 08:00")
    analyst, metrologist, manager = map(Caller, (lab.analyst, lab.metrologist, lab.manager))
    upload = {"name": "a.csv", "content": base64.b64encode(CLEAN.encode()).decode()}
    assert [
        item["line"]
        for item in analyst.post("imports", method="total-iron", upload=upload)["items"]
    ] == LINES
    results = manager.get("results", status="submitted").json()["results"]
    manager.post("results/approve-all", results=[r["id"] for r in results], password=PASSWORD)
    lot = manager.post(
        "lots", code="L", parts=[{"sample": r["sample"], "mass": "1"} for r in results]
    )
    assert (
        manager.get(f"lots/{lot['id']}/means")
        .json()["means"][0]["statement"]
        .startswith("(63.58 ±")
    )

    finding = {"source": lab.titrant.reference, "erratum": {"strength": "1"}}
    assert (
        manager.post("nonconformities/impact", **finding)["results"][-1]["new"]
        == "(65.42 ± 0.32) %"
    )
    record = metrologist.post(
        "nonconformities", description="Evaporated", password=PASSWORD, **finding
    )
    assert manager.get(f"results/{results[0]['id']}").json()["review"]["holds"] == [record["hold"]]

    chart = {"method": "total-iron", "crm": lab.crm.pk}
    metrologist.post("control-limits", centre="62", sigma="0.1", basis="Set", **chart)
    assert analyst.post("charts/control-sample", **chart)["crm"] == lab.crm.pk
    assert analyst.get("charts/x", **chart).json() == {"points": []}
