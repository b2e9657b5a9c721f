"""A document stands while its results do, and while what it prints is still the records'."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.bench.customers import goes_by
from labuncert.bench.models import Customer, Material, Result, Sample, Titre
from labuncert.bench.models.names import name_key
from labuncert.bench.standing import Examiner, Finding, Severity
from labuncert.bench.standing.findings import stops_among, worst_first
from labuncert.core.models import Laboratory, Record
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.studies.kinds import SAMPLING
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling.standing import Review
from labuncert.verification import proof
from labuncert.verification.models import Verification

from ..issuing.bodies import CertificateBody, LotCertificateBody, ProtocolBody, SampleDetails
from ..models import Lot

_Certificate = CertificateBody | LotCertificateBody


@dataclass(frozen=True)
class DocumentExamination:
    """An issued document, and the findings against it today, the worst first."""

    document: Document
    findings: list[Finding]

    @property
    def concerns(self) -> list[Finding]:
        """The Stops that put the document under review."""
        return stops_among(self.findings)

    @property
    def state(self) -> tuple[str, str]:
        return ("bad", _("Under review")) if self.concerns else self.document.state


def examine_document(document: Document) -> DocumentExamination:
    """Examine one document against today's records."""
    return examine_documents([document])[0]


def examine_documents(
    documents: Sequence[Document], laboratory: Laboratory | None = None
) -> list[DocumentExamination]:
    """Examine documents together against today's records, and keep their order.

    One that is amended or withdrawn has no findings. A result's queries leave it alone.
    """
    valid = [item for item in documents if item.status == Document.Status.VALID]
    records = _Records(valid, laboratory)
    findings = {item: worst_first(dict.fromkeys(records.findings(item))) for item in valid}
    return [DocumentExamination(item, findings.get(item, [])) for item in documents]


class _Records:
    """What some documents report, read together."""

    def __init__(self, documents: Sequence[Document], laboratory: Laboratory | None) -> None:
        works = {key for item in documents for key in _keys(item, Verification)}
        self.references: dict[int, list[int]] = defaultdict(list)
        links = Verification.results.through.objects.filter(verification__in=works)
        for work, result in links.values_list("verification", "result"):
            self.references[work].append(result)
        keys = {key for item in documents for key in self._result_keys(item)}
        self.results = Result.objects.select_related(
            "sample__material", "sample__customer_record"
        ).in_bulk(keys)
        self.examiner = Examiner(self.results.values(), laboratory)

    def findings(self, document: Document) -> Iterator[Finding]:
        stops = [
            replace(stop, text=f"{result} ({result.sample}): {stop.text}")
            for result in (self.results[key] for key in self._result_keys(document))
            for stop in self.examiner.examine(result).stops
        ]
        # A stopped reference result would be named twice.
        yield from stops or _check_verifications(document, self.examiner.records.laboratory)
        for key in _keys(document, Titre):
            titre = self.examiner.records.titre(key)
            for stop in stops_among(self.examiner.examine_titre(titre)):
                yield replace(stop, text=f"{titre}: {stop.text}")
        if results := [self.results[key] for key in _keys(document, Result)]:
            yield from _check_printed_results(document, results)
        for lot in Lot.objects.filter(pk__in=_keys(document, Lot)):
            yield from _check_lot(document, lot)
        for key in _keys(document, SamplingStudy):
            review = self.examiner.once(_review_of, key)
            yield from review.findings(is_its_report=document.kind == SAMPLING.code)

    def _result_keys(self, document: Document) -> list[int]:
        """Those that it reports, or that served its verification as reference samples."""
        works = _keys(document, Verification)
        return [*_keys(document, Result), *(key for work in works for key in self.references[work])]


def _review_of(study: int) -> Review:
    return Review(SamplingStudy.objects.get(pk=study))


def _keys(document: Document, model: type[Record]) -> list[int]:
    named = (reference.partition(":") for reference in document.content["records"])
    return [int(key) for label, _colon, key in named if label == model._meta.label_lower]


def _check_printed_results(document: Document, results: Sequence[Result]) -> Iterator[Finding]:
    """Compare the decisions and samples that a certificate or protocol prints with the records."""
    body = document.content["body"]
    certificate: _Certificate | None = body if "samples" in body else None
    samples: Sequence[SampleDetails]
    if certificate:
        samples = certificate["samples"]
        yield from _check_decisions(certificate, results)
    else:
        protocol: ProtocolBody = body
        samples = [result["sample"] for result in protocol["results"]]
    printed = {sample["number"]: sample for sample in samples}
    for sample in dict.fromkeys(result.sample for result in results):
        yield from _check_sample(document, sample, printed[sample.number], certificate)


def _check_verifications(document: Document, laboratory: Laboratory) -> Iterator[Finding]:
    for work in Verification.objects.filter(pk__in=_keys(document, Verification)):
        for text in proof.concerns(work, laboratory):
            advice = _("Put that right, or withdraw the verification.")
            title = _("Means changed")
            yield Finding(Severity.STOP, "means-changed", title, f"{text} {advice}", work)


def _check_decisions(body: _Certificate, results: Iterable[Result]) -> Iterator[Finding]:
    """The first release could print a decision that approval had not frozen."""
    printed = {
        line["number"]: line["conformity"].get("decision") if line["conformity"] else None
        for sample in body["samples"]
        for line in sample["results"]
    }
    for result in results:
        decision = judgement.decision if (judgement := result.judgement) else None
        if printed.get(result.number, decision) != decision:
            text = _("Its decision on %(result)s is not the one that was approved. Amend it.")
            text %= {"result": result}
            yield Finding(Severity.STOP, "decision-changed", _("Decision changed"), text, result)


def _check_sample(
    document: Document, sample: Sample, printed: SampleDetails, certificate: _Certificate | None
) -> Iterator[Finding]:
    """`then` is the record at issue, `now` is today's, and `printed` is the document's own copy."""
    then, now = _then_and_now(document, sample)
    details = _printed_details(printed, certificate)
    changed = [name for name in details if then.get(name) != now.get(name)]
    changed += ["code"] if printed["code"] != sample.code else []
    customer, addressee = sample.customer_record, certificate["customer"] if certificate else None
    if addressee and customer and goes_by(customer, addressee):
        yield from _note_new_name(customer, addressee)
    # The issuer may have named another customer on purpose. So the sample's is no surprise if it
    # is either the one that it had then, or the one that is printed.
    elif addressee is not None and not (_had(customer, then) or goes_by(customer, addressee)):
        changed.append("customer")
    yield from _report_changes(sample, then, changed, printed["material"])


def _had(customer: Customer | None, then: dict[str, Any]) -> bool:
    """Whether a sample's content at issue has that customer. Older content has only a name."""
    if key := then.get("customer_record"):
        return Customer.objects.get(pk=key).successor == customer
    return not then or goes_by(customer, then["customer"])


def _note_new_name(customer: Customer, printed: str) -> Iterator[Finding]:
    if name_key(customer.name) != name_key(printed):
        text = _("The customer “%(old)s” is now called “%(new)s”.")
        text %= {"old": printed, "new": customer}
        yield Finding(Severity.NOTE, "customer-renamed", _("Customer renamed"), text, customer)


def _printed_details(printed: SampleDetails, certificate: _Certificate | None) -> list[str]:
    """The sample's fields about which the document states something."""
    if certificate is None:
        return ["received_at"] if printed["received_at"] else []
    stated = [name for name in ("description", "sampled_at", "received_at") if printed.get(name)]
    # With no sampling on record, a certificate states "Tested as received".
    return [*stated, "sampling"]


def _check_lot(document: Document, lot: Lot) -> Iterator[Finding]:
    then, now = _then_and_now(document, lot)
    stated = [name for name in ("description", "weighing_uncertainty") if then.get(name)]
    fields = ["code", "mass_unit", *stated]
    changed = [name for name in fields if then.get(name) != now.get(name)]
    changed += ["parts"] if then and Lot(parts=then["parts"]).masses != lot.masses else []
    body: LotCertificateBody = document.content["body"]
    if body["lot"].get("includes_sampling", False) != lot.include_sampling:
        changed.append("include_sampling")
    if then.get("customer") != now.get("customer"):
        was = Customer.objects.filter(pk=then.get("customer") or 0).first()
        same = was and lot.customer and was.successor == lot.customer.successor
        changed += [] if same or goes_by(lot.buyer, body["customer"]) else ["customer"]
    yield from _report_changes(lot, then, changed, body["lot"]["material"])


def _report_changes(
    record: Sample | Lot, then: dict[str, Any], changed: list[str], printed: str
) -> Iterator[Finding]:
    """One finding for the `changed` fields and the material. Another name for that is a note."""
    material = record.material and record.material.successor
    key = then.get("material", record.material_id)
    earlier = (
        record.material
        if key == record.material_id
        else Material.objects.filter(pk=key or 0).first()
    )
    if (earlier and earlier.successor) != material:
        changed = [*changed, "material"]
    elif material and material.name != printed:
        text = _("The material “%(old)s” is now called “%(new)s”.") % {
            "old": printed,
            "new": material,
        }
        yield Finding(Severity.NOTE, "material-renamed", _("Material renamed"), text, material)
    if changed:
        names = (getattr(record._meta.get_field(name), "verbose_name", name) for name in changed)
        text = _("%(kind)s %(record)s has changed since, in: %(fields)s. Amend the document.") % {
            "kind": capfirst(record._meta.verbose_name),
            "record": record,
            "fields": ", ".join(map(str, names)),
        }
        code = "lot-changed" if isinstance(record, Lot) else "sample-changed"
        yield Finding(Severity.STOP, code, _("Details changed"), text, record)


def _then_and_now(document: Document, record: Record) -> tuple[dict[str, Any], dict[str, Any]]:
    """The record's audited content at issue and today. Both are empty if it was never changed."""
    entry = None
    if record.revision > 1:
        entry = audit.entries(record).filter(sequence__lte=document.sequence).last()
    if entry is None:
        return {}, {}
    return json.loads(entry.content), json.loads(audit.canonical(audit.content_of(record)))
