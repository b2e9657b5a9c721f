import hashlib
import io
import json
import posixpath
import re
import zipfile
from datetime import date

import pytest
from django.core.files.base import ContentFile
from django.db import connection
from django.utils.html import strip_tags

from labuncert.bench.models import Hold, Result
from labuncert.documents.models import Document
from labuncert.documents.services import pdf_of
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.month.report import summary
from labuncert.registry.services import save_calibration

from ..api.calling import Caller
from ..chains.plant import Plant
from ..lab import at, expanded
from ..reading import document_text, page_text
from ..standing import test_authorisation, test_checks, test_proficiency
from ..standing.shift import BAD, GOOD, Shift, today
from ..studies import test_sampling
from . import test_corrective


@pytest.fixture
def shift(db, time_machine):
    time_machine.move_to(today("13:30").timestamp(), tick=False)
    return Shift()


class Pack:
    def __init__(self, lab, document):
        answer = lab.client("auditor").get(f"/documents/{document.pk}/pack/")
        with zipfile.ZipFile(io.BytesIO(b"".join(answer.streaming_content))) as archive:
            self.files = {name: archive.read(name) for name in archive.namelist()}
        self.index = self.text("index.html")

    def text(self, path):
        return " ".join(strip_tags(self.files[path].decode().partition("<body>")[2]).split())

    def page(self, record):
        return self.text(f"records/{record._meta.model_name}-{record.pk}.html")

    def __contains__(self, record):
        return f"records/{record._meta.model_name}-{record.pk}.html" in self.files


def attach(lab, name, data):
    certificate = lab.balance.calibrations.get()
    upload, by = ContentFile(data, name=name), lab.metrologist
    save_calibration(
        calibration=certificate,
        statement=certificate.statement,
        upload=upload,
        by=by,
        reason="Scan",
    )
    return certificate


def test_it_opens_offline_with_safe_names_and_true_checksums(shift):
    attach(shift, "..\\..\\Свідоцтво <1>.HTML", b"<script>alert(1)</script>")
    attach(shift, "scan.pdf", b"%PDF second")
    result, document = shift.certified("09:00", sample=shift.sample("<script>../x"))
    pack = Pack(shift, document)
    assert pack.files[f"{document.number}.pdf"] == bytes(pdf_of(document).data)
    uploads = {re.sub(r"\d+-", "", name, count=1) for name in pack.files if "files/" in name}
    assert uploads == {"files/1-html.bin", "files/scan.pdf"}
    sums = dict(
        line.split("  ")[::-1] for line in pack.files.pop("SHA256SUMS.txt").decode().splitlines()
    )
    assert sums == {name: hashlib.sha256(data).hexdigest() for name, data in pack.files.items()}
    for name, data in pack.files.items():
        assert re.fullmatch(r"(\w+/)?[\w-]+\.\w+", name, re.ASCII)
        for target in (
            re.findall(r'(?:href|src)="([^"#]+)', data.decode("latin-1"))
            if name.endswith("html")
            else ()
        ):
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
            assert path in (*pack.files, "SHA256SUMS.txt"), (name, target)
        assert b"<script" not in data or not name.endswith("html")
    for line in pack.files["audit-trail.jsonl"].decode().splitlines():
        entry = json.loads(line)
        digest = entry.pop("hash")
        text = json.dumps(entry, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        assert hashlib.sha256(text.encode()).hexdigest() == digest
    assert "Nothing has changed." in pack.page(result)
    for gap in ("no good control came before", "no authorisation on record", "CRM-62: no file"):
        assert gap in pack.index


def test_it_holds_what_bears_on_the_result_and_nothing_else(shift):
    shift.set_limits()
    granted, other = test_authorisation.grant(shift), shift.add_user("other", "analyst")
    unrelated = [test_authorisation.grant(shift, other), shift.control("07:00", GOOD)]
    controls, result = [shift.control("08:00", GOOD)], shift.measure("09:00")
    unrelated.append(shift.measure("09:00"))
    controls += [shift.control("10:00", BAD), shift.control("11:00", GOOD)]
    unrelated.append(shift.control("12:00", GOOD))
    hold = shift.lift()
    action = test_corrective.plan(shift, hold=hold)
    result = shift.correct(result, "31.50 31.52 31.51", exclude=[2])
    pack = Pack(shift, shift.certificate(shift.approve_because(result, "It boiled over")))
    titre = shift.shift_titre
    for record in (
        *controls,
        hold,
        action,
        granted,
        titre,
        titre.titrant,
        shift.crm,
        shift.burette,
    ):
        assert record in pack, record
    assert [record for record in unrelated if record in pack] == []
    assert "Control failed" in pack.page(controls[1])
    assert "It boiled over" in pack.index
    assert "no authorisation" not in pack.index
    assert "30.01" in pack.page(titre)
    assert all(text in pack.page(result) for text in ("31.52", "misread", "Uncertainty budget"))


def test_its_checks_run_from_good_to_good_around_the_titre_and_the_result(shift):
    plan = test_checks.schedule(shift)
    clocks = "04:00", "05:00", "07:00", "08:00", "08:30", "10:00", "11:00", "12:00"
    checks = {clock: test_checks.check(shift, plan, clock, "20") for clock in clocks[:5]}
    _result, document = shift.certified("09:00")
    for clock in clocks[5:]:
        checks[clock] = test_checks.check(shift, plan, clock, "20.1" if clock == "10:00" else "20")
    pack = Pack(shift, document)
    held = [clock for clock in clocks if checks[clock] in pack]
    assert held == ["05:00", "07:00", "08:30", "10:00", "11:00"]
    assert Hold.objects.get() in pack
    assert "Put on record after" in pack.page(checks["10:00"])
    assert "BUR-01: no intermediate check" in pack.index
    assert "BAL-01: no intermediate check" not in pack.index


def test_it_shows_a_certificate_as_it_was_used_and_what_changed_since(shift):
    _result, document = shift.certified("09:00")
    certificate = shift.mend(shift.burette, expanded("0.3", "cm³"), issuer="Another body")
    pack = Pack(shift, document)
    then, since = pack.page(certificate).split("What has changed since")
    assert ("0.026" in then, "Another body" in then, "Another body" in since) == (True, False, True)
    assert "Under review" in pack.index
    assert "mistyped" in pack.index
    assert "Altered outside" not in pack.index
    with connection.cursor() as cursor:
        cursor.execute("UPDATE registry_crm SET lot = '2'")
    assert "Altered outside labuncert: CRM-62" in Pack(shift, document).index


def test_a_lots_pack_has_its_source_results_curve_and_sampling_study(shift):
    point, plant = test_sampling.add_point(shift), Plant(shift)
    samples = [result.sample for result in test_sampling.duplicated(shift, point)[:3:2]]
    study, curve = test_sampling.approved(shift, point), plant.curve()
    moisture, _other = map(plant.moisture, samples)
    for sample in samples:
        plant.phosphorus(sample, "0.250", "0.252")
    shift.approve(*Result.objects.filter(status="submitted"))
    lot = test_sampling.lot_of(shift, *samples)
    first = issue_lot_certificate(lot=lot, by=shift.manager)
    second = issue_lot_certificate(lot=lot, by=shift.manager, replaces=first, reason="Address")
    pack = Pack(shift, first)
    assert all(record in pack for record in (lot, study, curve, plant.stock))
    assert moisture not in pack
    assert {name[:2] for name in pack.files if name.endswith(".pdf")} == {"LC", "SU"}
    assert f"{second.number}.pdf" in pack.files
    assert "<svg" in pack.files[f"records/titre-{curve.pk}.html"].decode()

    dry = Result.objects.get(sample=samples[0], method__code="total-iron-dry")
    assert moisture in Pack(shift, shift.certificate(dry))


def test_the_api_gives_it_to_those_who_may_read_the_audit_trail(shift):
    path = f"documents/{shift.certified('09:00')[1].pk}/pack"
    assert b"".join(Caller(shift.auditor).get(path)).startswith(b"PK")
    assert Caller(shift.analyst).get(path).status_code == 403


def test_a_year_is_the_input_to_a_management_review(shift, time_machine):
    shift.set_limits()
    shift.control("08:00", GOOD)
    shift.certified("09:00")
    test_proficiency.score(shift, test_proficiency.reported(shift, "PT"), assigned="64")
    shift.control("13:00", BAD)
    hold = Hold.objects.exclude(control=None).get()
    shift.control("13:10", GOOD)
    shift.lift(hold)
    done = test_corrective.complete(test_corrective.plan(shift, hold=hold))
    test_corrective.check(done, shift.manager)
    time_machine.move_to(at("2026-01-01 00:30").timestamp(), tick=False)
    shift.titre()
    shift.result()

    def inputs(year):
        review = summary(date(year, 7, 1), "year")["review"]
        return {item["clause"]: dict(item["facts"]) or item["lacking"] for item in review}

    review = inputs(2025)
    assert "".join(review) == "abcdefghijklmno"
    assert [key for key in review if review[key] == "The records hold nothing on this."] == [
        *"aegjm"
    ]
    assert review["h"]["Results"] == "2; the year before, 0"
    assert review["f"]["Nonconforming work"] == "NC-2025-0001"
    assert hold.number not in review["f"]["Holds with no corrective action"]
    assert review["k"]["Corrective actions that worked"] == done.number
    assert review["n"]["Control samples"] == "3"
    assert review["n"]["Holds after a failed control"] == hold.number
    assert review["n"]["Proficiency tests"] == "Calls for action: 1"

    client, query = shift.client("manager"), "?day=2025-07-01&period=year"
    assert "Internal audits" in page_text(client.get(f"/month/{query}"))
    client.post(f"/month/issue/{query}", {"language": "en"})
    report = Document.objects.get(subject="2025")
    assert "Input to the management review" in document_text(report)
    assert inputs(2026)["d"] == {"The input for the year before": report.number}
    assert inputs(2026)["h"]["Results"] == "1; the year before, 2"
