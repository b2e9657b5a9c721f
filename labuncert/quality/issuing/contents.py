"""What certificates and protocols freeze: plain JSON, with nothing left to look up."""

from collections.abc import Sequence
from itertools import chain
from typing import cast

from django.utils.translation import gettext as _

from labuncert.bench.corrections import corrections_of
from labuncert.bench.models import Result, Sample, Titre
from labuncert.bench.sources import SourceRecords
from labuncert.bench.standing import Examination
from labuncert.core.models import Laboratory
from labuncert.core.templatetags.figures import number
from labuncert.core.templatetags.records import moment
from labuncert.documents.services import local_time, name_and_position
from labuncert.methods import wording
from labuncert.methods.judgement import Judgement
from labuncert.methods.models import MethodVersion

from ..lots.masses import masses
from ..lots.means import Mean
from ..lots.omissions import omissions
from ..models import Lot
from .addressing import Addressee, passes_over_contract
from .bodies import (
    AmendedFact,
    AnsweredQuery,
    CertificateBody,
    CertifiedQuantity,
    CertifiedResult,
    Conformity,
    LotCertificateBody,
    MethodCitation,
    ProtocolBody,
    ProtocolMeasurement,
    ProtocolResult,
    ProtocolTitre,
    SampleDetails,
)


def certificate(
    examinations: Sequence[Examination],
    laboratory: Laboratory,
    to: Addressee,
    remarks: str,
) -> CertificateBody:
    """The body of a test certificate, with the results grouped by sample."""
    results = [examination.result for examination in examinations]
    by_sample: dict[Sample, list[Examination]] = {}
    for examination in examinations:
        by_sample.setdefault(examination.result.sample, []).append(examination)
    records = SourceRecords(laboratory)
    under = {
        result: [step.version for step in records.chain_of(result) if isinstance(step, Result)]
        for result in results
        if result.source_keys(Result)
    }
    own = (result.version for result in results)
    versions = list(dict.fromkeys(chain(own, *under.values())))
    return {
        "samples": [
            {
                **_sample([item.result for item in of_sample], laboratory),
                "results": [
                    _certified_result(item, versions, under.get(item.result, []), laboratory, to)
                    for item in of_sample
                ],
            }
            for of_sample in by_sample.values()
        ],
        "methods": [_method(version) for version in versions],
        "approvers": [
            name_and_position(user) for user in dict.fromkeys(r.approved_by for r in results)
        ],
        "self_approved": [result.number for result in results if result.self_approved],
        "kinds": sorted(
            {uncertainty.kind for r in results if (uncertainty := r.calculation.uncertainty)}
        ),
        "rules": sorted({limits.rule for result in results if (limits := result.limits)}),
        "customer": to.name,
        "customer_contact": to.contact,
        "remarks": remarks,
    }


def with_lot(body: CertificateBody, lot: Lot, lot_means: Sequence[Mean]) -> LotCertificateBody:
    """The body of a lot certificate: a test certificate's, with the lot's masses and means."""
    means = [mean for mean in lot_means if not mean.obstacle]
    parts = {sample.number: number(lot.masses[sample.pk]) for sample in lot.samples.all()}
    judgements = [mean.judgement for mean in means if mean.judgement]
    return {
        **body,
        "samples": [{**sample, "mass": parts[sample["number"]]} for sample in body["samples"]],
        "rules": sorted({*body["rules"], *(judgement.limits.rule for judgement in judgements)}),
        "lot": {
            "code": lot.code,
            "material": str(lot.material or ""),
            "description": lot.description,
            "mass": number(lot.mass),
            "mass_unit": lot.mass_unit,
            "includes_sampling": any(mean.sampling for mean in means),
            "means": [
                {
                    "measurand": mean.name,
                    "statement": mean.statement,
                    "qualifier": mean.qualifier,
                    "value": mean.value,
                    "U": mean.uncertainty.U if mean.uncertainty else None,
                    "conformity": _conformity(mean.judgement),
                    "weighting": mean.weighting,
                    "note": mean.note,
                    "sampling_studies": [study.number for study in mean.sampling_studies],
                }
                for mean in means
            ],
            "masses": [
                {
                    "basis": mass.basis,
                    "measurand": mass.name,
                    "statement": mass.statement,
                    "qualifier": mass.qualifier,
                    "value": mass.value,
                    "U": mass.uncertainty.U if mass.uncertainty else None,
                    "conformity": None,
                }
                for mass in masses(lot, lot_means)
                if not mass.obstacle
            ],
            "omitted": [
                {"measurand": name, "reason": obstacle}
                for name, obstacle in omissions(lot, lot_means)
            ],
        },
    }


def _conformity(judgement: Judgement | None) -> Conformity | None:
    if judgement is None:
        return None
    words = {"text": judgement.state[1], "basis": judgement.basis}
    return cast("Conformity", judgement.dump() | words)


def _with_decision(quantity: CertifiedQuantity) -> str:
    conformity = quantity.get("conformity")
    return f"{quantity['statement']}; {conformity['text']}" if conformity else quantity["statement"]


def protocol(
    examinations: Sequence[Examination], titres: Sequence[Titre], laboratory: Laboratory
) -> ProtocolBody:
    """The body of a measurement protocol, with the whole calculation of each result and titre."""
    return {
        "results": [_protocol_result(examination, laboratory) for examination in examinations],
        "titres": [_protocol_titre(titre, laboratory) for titre in titres],
    }


def _protocol_result(examination: Examination, laboratory: Laboratory) -> ProtocolResult:
    result = examination.result
    return {
        **_measurement(result, laboratory),
        "sample": _sample([result], laboratory),
        "quantity": result.quantity,
        "titre": result.titre.number if result.titre else None,
        "approved_by": name_and_position(result.approved_by),
        "approved_at": local_time(result.approved_at, laboratory),
        "self_approved": result.self_approved,
        "queries": _answered_queries(examination, laboratory),
    }


def _protocol_titre(titre: Titre, laboratory: Laboratory) -> ProtocolTitre:
    return {
        **_measurement(titre, laboratory),
        "kind": titre.kind,
        "titrant": f"{batch.code}, {batch.name}" if (batch := titre.titrant) else "",
        "valid_until": titre.status == Titre.Status.PASSED
        and local_time(titre.valid_until, laboratory),
    }


def changes(
    old: CertificateBody | LotCertificateBody, new: CertificateBody | LotCertificateBody
) -> list[AmendedFact]:
    """How an amended certificate's body differs, which ISO/IEC 17025 §7.8.8.1 asks to show."""
    was, now = _facts(old), _facts(new)
    return [
        {"what": (now.get(key) or was[key])[0], "was": before, "now": after}
        for key in was | now
        if (before := was.get(key, ("", ""))[1]) != (after := now.get(key, ("", ""))[1])
    ]


def _facts(body: CertificateBody | LotCertificateBody) -> dict[tuple[str, ...], tuple[str, str]]:
    """Each fact's label and text, under a key that survives a correction."""
    facts: dict[tuple[str, ...], tuple[str, str]] = {
        ("customer",): (_("Customer"), body["customer"]),
        ("customer_contact",): (_("Customer's contact"), body["customer_contact"]),
        ("remarks",): (_("Remarks"), body["remarks"]),
    }
    for sample in body["samples"]:
        details = sample["code"], sample["material"], sample["description"], sample["sampling"]
        described = "; ".join(filter(None, details))
        times = "; ".join(moment(at) for at in (sample["sampled_at"], sample["received_at"]) if at)
        facts[sample["number"],] = sample["number"], f"{described}; {times}"
        for result in sample["results"]:
            label = f"{sample['code']}: {result['measurand']}"
            facts[sample["number"], result["key"]] = label, _with_decision(result)
        if "mass" in sample:
            facts[sample["number"], "(mass)"] = f"{sample['code']}: {_('mass')}", sample["mass"]
    if "lot" in body:
        for mass in body["lot"].get("masses", ()):
            label = f"{body['lot']['code']}: {mass['measurand']}"
            facts["(lot)", "(mass)", mass["basis"]] = label, mass["statement"]
        for mean in body["lot"]["means"]:
            label = f"{body['lot']['code']}: {mean['measurand']}"
            facts["(lot)", mean["measurand"]] = label, _with_decision(mean)
            studies = ", ".join(mean.get("sampling_studies", ()))
            facts["(lot)", mean["measurand"], "(sampling)"] = (
                f"{label}, {_('sampling study')}",
                studies,
            )
    return facts


def _answered_queries(examination: Examination, laboratory: Laboratory) -> list[AnsweredQuery]:
    return [
        {
            "text": finding.text,
            "reason": answer.reason,
            "by": str(answer.given_by),
            "at": local_time(answer.given_at, laboratory),
        }
        for finding in examination.findings
        if (answer := finding.answer)
    ]


def _sample(results: Sequence[Result], laboratory: Laboratory) -> SampleDetails:
    """The sample of these results. A time of receipt that nobody typed must not contradict them."""
    sample = results[0].sample
    received = sample.receipt_typed or all(sample.received_at <= r.measured_at for r in results)
    return {
        "number": sample.number,
        "code": sample.code,
        "material": str(sample.material or ""),
        "description": sample.description,
        "sampling": sample.sampling,
        "sampled_at": local_time(sample.sampled_at, laboratory),
        "received_at": local_time(
            sample.received_at if received and sample.has_receipt else None, laboratory
        ),
    }


def _method(version: MethodVersion) -> MethodCitation:
    definition = version.definition
    return {
        "name": _(definition.name),
        "reference": _(definition.reference),
        "version": str(version),
    }


def _certified_result(
    examination: Examination,
    versions: list[MethodVersion],
    under: list[MethodVersion],
    laboratory: Laboratory,
    to: Addressee,
) -> CertifiedResult:
    result, calculation = examination.result, examination.result.calculation
    notes = [finding.for_customer for finding in examination.findings if finding.for_customer]
    if passes_over_contract(to, result):
        notes.append(
            _("Conformity is stated against the material's specification, not the contract.")
        )
    notes += [
        f"{_(question)}: {_(answer)}."
        for question, answer in result.answers.items()
        if answer != result.variant
    ]
    return {
        "number": result.number,
        "key": f"{result.method.code} {result.variant}".strip(),
        "measurand": result.quantity,
        "statement": result.statement,
        "qualifier": wording.qualifier(calculation.reported, calculation.uncertainty),
        "reported": calculation.reported.dump() if calculation.reported else None,
        "unit": calculation.measurand.unit,
        "conformity": _conformity(result.judgement),
        "method": versions.index(result.version) + 1,
        "built_on": sorted({versions.index(version) + 1 for version in under}),
        "measured_at": local_time(result.measured_at, laboratory),
        "notes": [*notes, result.remarks] if result.remarks else notes,
    }


def _measurement(measurement: Result | Titre, laboratory: Laboratory) -> ProtocolMeasurement:
    sources = measurement.calculation.sources
    apart = [i for i in measurement.stage.inputs if i.is_measured_apart and i.symbol in sources]
    return {
        "number": measurement.number,
        "method": _method(measurement.version),
        "analyst": name_and_position(measurement.analyst),
        "measured_at": local_time(measurement.measured_at, laboratory),
        "entered_at": measurement.late and local_time(measurement.entered_at, laboratory),
        "replaces": str(getattr(measurement, "replaces", None) or ""),
        "answers": sorted(measurement.answers.items()),
        "remarks": measurement.remarks,
        "corrections": [
            {
                "at": local_time(event.entry.at, laboratory),
                "by": str(event.entry.user or _("automatically")),
                "reason": event.entry.reason,
                "changes": [[change.label, change.old, change.new] for change in event.changes],
            }
            for event in corrections_of(measurement)
        ],
        "calculation": measurement.snapshot,
        "uses": list(dict.fromkeys(sources[item.symbol].label for item in apart)),
    }
