"""How a certificate is laid out, and in which languages. All readings are simulated."""

import json
import lzma
import re
import sqlite3
import subprocess
from contextlib import closing
from datetime import timedelta

import pytest
from django.utils import timezone, translation

from labuncert.bench.models import Result, Sample
from labuncert.core.templatetags.unit_symbols import local_units, unit_symbol, with_unit_symbols
from labuncert.documents.models import Document
from labuncert.documents.services import html_of, pdf_of
from labuncert.quality.issuing.layout import Layout
from labuncert.quality.issuing.services import issue_lot_certificate, issue_protocol

from ..api.calling import Caller
from ..chains.plant import XRF
from ..conftest import program
from ..lab import fresh
from ..reading import document_text, pdf_pages
from ..standing.shift import refused
from ..standing.test_customers import change
from ..verification.test_proof import FIRST_RELEASE
from .test_bodies import validate
from .test_conformity import specify
from .test_dry_lots import cargo

# 62.0 %, which fails a lower limit of 64.
LOW = "0.5000 30.00", "0.5002 30.10"


def pages_of(document):
    return pdf_pages(bytes(pdf_of(document).data))


def rounds(lab, count):
    """Samples that differ in their times, as a shift's do."""
    for n in range(count):
        at = timezone.now() - timedelta(hours=n + 2)
        like = Sample(sampled_at=at, received_at=at + timedelta(minutes=15), sampling="Belt 3")
        like.customer, like.customer_contact = "Steelworks", "Gate 1, 2 Harbour Road"
        like.description = f"Bag {n}"
        yield lab.sample(f"CONVEYOR-3-{n:04}", material="Ore", like=like)


@pytest.mark.parametrize("language", ["en", "uk", "ru"])
def test_ten_samples_with_one_test_fit_on_a_page(lab, language):
    lab.configure(web_address="https://lab.example", contact="lab@example.com", is_demo=True)
    lab.titre()
    specify(lab, lower="64")
    failing, *others = rounds(lab, 10)
    results = [lab.result(*LOW, sample=failing), *(lab.result(sample=item) for item in others)]
    results = lab.approve(*results)
    with translation.override(language):
        (page,) = pages_of(lab.certificate(*results))
    for result in results:
        assert all(text in page for text in (result.number, result.sample.number))
    assert page.count("k = 2") == 1


def test_a_failure_is_at_the_top_on_every_page_and_black_in_a_photocopy(lab):
    lab.titre()
    specify(lab, lower="64")
    good, bad = (lab.approved(*rows, sample=lab.sample(material="Ore")) for rows in ((), LOW))

    def solid_black_rows(document):
        command = [program("pdftoppm"), "-gray", "-r", "20", "-l", "1", "-"]
        picture = subprocess.run(command, input=bytes(pdf_of(document).data), capture_output=True)
        width = int(picture.stdout.split()[1])
        return sum(map(len, re.findall(rb"[\0-\x10]{20,}", picture.stdout))) / width

    sound, failing = lab.certificate(good), lab.certificate(good, bad)
    assert "Out of specification" not in document_text(sound)
    text = document_text(failing)
    assert text.count("✗ Out of specification") == 2
    assert text.index(f"iron · Fail: {bad.sample.code}") < text.index("Customer")
    assert (solid_black_rows(sound), solid_black_rows(failing) > 1) == (0, True)


@pytest.mark.parametrize(("count", "widths"), [(1, [1]), (4, [7, 6])])
def test_many_components_print_whole_with_each_note_once(lab, plant, count, widths):
    plant.validate_xrf()
    lab.titre()
    for sample in rounds(lab, count):
        lab.result(sample=sample)
        plant.xrf(sample, **XRF, P="0.03")
        plant.sieve(sample)
    results = lab.approve(*Result.objects.all())
    document = lab.certificate(*results)
    assert [len(table.columns) for table in Layout(document.content["body"]).tables] == widths
    text = document_text(document)
    assert all(result.number in text for result in results)
    # SiO₂ is 5.20 with U of 4 % of that, and sulfur is below its limit.
    assert (text.count("5.20 ± 0.21"), text.count("< 0.01")) == (count, count)
    assert text.count("± U from the method's validation, k") == 1


def test_a_note_on_one_result_is_marked_on_that_one(lab):
    lab.titre()
    results = lab.approve(lab.result(), lab.result(remarks="The flask was cracked"))
    text = document_text(lab.certificate(*results))
    assert text.count("(64.77 ± 0.32) % [3]") == 1
    assert text.index(results[1].number) < text.index("% [3]") < text.index("[3] The flask was")


def test_a_customers_two_languages_are_the_default_and_an_amendment_keeps_them(lab):
    lab.titre()
    specify(lab, lower="64")
    change(lab, "Steelworks", language="en", second_language="uk")
    result, api = lab.approved(sample=next(rounds(lab, 1))), Caller(lab.manager)
    first = api.post("documents", results=[result.pk])
    second = api.post(
        f"documents/{first['id']}/amend", results=[result.pk], reason="x", remarks="R"
    )
    assert (second["language"], second["second_language"]) == ("en", "uk")
    document = Document.objects.get(pk=second["id"])
    validate(document.kind, document.content)
    bodies = second["content"]["body"], second["content"]["translation"]["body"]
    assert [[item["what"] for item in body["changes"]] for body in bodies] == [
        ["Remarks"],
        ["Примітки"],
    ]
    text = document_text(document)
    for expected in (
        "Test certificate / Сертифікат випробувань", "Mass fraction of total iron", "Масова частка",
        "Специфікація ≥ 64 %", "ILAC G8): результат", "k = 2,00",
    ):  # fmt: skip
        assert expected in text
    assert (text.count("64.77"), "64,77" in text, text.count("Steelworks")) == (1, False, 1)
    assert api.post("documents", results=[result.pk], language="ru")["second_language"] == ""
    assert api.post("documents", results=[result.pk], kind="protocol")["second_language"] == ""
    with refused("needs another one"):
        change(lab, "Steelworks", language="uk")


def test_the_page_offers_any_two_languages_for_a_certificate_only(lab):
    lab.titre()
    result, client = lab.approved(), lab.client("manager")
    form = {"language": "ru+uk", "results": f"{result.pk}:{result.revision}"}
    assert (
        "Only a certificate" in client.post("/documents/issue/", form | {"kind": "protocol"}).text
    )
    client.post("/documents/issue/", form | {"kind": "test-certificate"})
    assert [(item.language, item.second_language) for item in Document.objects.all()] == [
        ("ru", "uk")
    ]


def test_a_lots_tonnes_are_in_the_documents_language_and_stored_as_they_were(lab, plant):
    lot = cargo(lab, plant, weighing="0.5")
    with translation.override("uk"):
        document = issue_lot_certificate(lot=lot, by=lab.manager, second_language="en")
    text = document_text(document)
    assert all(part in text for part in ("(1500,0 ± 7,5) т", "(1370,0 ± ", "Dry mass", "1000 т"))
    assert not re.search(r"[\d)] t\b", text)
    assert document.content["body"]["lot"]["masses"][0]["statement"] == "(1500,0 ± 7,5) t"


def test_a_protocols_units_are_in_its_language_and_pages_keep_theirs(lab):
    titre = lab.titre()
    result = lab.approved(remarks="Bag 5 g")
    with translation.override("ru"):
        document = issue_protocol(results=[result], by=lab.manager)
        assert fresh(titre).statement.endswith("g/cm³")
    text = document_text(document)
    assert all(part in text for part in ("0,000020) г/см³", "U = 0,17 мг", "Bag 5 g"))
    assert re.findall(r"\b(?:cm³|mg|g)\b", text) == ["g"]


@pytest.mark.parametrize(
    ("unit", "printed"),
    [
        ("cm³", "см³"), ("mg/dm³", "мг/дм³"), ("t", "т"), ("µg", "мкг"), ("%", "%"),
        ("mol/(kg·K)", "моль/(кг·К)"), ("mV/°C", "мВ/°C"),
        ("ppm", "ppm"), ("g/lb", "g/lb"), ("мл", "мл"),
    ],
)  # fmt: skip
def test_unit_symbols(unit, printed):
    with translation.override("uk"), local_units():
        assert unit_symbol(unit) == printed
        assert (
            with_unit_symbols(f"(1 ± 2) {unit}; (3 {unit})") == f"(1 ± 2) {printed}; (3 {printed})"
        )
        assert with_unit_symbols(f"5 {unit}", only=["mm"]) == f"5 {unit}"


def test_the_first_releases_documents_still_print_every_figure(lab, tmp_path):
    (path := tmp_path / "first").write_bytes(lzma.decompress(FIRST_RELEASE.read_bytes()))
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT kind, content FROM documents_document WHERE kind LIKE '%-certificate'"
        stored = [(kind, json.loads(text)) for kind, text in database.execute(query)]
    checked = 0
    for kind, content in stored:
        html = html_of(Document(kind=kind, content=content, language="en", token="t"))
        for sample in content["body"].get("samples", ()):
            for result in sample["results"]:
                assert all(text in html for text in (result["reported"]["value"], result["number"]))
                checked += 1
    assert checked > 10
