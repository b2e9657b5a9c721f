import hashlib
import io
import json
import subprocess
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.db import connection

from labuncert.core.models import AuditEntry, ChainHead
from labuncert.core.records import audit, guards
from labuncert.documents.services import pdf_of, withdraw_document
from labuncert.documents.signing import check_key
from labuncert.quality.proof import self_check

from ..conftest import program
from ..reading import document_text, page_text


@pytest.fixture
def document(lab):
    lab.titre()
    return lab.certificate(lab.approved())


def by_raw_sql(statement, *parameters):
    """As someone who owns the database, and puts the triggers back afterwards."""
    connection.check_constraints()
    guards.remove(connection)
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
    connection.check_constraints()
    guards.install(connection)


def faults(*arguments):
    out = io.StringIO()
    with pytest.raises(CommandError):
        call_command("verify", *arguments, stdout=out)
    return "\n".join(line for line in out.getvalue().splitlines() if line.startswith("FAULT"))


def test_untouched_records_pass_on_the_page_and_at_the_command_line(lab, document):
    pdf_of(document)
    out = io.StringIO()
    call_command("verify", "--head", document.content["chain_head"], stdout=out)
    assert "Nothing has been altered. The head is in the chain." in out.getvalue()
    assert b"Nothing has been altered." in b"".join(lab.client("auditor").get("/proof/?head="))


def test_an_altered_reading_is_named_twice(document):
    portions = [
        {"readings": {"M": "0.5011", "Vs": "31.55"}},
        {"readings": {"M": "0.5012", "Vs": "31.40"}},
    ]
    by_raw_sql("UPDATE bench_result SET portions = %s", json.dumps(portions))
    text = faults()
    assert "-0001: It differs from the audit trail in: portions." in text
    assert "Its readings give [64.823" in text


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("DELETE FROM core_auditentry WHERE sequence = 5", "Audit entry 5 is missing"),
        ("UPDATE core_auditentry SET reason = 'x' WHERE sequence = 5", "has been altered"),
        ("DELETE FROM core_auditentry WHERE action = 'issued'", "It is not in the audit trail"),
        ("DELETE FROM bench_result_calibrations", "differs from the audit trail in: calibrations"),
        ("DELETE FROM verification_procedure", "Satmagan 135 analysers v1 has been deleted"),
        ("DELETE FROM documents_subject", "in: subjects"),
        ("UPDATE bench_result SET snapshot = '{}'", "It cannot be read"),
        (
            """UPDATE core_user SET roles = '["manager"]' WHERE username = 'analyst'""",
            "Test analyst: It differs",
        ),
    ],
)
def test_other_alterations_are_named(document, statement, named):
    by_raw_sql(statement)
    assert named in faults()


@pytest.mark.parametrize("with_its_hash", [False, True])
def test_a_swapped_pdf_is_named(document, with_its_hash):
    digest = pdf_of(document).sha256
    digest = hashlib.sha256(b"%PDF other").hexdigest() if with_its_hash else digest
    by_raw_sql("UPDATE core_attachment SET data = %s, sha256 = %s", b"%PDF other", digest)
    assert f"file {document.number}.pdf" in faults()


def test_only_a_printed_head_shows_a_chain_that_was_rewritten_whole(document):
    connection.check_constraints()
    guards.remove(connection)
    previous = "0" * 64
    for entry in AuditEntry.objects.all():
        entry.reason, entry.previous_hash = "rewritten", previous
        entry.hash = previous = audit.hash_of(entry)
        entry.save()
    ChainHead.objects.update(hash=previous)
    assert "trigger guard_bench_result_update is missing" in faults()
    by_raw_sql("SELECT 1")
    call_command("verify", stdout=io.StringIO())
    assert "does not hold this head" in faults("--head", document.content["chain_head"])


def test_the_check_page_is_public_and_says_little(lab, document, client):
    digest, url = pdf_of(document).sha256, f"/check/{document.token}/"
    page = page_text(client.get(url))
    assert all(text in page for text in (document.number, digest, "it is valid"))
    assert not any(text in page for text in ("64.77", "ORE-1", "Test manager"))
    withdraw_document(document=document, by=lab.manager, reason="secret reason")
    assert "has withdrawn" in page_text(client.get(url))
    assert "secret" not in client.get(url).text
    assert client.get(f"/check/{document.pk}/").status_code == 404


def test_a_pdf_is_pdf_a_3_with_its_data_and_its_check_address(lab, document, tmp_path):
    lab.configure(web_address="https://lab.example.org/")
    (path := tmp_path / "a.pdf").write_bytes(pdf_of(document).data)
    subprocess.run([program("pdfdetach"), "-saveall", "-o", tmp_path, path], check=True)
    data = json.loads((tmp_path / f"{document.number}.json").read_text())
    assert data["body"]["samples"][0]["results"][0]["reported"] == {"value": "64.77", "U": "0.32"}
    assert 'pdfaid:part="3"' in subprocess.check_output(["pdfinfo", "-meta", path], text=True)
    assert f"https://lab.example.org/check/{document.token}/" in subprocess.check_output(
        ["pdfinfo", "-url", path], text=True
    )


def test_pdfsig_accepts_a_signed_document(document, settings, tmp_path):
    key = rsa.generate_private_key(65537, 2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test laboratory")])
    dates = datetime(2020, 1, 1, tzinfo=UTC), datetime(2099, 1, 1, tzinfo=UTC)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates).sign(
        key, hashes.SHA256()
    )
    locked = serialization.BestAvailableEncryption(b"secret")
    (tmp_path / "key.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"k", key, certificate, None, locked)
    )
    settings.SIGNING_KEY, settings.SIGNING_PASSWORD = str(tmp_path / "key.p12"), "wrong"
    assert check_key()
    with pytest.raises(ValidationError, match="signing key"):
        pdf_of(document)
    settings.SIGNING_PASSWORD = "secret"
    (path := tmp_path / "a.pdf").write_bytes(pdf_of(document).data)
    said = subprocess.run(
        [program("pdfsig"), "-nocert", path], capture_output=True, text=True
    ).stdout
    assert all(
        text in said
        for text in ("Signature is Valid", "ETSI.CAdES.detached", "Total document signed")
    )


def test_software_validation_passes_and_would_show_a_wrong_figure(lab, monkeypatch):
    text = document_text(self_check.validate_software(by=lab.metrologist))
    assert all(part in text for part in ("Every figure agrees", "64.7716", "SciPy"))
    monkeypatch.setattr("labuncert.metrology.budget._LIMIT_FACTOR", 2.8)
    assert "Some figures do not agree" in document_text(
        self_check.validate_software(by=lab.metrologist)
    )


def test_the_trail_is_filtered(lab, document):
    query = {"record_type": "bench.result", "user": lab.manager.pk}
    assert [row.action for row in lab.client("auditor").get("/audit/", query).context["rows"]] == [
        "approved"
    ]
