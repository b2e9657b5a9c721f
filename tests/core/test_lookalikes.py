"""K-101, k-101, and К-101 with a Cyrillic К; and Pelets for Pellets."""

import re

import pytest

from labuncert.bench.models import Material, Result, Sample
from labuncert.bench.services.samples import register_samples
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file

from ..api.calling import Caller
from ..lab import PASSWORD
from ..reading import page_text

CYRILLIC = "\N{CYRILLIC CAPITAL LETTER KA}-101"
SPELLINGS = ["K-101", "k-101", CYRILLIC]
BALANCE = {"kind": "balance", "name": "B", "serial_number": "2", "unit": "g", "range_max": "9"}
PERSON = {"full_name": "A", "roles": "analyst", "password1": PASSWORD, "password2": PASSWORD}


@pytest.mark.parametrize(
    ("role", "url", "form", "doubt"),
    [
        ("analyst", "/samples/new/", {"codes": "k-101"}, "looks like “K-101”"),
        ("analyst", "/samples/new/", {"codes": CYRILLIC}, "looks like “K-101”"),
        ("analyst", "/samples/new/", {"codes": "A-1\na-1"}, "looks like “A-1”"),
        ("analyst", "/samples/new/", {"codes": "A", "material_name": "Pelets"}, "Known: Pellets"),
        (
            "metrologist",
            "/instruments/new/",
            BALANCE | {"code": "bal-01", "range_min": "0"},
            "BAL-01",
        ),
        ("administrator", "/users/new/", PERSON | {"username": "Analyst"}, "looks like “analyst”"),
    ],
)
def test_a_page_asks_before_it_adds_one(lab, role, url, form, doubt):
    lab.sample("K-101", material="Pellets")
    client = lab.client(role)
    page = client.post(url, form)
    assert doubt in page_text(page)
    box = re.search(r'type="checkbox" name="(meant-\w+)"', page.text)[1]
    assert client.post(url, form | {"meant-0": "on"}).status_code == 200
    assert client.post(url, form | {box: "on"}).status_code == 302


def test_search_finds_every_spelling(lab):
    register_samples(codes=SPELLINGS, by=lab.analyst)
    client = lab.client("auditor")
    for typed in SPELLINGS:
        assert len(client.get("/samples/", {"q": typed}).context["rows"]) == 3
    assert len(client.get("/instruments/", {"q": "ВАL-01"}).context["rows"]) == 1


def load(lab, *codes):
    lines = [f"{code},2025-03-18 09:00,0.5,31.5" for code in codes for _portion in range(2)]
    text = "\n".join(["sample,measured_at,M,Vs", *lines])
    return import_file(importer_for("readings", lab.analyst, lab.method), "a.csv", text.encode())


def test_an_import_never_merges_them(lab):
    lab.titre(when="2025-03-18 08:00")
    for other in SPELLINGS[1:]:
        assert "looks like “K-101”" in load(lab, "K-101", other).faults[0].message
    register_samples(codes=SPELLINGS[:1], by=lab.analyst)
    for other in SPELLINGS[1:]:
        assert "looks like “K-101”" in load(lab, other).faults[0].message
    register_samples(codes=SPELLINGS[1:], by=lab.analyst)
    assert not load(lab, *SPELLINGS).faults
    assert [len(result.portions) for result in Result.objects.all()] == [2, 2, 2]


def test_the_worksheet_adds_neither_but_the_api_still_takes_a_new_material(lab):
    lab.titre()
    lab.sample("K-101", material="Pellets")
    row = {"p1-M": "0.5", "p1-Vs": "31.5", "save": 1, "analyst": lab.analyst.pk}
    for typed, doubt in (
        ({"code": CYRILLIC}, "looks like"),
        ({"code": "A", "material": "Pelets"}, "Known"),
    ):
        assert doubt in page_text(lab.client("analyst").post("/worksheet/total-iron/", row | typed))
    Caller(lab.analyst).post("samples", code="k-101", material="Sinter")
    assert (Sample.objects.count(), Material.objects.count()) == (2, 2)


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("crms", "code,name,lot,expires_on,component,value,unit,U,k", "n,1,2030-01-01,Fe,62,%,1,2"),
        (
            "instruments",
            "code,kind,name,serial_number,unit,range_min,range_max",
            "balance,n,1,g,0,9",
        ),
    ],
)
def test_a_registers_import_adds_no_lookalike(lab, kind, header, row):
    text = f"{header}\nK-101,{row}\n{CYRILLIC},{row}"
    outcome = import_file(importer_for(kind, lab.metrologist), "a.csv", text.encode())
    assert "looks like “K-101”" in outcome.faults[0].message
