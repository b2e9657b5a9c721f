from collections.abc import Sequence
from typing import TypeVar

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result, Titre
from labuncert.bench.services.release import Reasons, release
from labuncert.bench.standing import Examination, Examiner, examine_all
from labuncert.bench.standing.findings import stops_among
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.records import audit
from labuncert.documents.languages import in_second_language, keeps_language
from labuncert.documents.models import Document
from labuncert.documents.services import issue

from ..kinds import CERTIFICATE, LOT_CERTIFICATE, PROTOCOL
from ..lots.means import Mean, means
from ..lots.selectors import lot_certificate
from ..lots.services import require_one_material
from ..models import Lot
from . import contents
from .addressing import Addressee, addressee, require_own_contract, require_own_limits
from .bodies import CertificateBody, LotCertificateBody

MAX_RESULTS = 500

_Body = TypeVar("_Body", CertificateBody, LotCertificateBody)


@audit.writing()
@keeps_language
def issue_certificate(
    *,
    results: Sequence[Result],
    by: User,
    customer: str = "",
    customer_contact: str = "",
    remarks: str = "",
    second_language: str = "",
    reasons: Reasons | None = None,
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Issue a test certificate for approved results. The customer defaults to the samples' own."""
    require_role(by, Role.MANAGER)
    laboratory = Laboratory.load()
    examinations = _reportable(results, by, reasons)
    results = [examination.result for examination in examinations]
    to = _addressee(results, customer, customer_contact, replaces)

    def body_of(examined: Sequence[Examination]) -> CertificateBody:
        return _with_changes(contents.certificate(examined, laboratory, to, remarks), replaces)

    body = body_of(examinations)
    # Findings are worded as they are made, so the second language needs its own.
    second = in_second_language(
        replaces.second_language if replaces else second_language,
        lambda: body_of(examine_all(results, laboratory)),
    )
    return issue(
        CERTIFICATE,
        subject=", ".join(sample["code"] for sample in body["samples"]),
        records=results,
        body=body,
        second=second,
        by=by,
        replaces=replaces,
        reason=reason,
    )


@audit.writing()
@keeps_language
def issue_lot_certificate(
    *,
    lot: Lot,
    by: User,
    customer: str = "",
    customer_contact: str = "",
    remarks: str = "",
    second_language: str = "",
    reasons: Reasons | None = None,
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Issue a certificate with each of a lot's means that can be worked out, and their results."""
    require_role(by, Role.MANAGER)
    lot, laboratory = audit.lock(lot), Laboratory.load()
    audit.require_unaltered(lot.material.successor.specifications.all() if lot.material else ())
    audit.require_unaltered(filter(None, [lot.buyer]))
    amends = replaces and lot.reference in replaces.content["records"]
    if (valid := lot_certificate(lot)) and not amends:
        raise Refused(
            _("%(document)s is this lot's certificate. Amend it instead."), document=valid
        )
    require_one_material(lot, lot.samples.select_related("material"))
    all_means = means(lot)
    for mean in all_means:
        for examination in mean.examinations if mean.is_complete else ():
            examination.require_stands()
    complete = [mean for mean in all_means if not mean.obstacle]
    if not complete:
        obstacles = (mean.obstacle for mean in all_means if mean.is_complete)
        raise Refused(
            next(obstacles, _("A mean needs an approved result for every sample of the lot."))
        )
    studies = list(dict.fromkeys(study for mean in complete for study in mean.sampling_studies))
    if lot.include_sampling and not studies:
        advice = _("Approve a sampling study, or edit the lot to leave sampling out.")
        raise Refused(f"{complete[0].sampling_obstacle} {advice}")
    audit.require_unaltered(studies)
    examinations = [item for mean in complete for item in _reportable(mean.results, by, reasons)]
    results = [examination.result for examination in examinations]
    customer = customer or str(lot.buyer or "")
    require_own_limits(lot, complete, customer)
    to = _addressee(results, customer, customer_contact, replaces)

    def body_of(examined: Sequence[Examination], lot_means: Sequence[Mean]) -> LotCertificateBody:
        body = contents.certificate(examined, laboratory, to, remarks)
        return _with_changes(contents.with_lot(body, lot, lot_means), replaces)

    return issue(
        LOT_CERTIFICATE,
        subject=lot.code,
        records=[lot, *results, *studies],
        body=body_of(examinations, all_means),
        second=in_second_language(
            replaces.second_language if replaces else second_language,
            lambda: body_of(examine_all(results, laboratory), means(lot)),
        ),
        by=by,
        replaces=replaces,
        reason=reason,
    )


def require_one_language(second_language: str, field: str) -> None:
    """Refuse a second language for a document that is no certificate."""
    if second_language:
        raise Refused(_("Only a certificate can be in two languages. Choose one."), field)


def _with_changes(body: _Body, replaces: Document | None) -> _Body:
    # One that replaces a document of another kind is refused later, by `issue`.
    if replaces and "samples" in replaces.content["body"]:
        body["changes"] = contents.changes(replaces.body_in(get_language()), body)
    return body


def _addressee(
    results: Sequence[Result], customer: str, contact: str, replaces: Document | None
) -> Addressee:
    samples = list(dict.fromkeys(result.sample for result in results))
    to = addressee(samples, customer, contact, replaces)
    require_own_contract(to, results)
    return to


@audit.writing()
@keeps_language
def issue_protocol(
    *,
    results: Sequence[Result],
    by: User,
    remarks: str = "",
    reasons: Reasons | None = None,
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Issue a protocol of the readings, budgets and traceability of results and their chains."""
    require_role(by, Role.MANAGER)
    laboratory = Laboratory.load()
    examinations = _reportable(results, by, reasons)
    results = [examination.result for examination in examinations]
    under, titres = _chains_of(results)
    body = contents.protocol([*examinations, *under], titres, laboratory)
    body["remarks"] = remarks
    if under:
        body["sources"] = [item.result.number for item in under]
    return issue(
        PROTOCOL,
        subject=", ".join(dict.fromkeys(result.sample.code for result in results)),
        records=[*results, *(item.result for item in under), *titres],
        body=body,
        by=by,
        replaces=replaces,
        reason=reason,
    )


@audit.writing()
@keeps_language
def issue_titre_protocol(
    *, titre: Titre, by: User, replaces: Document | None = None, reason: str = ""
) -> Document:
    """Issue a measurement protocol for one titre, blank or curve, and those that it rests on."""
    require_role(by, Role.MANAGER)
    titre = Titre.objects.get(pk=titre.pk)
    audit.require_unaltered([titre])
    _require_titres_stand([titre])
    titres = [titre, *_chains_of([titre])[1]]
    return issue(
        PROTOCOL,
        subject=titre.number,
        records=titres,
        body=contents.protocol([], titres, Laboratory.load()),
        by=by,
        replaces=replaces,
        reason=reason,
    )


def _chains_of(measurements: Sequence[Result | Titre]) -> tuple[list[Examination], list[Titre]]:
    """The other results and the titres that these rest on, each once. All of them must stand."""
    examiner = Examiner()
    examiner.records.read_for(measurements)
    chains = (step for item in measurements for step in examiner.records.chain_of(item))
    given = set(measurements)
    others = [step for step in dict.fromkeys(chains) if step not in given]
    audit.require_unaltered(others)
    under = [examiner.examine(step) for step in others if isinstance(step, Result)]
    for examination in under:
        examination.require_stands()
    titres = [step for step in others if isinstance(step, Titre)]
    _require_titres_stand(titres)
    return under, titres


def _require_titres_stand(titres: Sequence[Titre]) -> None:
    """A protocol prints a titre's own figure, which must hold even where its results' do."""
    examiner = Examiner()
    for titre in titres:
        for stop in stops_among(examiner.examine_titre(titre)):
            raise Refused(_("Titre %(titre)s is stopped. %(why)s"), titre=titre, why=stop.text)


def _reportable(results: Sequence[Result], by: User, reasons: Reasons | None) -> list[Examination]:
    """Read the results again, and refuse unless all are approved and can be released."""
    if not 1 <= len(results) <= MAX_RESULTS:
        raise Refused(_("Tick from 1 to %(limit)s results."), limit=MAX_RESULTS)
    queryset = bench.results().filter(pk__in=[result.pk for result in results])
    fresh = list(queryset.select_related("approved_by").order_by("sample_id", "method_id", "pk"))
    for result in fresh:
        if result.status != Result.Status.APPROVED:
            raise Refused(
                _("%(result)s cannot be reported: %(status)s."),
                result=result,
                status=result.get_status_display().lower(),
            )
    return release(fresh, by=by, reasons=reasons)
