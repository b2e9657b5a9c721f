"""A document stands while its results do, and while what it prints is still the records'."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labuncert.bench.models import Material, Result, Sample, Titre
from labuncert.bench.standing import Examiner, Finding, Severity
from labuncert.bench.standing.findings import stops_among, worst_first
from labuncert.core import audit
from labuncert.core.models import Laboratory, Record
from labuncert.documents.models import Document
from labuncert.verification import proof
from labuncert.verification.models import Verification

from ..models import Lot


@dataclass(frozen=True)
class DocumentExamination:
    document: Document
    findings: list[Finding]

    @property
    def concerns(self) -> list[Finding]:
        return stops_among(self.findings)

    @property
    def state(self) -> tuple[str, str]:
        return ("bad", _("Under review")) if self.concerns else self.document.state


def examine_document(document: Document) -> DocumentExamination:
    return examine_documents([document])[0]


def examine_documents(
    documents: Sequence[Document], laboratory: Laboratory | None = None
) -> list[DocumentExamination]:
    """One that is amended or withdrawn has no findings. A result's queries leave it alone."""
    valid = [item for item in documents if item.status == Document.Status.VALID]
    records = _Records(valid, laboratory)
    findings = {item: worst_first(records.findings(item)) for item in valid}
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
        self.results = Result.objects.select_related("sample__material").in_bulk(keys)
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
        results = [self.results[key] for key in _keys(document, Result)]
        yield from _check_decisions(document, results)
        printed = {sample["number"]: sample for sample in _printed_samples(document)}
        for sample in dict.fromkeys(result.sample for result in results):
            yield from _check_sample(document, sample, printed[sample.number])
        for lot in Lot.objects.filter(pk__in=_keys(document, Lot)):
            yield from _check_lot(document, lot)

    def _result_keys(self, document: Document) -> list[int]:
        """Those that it reports, or that served its verification as reference samples."""
        works = _keys(document, Verification)
        return [*_keys(document, Result), *(key for work in works for key in self.references[work])]


def _keys(document: Document, model: type[Record]) -> list[int]:
    named = (reference.partition(":") for reference in document.content["records"])
    return [int(key) for label, _colon, key in named if label == model._meta.label_lower]


def _printed_samples(document: Document) -> list[dict[str, Any]]:
    """A certificate lists samples, and a protocol lists results with their samples."""
    body = document.content["body"]
    if not _keys(document, Result):
        return []
    return list(body.get("samples") or (result["sample"] for result in body["results"]))


def _check_verifications(document: Document, laboratory: Laboratory) -> Iterator[Finding]:
    for work in Verification.objects.filter(pk__in=_keys(document, Verification)):
        for text in proof.concerns(work, laboratory):
            advice = _("Put that right, or withdraw the verification.")
            title = _("Means changed")
            yield Finding(Severity.STOP, "means-changed", title, f"{text} {advice}", work)


def _check_decisions(document: Document, results: Iterable[Result]) -> Iterator[Finding]:
    """The first release could print a decision that approval had not frozen."""
    printed = {
        line["number"]: (line.get("conformity") or {}).get("decision")
        for sample in _printed_samples(document)
        for line in sample.get("results", ())
    }
    for result in results:
        decision = judgement.decision if (judgement := result.judgement) else None
        if printed.get(result.number, decision) != decision:
            text = _("Its decision on %(result)s is not the one that was approved. Amend it.")
            text %= {"result": result}
            yield Finding(Severity.STOP, "decision-changed", _("Decision changed"), text, result)


def _check_sample(document: Document, sample: Sample, printed: dict[str, Any]) -> Iterator[Finding]:
    then, now = _then_and_now(document, sample)
    body = document.content["body"]
    # A protocol prints fewer of these than its content holds.
    details = ("description", "sampling", "sampled_at") if "samples" in body else ()
    fields = [name for name in (*details, "received_at") if printed[name]]
    changed = [name for name in fields if then.get(name) != now.get(name)]
    changed += ["code"] if printed["code"] != sample.code else []
    # The issuer may have named another customer on purpose.
    customers = then.get("customer", sample.customer), body.get("customer", sample.customer)
    if sample.customer.casefold() not in map(str.casefold, customers):
        changed.append("customer")
    yield from _report_changes(sample, then, changed, printed["material"])


def _check_lot(document: Document, lot: Lot) -> Iterator[Finding]:
    then, now = _then_and_now(document, lot)
    fields = ["code", "mass_unit", *(["description"] if then.get("description") else [])]
    changed = [name for name in fields if then.get(name) != now.get(name)]
    changed += ["parts"] if then and Lot(parts=then["parts"]).masses != lot.masses else []
    yield from _report_changes(lot, then, changed, document.content["body"]["lot"]["material"])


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
