"""The shift's sample holds 62 · 31.51/30 = 65.12 %, with U near 0.33."""

import pytest

from labuncert.bench.customers import wrongly_linked
from labuncert.bench.models import Customer, Material, Sample, Specification
from labuncert.bench.services import customers, materials
from labuncert.bench.standing import examine
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.quality.standing.documents import examine_document

from ..api.calling import Caller
from ..lab import fresh
from ..methods.defining import as_shown
from ..reading import page_text
from .shift import doubts, notes, refused
from .test_documents import specify


def sold(shift, customer="Steelworks", **details):
    return shift.sample(material="Concentrate", like=Sample(customer=customer, **details))


def change(shift, name, contacts=None, **fields):
    customer = Customer.named(name) or Customer(name=name)
    vars(customer).update({key.removeprefix("new_"): value for key, value in fields.items()})
    return customers.save_customer(
        customer=customer, contacts=contacts, by=shift.manager, reason="agreed"
    )


def agree(shift, name="Steelworks", lower="66", material="Concentrate"):
    limits = Specification(
        material=materials.get_or_add_material(material, by=shift.manager),
        customer=customers.get_or_add_customer(name, by=shift.manager),
        method=shift.method,
        lower=lower,
    )
    return materials.save_specification(specification=limits, by=shift.manager)


def merge(shift, name, into):
    return customers.merge_customer(
        customer=Customer.named(name), into=Customer.named(into), by=shift.manager, reason="one"
    )


def decision(result):
    return fresh(result).judgement.decision


def test_a_customers_limits_and_rule_come_first_and_approval_freezes_them(shift):
    specify(shift, "Concentrate", "65")
    limits = agree(shift)
    change(shift, "Trader", rule="simple")
    own, ruled, other = (
        shift.measure("09:00", sample=sold(shift, name)) for name in (" STEELWORKS", "Trader", "")
    )
    assert [decision(r) for r in (own, ruled, other)] == ["fail", "pass", "conditional pass"]
    shift.approve(own)
    limits.lower = "60"
    materials.save_specification(specification=limits, by=shift.manager, reason="new contract")
    assert (decision(own), doubts(own)) == ("fail", "")


def test_one_customers_decision_never_goes_silently_to_another(shift):
    agree(shift, lower="60")
    result, certificate = shift.certified("09:00", sample=sold(shift))
    with refused("judged by the contract with Steelworks"):
        shift.certificate(result, customer="Trader")
    shift.change_sample(result.sample, customer="Trader")
    assert doubts(result) == "query other-customer"
    assert shift.is_under_review(certificate)
    body = shift.certificate(result, reasons={str(result.pk): "Resold"}).content["body"]
    assert "agreed with another customer" in body["samples"][0]["results"][0]["notes"][0]


def test_a_contract_that_came_after_approval_is_said_not_to_apply(shift):
    specify(shift, "Concentrate", "60")
    [result] = shift.approve(shift.measure("09:00", sample=sold(shift)))
    agree(shift)
    assert (decision(result), notes(result)) == ("pass", {"contract-not-applied"})


def test_renaming_or_merging_is_a_note_and_keeps_the_contract(shift):
    agree(shift, material="Concentrat")
    sample = shift.sample(material="Concentrat", like=Sample(customer="Steelworks"))
    result, certificate = shift.certified("09:00", sample=sample)
    change(shift, "Steelworks", new_name="Steel works")
    change(shift, "Steel group")
    for _step in range(2):
        codes = [finding.code for finding in examine_document(fresh(certificate)).findings]
        assert (codes, shift.is_under_review(certificate)) == (["customer-renamed"], False)
        if Customer.named("Steel works").name == "Steel works":
            merge(shift, "Steel works", "Steel group")
    assert not examine(fresh(result)).doubts
    assert fresh(sample).customer == "Steelworks"

    later = sold(shift)
    materials.merge_material(
        material=Material.named("Concentrat"), into=later.material, by=shift.manager, reason="x"
    )
    assert later.customer_record.name == "Steel group"
    assert decision(shift.measure("09:30", sample=later)) == "fail"


def test_the_upgrade_makes_customers_and_leaves_samples_and_documents_alone(shift, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Sample, "unaudited", ("customer_record",))
        earlier_release.setattr(
            "labuncert.bench.services.samples.get_or_add_customer", lambda name, by: None
        )
        spelt = ("STEEL  works", "Steel works", "Steel works ", "Mine", " ")
        samples = [sold(shift, name, customer_contact=f"Gate {len(name)}") for name in spelt]
        _result, certificate = shift.certified("09:00", sample=samples[0])
    for _twice in range(2):
        customers.adopt_typed_customers()
    steel = Customer.named("steel works")
    assert [item.name for item in Customer.objects.all()] == ["Mine", "Steel works"]
    assert [contact["name"] for contact in steel.contacts] == ["Gate 12", "Gate 11"]
    assert [(s.customer, s.revision) for s in steel.samples.order_by("pk")] == [
        (name, 1) for name in spelt[:3]
    ]
    assert not [item for item in verify() if isinstance(item, Fault)]
    shift.change_sample(samples[0], description="Damp")
    assert not shift.is_under_review(certificate)
    assert audit.entries(steel).get().user is None

    Sample.objects.filter(pk=samples[3].pk).update(customer_record=steel)
    assert list(wrongly_linked()) == [samples[3]]


def test_a_page_asks_before_adding_a_customer_and_the_api_does_not(shift):
    sold(shift)
    form = {"codes": "NEW", "customer": "Stelworks"}
    page = page_text(shift.client("analyst").post("/samples/new/", form))
    assert "“Stelworks” is a new customer" in page
    assert "Known: Steelworks" in page
    sample = Caller(shift.analyst).post("samples", code="NEW", customer="Mine")
    assert (sample["customer"], sample["customer_record"]) == ("Mine", Customer.named("mine").pk)


@pytest.mark.parametrize("through", ["page", "api"])
def test_issuing_defaults_to_the_customers_language_and_contact(shift, through):
    change(shift, "Steelworks", [{"name": "Gate 1", "email": "lab@example.com"}], language="uk")
    [result] = shift.approve(shift.measure("09:00", sample=sold(shift, "steelworks")))
    if through == "api":
        Caller(shift.manager).post("documents", results=[result.pk])
    else:
        client, url = shift.client("manager"), f"/documents/issue/?result={result.pk}"
        client.post(url, as_shown(client.get(url)))
    document = Document.objects.get()
    body = document.content["body"]
    assert (document.language, body["customer"], body["customer_contact"]) == (
        "uk",
        "Steelworks",
        "Gate 1, lab@example.com",
    )


def test_a_customer_named_only_at_issue_is_told_that_its_contract_was_not_applied(shift):
    specify(shift, "Concentrate", "64")
    agree(shift)
    [result] = shift.approve(shift.measure("09:00", sample=shift.sample(material="Concentrate")))
    for name, is_told in (("Steelworks", True), ("Mill", False)):
        [sample] = shift.certificate(result, customer=name).content["body"]["samples"]
        assert ("not the contract" in str(sample["results"][0]["notes"])) == is_told
