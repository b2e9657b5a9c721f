"""A document stands while its results do, and while what it prints is still the records'."""

import pytest

from labuncert.bench.models import Material, Sample, Specification
from labuncert.bench.services import materials
from labuncert.core.models import Laboratory
from labuncert.documents.models import Document
from labuncert.documents.services import html_of
from labuncert.quality.issuing import services as issuing
from labuncert.quality.lots.means import means
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.month.report import summary
from labuncert.quality.standing.documents import examine_document
from labuncert.registry.services import save_crm, withdraw_calibration
from labuncert.registry.statements import CertifiedValue

from ..api.calling import Caller
from ..lab import expanded, fresh
from ..methods.defining import as_shown
from ..reading import page_text
from ..verification.verifying import Bench
from .shift import BAD, DAY, GOOD, doubts, notes, refused, today


def specify(shift, material, lower):
    limits = Specification(material=materials.get_or_add_material(material, by=shift.manager))
    limits.method, limits.lower = shift.method, lower
    return materials.save_specification(specification=limits, by=shift.manager)


def ore(shift, code=None, material="Concentrate", **details):
    details = {"customer": "Steelworks", "customer_contact": "Gate 1"} | details
    return shift.sample(code, material=material, like=Sample(**details))


def lot_of(shift, *masses, material="Concentrate", **changes):
    results = shift.approve(*(shift.measure("09:00", sample=ore(shift)) for _mass in masses))
    lot = Lot(code="SHIP", material=Material.objects.get(name=material))
    parts = [(result.sample, mass) for result, mass in zip(results, masses, strict=True)]
    return save_lot(lot=lot, parts=parts, by=shift.manager), results


@pytest.mark.parametrize(
    ("change", "in_doubt"),
    [
        ({"code": "OTHER"}, True),
        ({"customer": "Another"}, True),
        ({"material": "Pellets"}, True),
        ({"material": ""}, True),
        ({"sampling": "Belt 3"}, True),
        ({"sampled_at": today("06:00")}, True),
        ({"customer": "STEELWORKS", "customer_contact": "Gate 2", "description": "Damp"}, False),
    ],
)
def test_a_changed_sample_puts_its_documents_under_review(shift, change, in_doubt):
    sample = ore(shift, sampling="Belt 2", sampled_at=today("07:00"))
    _result, document = shift.certified("09:00", sample=sample)
    assert not shift.is_under_review(document)
    shift.change_sample(sample, **change)
    assert shift.is_under_review(document) == in_doubt
    answer = Caller(shift.auditor).get(f"documents/{document.pk}").json()
    assert (answer["status"], len(answer["concerns"])) == ("valid", in_doubt)


def test_a_change_that_is_taken_back_or_amended_ends_the_review(shift):
    result, document = shift.certified("09:00", sample=ore(shift, "A"))
    shift.change_sample(result.sample, code="B")
    assert "Documents under review" in page_text(shift.client("manager").get("/"))
    shift.change_sample(result.sample, code="A")
    assert not shift.is_under_review(document)

    shift.change_sample(result.sample, customer="Another", customer_contact="")
    client, url = shift.client("manager"), f"/documents/{document.pk}/amend/"
    client.post(url, as_shown(client.get(url)) | {"reason": "Wrong customer"})
    amendment = Document.objects.get(replaces=document)
    body = amendment.content["body"]
    assert (body["customer"], body["customer_contact"]) == ("Another", "")
    assert not shift.is_under_review(amendment)


def test_a_withdrawn_result_or_titre_puts_every_kind_of_document_under_review(shift):
    lot, (result, _other) = lot_of(shift, "10", "20")
    documents = [
        shift.certificate(result),
        issuing.issue_protocol(results=[result], by=shift.manager),
        issuing.issue_lot_certificate(lot=lot, by=shift.manager),
        issuing.issue_titre_protocol(titre=shift.shift_titre, by=shift.manager),
    ]
    assert [*map(shift.is_under_review, documents)] == [False] * 4
    shift.withdraw(result)
    assert [*map(shift.is_under_review, documents)] == [True, True, True, False]
    shift.withdraw(shift.shift_titre)
    assert shift.is_under_review(documents[3])


def test_the_approved_decision_stays(shift):
    specify(shift, "Concentrate", "64")
    specify(shift, "Pellets", "66")
    result, _document = shift.certified("09:00", sample=ore(shift))
    shift.change_sample(result.sample, material="Pellets")
    assert (fresh(result).judgement.decision, doubts(result)) == ("pass", "query other-material")
    assert shift.approve(shift.correct(result))[0].judgement.decision == "fail"


def test_approval_freezes_the_lack_of_a_specification(shift):
    result, first = shift.certified("09:00", sample=ore(shift))
    specify(shift, "Concentrate", "66")
    [line] = shift.certificate(result).content["body"]["samples"][0]["results"]
    assert (line["conformity"], notes(result)) == (None, {"no-specification"})
    assert not shift.is_under_review(first)


def test_merging_or_renaming_a_material_is_only_a_note(shift):
    specify(shift, "Pelets", "64")
    pellets = specify(shift, "Pellets", "66").material
    result, document = shift.certified("09:00", sample=ore(shift, material="Pelets"))
    waiting = shift.measure("10:00", sample=ore(shift, material="Pelets"))
    url = f"/materials/{result.sample.material_id}/merge/"
    client = shift.client("manager")
    client.post(url, as_shown(client.get(url)) | {"into": pellets.pk, "reason": "A slip"})
    assert [fresh(item).judgement.decision for item in (result, waiting)] == ["pass", "fail"]
    assert (shift.is_under_review(document), doubts(result)) == (False, "")
    [note] = examine_document(document).findings
    assert note.text == "The material “Pelets” is now called “Pellets”."
    assert ore(shift, material="pelets").material == pellets
    with refused("has been merged"):
        merged = Material.objects.get(name="Pelets")
        materials.merge_material(material=fresh(pellets), into=merged, by=shift.manager, reason="x")


def test_another_customer_does_not_get_the_samples_contact(shift):
    [result] = shift.approve(shift.measure("09:00", sample=ore(shift)))
    other = shift.certificate(result, customer="Trader")
    same = shift.certificate(result, customer="steelworks")
    assert [item.content["body"]["customer_contact"] for item in (other, same)] == ["", "Gate 1"]
    assert not shift.is_under_review(other)


def test_a_lot_takes_neither_controls_nor_another_material(shift):
    lot, (result,) = lot_of(shift, "10")
    control, pellets = shift.control("10:00", GOOD).sample, ore(shift, material="Pellets")
    for sample, cause in ((control, "is a control sample"), (pellets, "is Pellets")):
        with refused(cause):
            save_lot(lot=fresh(lot), parts=[(sample, "1")], by=shift.manager, reason="x")
    shift.change_sample(result.sample, material="Pellets")
    assert "is Pellets" in means(fresh(lot))[0].obstacle
    with refused("is Pellets"):
        issuing.issue_lot_certificate(lot=fresh(lot), by=shift.manager)


def test_a_lot_has_one_certificate_which_follows_its_masses(charted):
    lot, results = lot_of(charted, "10", "20")
    limits = specify(charted, "Concentrate", "64")
    document, client = (
        issuing.issue_lot_certificate(lot=lot, by=charted.manager),
        charted.client("manager"),
    )
    assert "SHIP" in page_text(client.get(document.get_absolute_url()))
    assert client.get(f"/lots/{lot.pk}/certify/").url == f"/documents/{document.pk}/amend-lot/"
    with refused("Amend it instead"):
        issuing.issue_lot_certificate(lot=lot, by=charted.manager)

    limits.lower = "66"
    materials.save_specification(specification=limits, by=charted.manager, reason="New contract")
    for masses, in_doubt in ((("10.0", "20"), False), (("10", "25"), True), (("10", "20"), False)):
        parts = [(result.sample, mass) for result, mass in zip(results, masses, strict=True)]
        save_lot(lot=fresh(lot), parts=parts, by=charted.manager, reason="Weighed again")
        assert charted.is_under_review(document) == in_doubt

    charted.control("10:00", BAD)
    assert (means(fresh(lot))[0].value, charted.is_under_review(document)) == (None, True)
    with refused("on hold"):
        issuing.issue_lot_certificate(
            lot=fresh(lot), by=charted.manager, replaces=document, reason="x"
        )
    month = summary(DAY)
    assert (month["stopped"]["count"], month["materials"]) == (2, [])


@pytest.mark.parametrize(
    ("line", "outcome"),
    [
        ("WAGON 7 1 388", ("WAGON 7", "1388")),
        ("WAGON 7\t1\N{NO-BREAK SPACE}388,5", ("WAGON 7", "1388.5")),
        ("BIN; 1 388", ("BIN", "1388")),
        ("BIN 1; 388", ("BIN 1", "388")),
        ("BIN 1 388", "two ways"),
        ("WAGON 7 1 38", "is not a number"),
    ],
)
def test_a_mass_may_have_its_thousands_set_apart(shift, line, outcome):
    samples = {code: shift.sample(code).pk for code in ("WAGON 7", "BIN", "BIN 1")}
    page = shift.client("manager").post(
        "/lots/new/", {"code": "L", "mass_unit": "t", "parts": line}
    )
    if isinstance(outcome, str):
        assert outcome in page_text(page)
    else:
        assert Lot.objects.get().parts == [[samples[outcome[0]], outcome[1]]]


def test_the_page_asks_for_the_laboratorys_addresses_and_the_api_invents_none(shift):
    shift.configure(address="")
    [result] = shift.approve(shift.measure("09:00"))
    bare = html_of(shift.certificate(result), "http://127.0.0.1:8000/")
    assert ("address above" in bare, "/check/" in bare) == (False, False)

    client = shift.client("manager")
    form = {"kind": "test-certificate", "results": f"{result.pk}:{result.revision}"}
    assert "The laboratory's address" in page_text(client.post("/documents/issue/", form))
    client.post(
        "/documents/issue/", form | {"address": "2 Road", "web_address": "https://lab.test"}
    )
    full = html_of(Document.objects.first())
    assert all(text in full for text in ("2 Road", "address above", "https://lab.test/check/"))
    assert Laboratory.load().address == "2 Road"
    assert 'name="address"' not in client.get("/documents/issue/").text


@pytest.mark.parametrize("cause", ["CRM", "meter", "means"])
def test_a_verifications_documents_follow_its_means(shift, cause):
    bench, by = Bench(shift), shift.metrologist
    spare = shift.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    bench.start()
    bench.conditions()
    bench.do("means", means=[bench.crm, spare])
    for count in (4, 3, 1):
        bench.do("checklist", answers=[True] * count)
    bench.read()
    bench.approve()
    documents = Document.objects.all()
    assert [*map(shift.is_under_review, documents)] == [False, False]
    if cause == "CRM":
        value = CertifiedValue.read(bench.crm.values[0] | {"value": "26.7"})
        save_crm(crm=bench.crm, values=[value], by=by, reason="transposed")
    else:
        certificate = (bench.meter if cause == "meter" else spare).calibrations.get()
        withdraw_calibration(calibration=certificate, by=by, reason="forged")
    assert [*map(shift.is_under_review, documents)] == [True, True]


def test_the_page_asks_before_a_lot_blends_materials(shift):
    ore(shift, "A"), ore(shift, "B", "Pellets")
    data = {"code": "L", "mass_unit": "t", "parts": "A 10\nB 20"}
    page = page_text(shift.client("manager").post("/lots/new/", data))
    assert "a blend: Concentrate, Pellets" in page
    assert not Lot.objects.exists()


def test_tested_as_received_is_a_statement_that_later_sampling_contradicts(shift):
    result, certificate = shift.certified("09:00", sample=ore(shift))
    protocol = issuing.issue_protocol(results=[result], by=shift.manager)
    shift.change_sample(result.sample, sampling="Belt 3, by the laboratory")
    assert [*map(shift.is_under_review, (certificate, protocol))] == [True, False]
