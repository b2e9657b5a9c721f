from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from labuncert.bench import selectors as bench
from labuncert.bench.models import Result, Titre
from labuncert.bench.services.results import require_releasable
from labuncert.core import audit
from labuncert.core.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Laboratory, Role, User
from labuncert.documents.languages import keeps_language
from labuncert.documents.models import Document
from labuncert.documents.services import issue

from .. import contents
from ..kinds import CERTIFICATE, LOT_CERTIFICATE, PROTOCOL
from ..lot_means import means
from ..models import Lot

MAX_RESULTS = 500


@audit.writing()
@keeps_language
def issue_certificate(
    *,
    results: Sequence[Result],
    by: User,
    customer: str = "",
    customer_contact: str = "",
    remarks: str = "",
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """The customer defaults to the samples' own."""
    require_role(by, Role.MANAGER)
    laboratory = Laboratory.load()
    results = _reportable(results, laboratory)
    body = _certificate(results, laboratory, customer, customer_contact, remarks)
    return issue(
        CERTIFICATE,
        subject=", ".join(sample["code"] for sample in body["samples"]),
        records=results,
        body=_with_changes(body, replaces),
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
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Every mean that can be worked out, with the results behind it."""
    require_role(by, Role.MANAGER)
    lot, laboratory = audit.lock(lot), Laboratory.load()
    complete = [mean for mean in means(lot) if not mean.obstacle]
    if not complete:
        raise Refused(_("A mean needs an approved result for every sample of the lot."))
    results = [result for mean in complete for result in _reportable(mean.results, laboratory)]
    body = _certificate(results, laboratory, customer, customer_contact, remarks)
    return issue(
        LOT_CERTIFICATE,
        subject=lot.code,
        records=[lot, *results],
        body=_with_changes(contents.with_lot(body, lot, complete), replaces),
        by=by,
        replaces=replaces,
        reason=reason,
    )


def _with_changes(body: dict[str, Any], replaces: Document | None) -> dict[str, Any]:
    if replaces and "samples" in replaces.content["body"]:
        return body | {"changes": contents.changes(replaces.content["body"], body)}
    return body


def _certificate(
    results: Sequence[Result], laboratory: Laboratory, customer: str, contact: str, remarks: str
) -> dict[str, Any]:
    samples = list(dict.fromkeys(result.sample for result in results))
    customers = {sample.customer.casefold(): sample for sample in samples if sample.customer}
    if len(customers) > 1:
        raise Refused(
            _("These samples belong to different customers: %(names)s. Issue one for each."),
            names="; ".join(sample.customer for sample in customers.values()),
        )
    owner = next(iter(customers.values()), samples[0])
    return contents.certificate(results, laboratory) | {
        "customer": customer or owner.customer,
        "customer_contact": contact or owner.customer_contact,
        "remarks": remarks,
    }


@audit.writing()
@keeps_language
def issue_protocol(
    *,
    results: Sequence[Result],
    by: User,
    remarks: str = "",
    replaces: Document | None = None,
    reason: str = "",
) -> Document:
    """Readings, budgets and traceability of the results, and of their titres."""
    require_role(by, Role.MANAGER)
    laboratory = Laboratory.load()
    results = _reportable(results, laboratory)
    titres = list(dict.fromkeys(result.titre for result in results if result.titre))
    return issue(
        PROTOCOL,
        subject=", ".join(dict.fromkeys(result.sample.code for result in results)),
        records=[*results, *titres],
        body=contents.protocol(results, titres, laboratory) | {"remarks": remarks},
        by=by,
        replaces=replaces,
        reason=reason,
    )


@audit.writing()
@keeps_language
def issue_titre_protocol(
    *, titre: Titre, by: User, replaces: Document | None = None, reason: str = ""
) -> Document:
    require_role(by, Role.MANAGER)
    titre = Titre.objects.get(pk=titre.pk)
    if not titre.is_current:
        raise Refused(_("%(titre)s is already corrected or withdrawn."), titre=titre)
    return issue(
        PROTOCOL,
        subject=titre.number,
        records=[titre],
        body=contents.protocol([], [titre], Laboratory.load()),
        by=by,
        replaces=replaces,
        reason=reason,
    )


def _reportable(results: Sequence[Result], laboratory: Laboratory) -> list[Result]:
    if not 1 <= len(results) <= MAX_RESULTS:
        raise Refused(_("Tick from 1 to %(limit)s results."), limit=MAX_RESULTS)
    found = bench.results().filter(pk__in=[result.pk for result in results])
    fresh = list(found.select_related("approved_by").order_by("sample_id", "method_id", "pk"))
    for result in fresh:
        if result.status != Result.Status.APPROVED:
            raise Refused(
                _("%(result)s cannot be reported: %(status)s."),
                result=result,
                status=result.get_status_display().lower(),
            )
        require_releasable(result, laboratory)
    return fresh
