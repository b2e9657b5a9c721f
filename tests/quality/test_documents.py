import re
import subprocess
import xml.etree.ElementTree as ET

import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.models import Sample
from labuncert.bench.services.results import correct_result
from labuncert.core.records import audit
from labuncert.documents import pdf
from labuncert.documents.models import Document, Rendition
from labuncert.documents.services import html_of, pdf_of, withdraw_document
from labuncert.quality.issuing.services import issue_protocol, issue_titre_protocol
from labuncert.quality.standing.watch import under_review

from ..conftest import program
from ..lab import at, fresh
from ..reading import document_text, page_text, pdf_pages, pdf_text


def test_a_certificate_has_the_contents_of_iso_17025_7_8(lab):
    lab.titre(when="2025-03-18 08:00")
    like = Sample(received_at=at("2025-03-18 07:30"), customer="Mine", customer_contact="2 Road")
    result = lab.approved(
        sample=lab.sample("FE-1", like=like, material="Ore"), when="2025-03-18 09:30"
    )
    head = str(audit.head())
    document = lab.certificate(result)
    text = document_text(document)
    for expected in (
        f"Test certificate № {document.number}", "Test laboratory", "1 Road", "Mine", "2 Road",
        "DSTU 8811.1", "FE-1", "Ore", "2025-03-18 07:30", "2025-03-18 09:30", "(64.77 ± 0.32) %",
        "k = 2.00, about 95 %", "only to the samples tested", "Tested as received", "Test manager",
        "Page 1 of 1", "End of the document", head,
    ):  # fmt: skip
        assert expected in text
    assert "DEMO" not in text


def test_protocols_have_readings_budgets_and_traceability(lab):
    titre = lab.titre()
    text = document_text(issue_protocol(results=[lab.approved()], by=lab.manager))
    for expected in (
        "31.50",
        "0.06245",
        "0.1444",
        "0.1600",
        "0.0103212",
        "407",
        "BAL-01",
        "CRM-62",
    ):
        assert expected in text
    assert "(0.010321 ± 0.000020) g/cm³" in document_text(
        issue_titre_protocol(titre=titre, by=lab.manager)
    )


def test_a_pending_document_is_rendered_once_from_its_frozen_content(lab):
    lab.titre()
    document = lab.certificate(lab.approved())
    lab.configure(name="Renamed")
    assert not Rendition.objects.exists()
    client = lab.client("auditor")
    first, second = (b"".join(client.get(f"/documents/{document.pk}/pdf/")) for _ in range(2))
    assert first == second
    assert "Test laboratory" in pdf_text(first)
    assert "Renamed" not in pdf_text(first)


def test_an_amendment_names_the_old_document_and_what_changed(lab):
    lab.titre()
    result = lab.approved()
    old = lab.certificate(result)
    stored = pdf_of(old).sha256
    entry = lab.entry("0.5 31.00", "0.5 31.00")
    [new] = lab.approve(
        correct_result(result=result, entry=entry, by=lab.analyst, reason="misread")
    )
    assert [item.document for item in under_review().examinations] == [old]
    data = {"results": [f"{new.pk}:{new.revision}"], "reason": "Misread burette", "revision": 1}
    lab.client("manager").post(f"/documents/{old.pk}/amend/", data)
    text = document_text(Document.objects.get(replaces=old))
    assert f"It replaces {old.number}" in text
    assert "Misread burette" in text
    assert "(64.77 ± 0.32) % (63.99 ± 0.32) %" in text
    assert (fresh(old).status, pdf_of(old).sha256) == ("amended", stored)
    assert not under_review().examinations


def test_a_withdrawn_document_cannot_be_amended(lab):
    lab.titre()
    result = lab.approved()
    document = withdraw_document(document=lab.certificate(result), by=lab.manager, reason="x")
    with pytest.raises(ValidationError, match="already"):
        lab.certificate(result, replaces=document, reason="y")


def test_every_glyph_can_be_copied(lab):
    name = "Масова частка H₂SO₄, мкг/дм³ ≤ ∞"
    lab.configure(name=name)
    lab.titre()
    data = bytes(pdf_of(lab.certificate(lab.approved(sample=lab.sample(name)))).data)
    # The head, the footer, and the table.
    assert pdf_text(data).replace(" ", "").count(name.replace(" ", "")) == 3
    fonts = subprocess.run([program("pdffonts"), "-"], input=data, capture_output=True).stdout
    assert {line.split()[0].split(b"+")[1][:8] for line in fonts.splitlines()[2:]} == {b"Document"}


@pytest.mark.standalone
def test_200_results_and_a_300_character_name_are_not_clipped(lab):
    lab.configure(name="W" * 300)
    lab.titre()
    results = [lab.result(sample=lab.sample("Ж" * 300)), *(lab.result() for _ in range(199))]
    data = bytes(pdf_of(lab.certificate(*lab.approve(*results))).data)
    pages = pdf_pages(data)
    assert sum(page.count("64.77 ± 0.32") for page in pages) == 200
    assert "".join(pages).count("Ж") == 300
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "64.77" not in page or "Mass fraction of total iron, %" in page
    boxes = subprocess.run(
        [program("pdftotext"), "-bbox", "-", "-"], input=data, capture_output=True
    )
    words = [word.attrib for word in ET.fromstring(boxes.stdout).iter() if "xMax" in word.attrib]
    assert max(float(word["xMax"]) for word in words) < 555  # A4 is 595 × 842 points
    assert max(float(word["yMax"]) for word in words) < 835


@pytest.mark.parametrize("code", ["=1+1", "<b>x</b>", '<img src="file:///x">'])
def test_a_samples_name_stays_text(lab, code):
    lab.titre()
    result = lab.approved(sample=lab.sample(code))
    document = lab.certificate(result)
    for url in ("/samples/", "/results/", "/documents/", result.get_absolute_url()):
        assert code in page_text(lab.client("auditor").get(url))
    assert code.replace(" ", "") in document_text(document).replace(" ", "")
    assert not re.search(r"<b>|<img src=\"file", html_of(document))


def test_the_renderer_loads_only_our_own_files(tmp_path):
    (sheet := tmp_path / "other.css").write_text("p::after { content: 'loaded' }")
    data = pdf.render_pdf(f'<link rel="stylesheet" href="{sheet.as_uri()}"><p>plain</p>', {})
    assert pdf_text(data) == "plain"


def test_without_pango_the_page_says_what_to_install(lab, monkeypatch):
    lab.titre()
    document = lab.certificate(lab.approved())
    monkeypatch.setattr(pdf, "_weasyprint", lambda: None)
    page = lab.client("manager").get(f"/documents/{document.pk}/pdf/", follow=True)
    assert "apt install libpango-1.0-0" in page_text(page)


def test_a_result_counts_as_certified_while_its_certificate_is_valid(lab):
    lab.titre()
    first, second = lab.approved(), lab.approved()
    issue_protocol(results=[second], by=lab.manager)
    certificate, client = lab.certificate(first), lab.client("manager")

    def not_yet():
        return client.get("/documents/issue/?show=new").context["rows"]

    assert not_yet() == [second]
    assert page_text(client.get("/documents/issue/")).count("On a certificate") == 1
    withdraw_document(document=certificate, by=lab.manager, reason="Wrong customer")
    assert not_yet() == [second, first]
