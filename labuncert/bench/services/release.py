"""The gate before a result is approved or reported. The caller checks the role."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from django.db.models import prefetch_related_objects
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Record, User
from labuncert.core.records import audit

from ..models import QueryAnswer, Result, Titre
from ..standing import Examination, Examiner, Finding

# A manager's reasons: by `reason_key` for one query, or by a result's key for all of its queries.
Reasons = Mapping[str, str]


def reason_key(result: Result, query: Finding) -> str:
    """The key in `Reasons` that answers one query on one result."""
    return f"{result.pk}/{query.key}"


def release(results: Sequence[Result], *, by: User, reasons: Reasons | None) -> list[Examination]:
    """Examine afresh. Refuse a Stop or a query with no reason, and keep the reasons given."""
    examiner = Examiner(results)
    examinations = [examiner.examine(result) for result in results]
    _require_unaltered(examiner)
    for examination in examinations:
        examination.require_stands()
    return [_answered(examination, by, reasons or {}) for examination in examinations]


def _answered(examination: Examination, by: User, reasons: Reasons) -> Examination:
    findings = [
        replace(finding, answer=_answer(examination.result, finding, by, reasons))
        if finding.is_open_query
        else finding
        for finding in examination.findings
    ]
    return replace(examination, findings=findings)


def _answer(result: Result, query: Finding, by: User, reasons: Reasons) -> QueryAnswer:
    reason = reasons.get(reason_key(result, query)) or reasons.get(str(result.pk), "")
    # A query that it has from a result under it takes the reason that is given there.
    for other in () if reason else result.built_on.all():
        reason = reason or reasons.get(reason_key(other, query)) or reasons.get(str(other.pk), "")
    if not any(map(str.isalnum, reason)):
        raise Refused(
            _("%(result)s (%(sample)s) is queried, and needs a reason of its own. %(why)s"),
            result=result,
            sample=result.sample,
            why=query.text,
        )
    require_reason(reason)
    answer = QueryAnswer(
        result=result,
        finding=query.key,
        question=query.text,
        reason=reason,
        given_by=by,
        given_at=timezone.now(),
    )
    return audit.save(answer, gettext_noop("answered"), by=by, reason=reason)


def _require_unaltered(examiner: Examiner) -> None:
    """The results, and all that their figures and decisions come from."""
    below = [used for result in examiner.results for used in examiner.records.chain_of(result)]
    titres = list({used for used in below if isinstance(used, Titre)})
    results = list({*examiner.results, *(used for used in below if isinstance(used, Result))})
    records: list[Record] = [titre.titrant for titre in titres if titre.titrant]
    prefetch_related_objects(results, "built_on")
    for measurements in (results, titres):
        prefetch_related_objects(measurements, "calibrations", "crms", "titres")
        for item in measurements:
            records += [item, item.version, *item.calibrations.all(), *item.crms.all()]
    for result in examiner.results:
        material = result.sample.material
        records += [result.sample, *(material.specifications.all() if material else ())]
        records += filter(None, [result.sample.customer_record])
    audit.require_unaltered(records)
