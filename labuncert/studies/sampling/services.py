"""Starting, submitting, approving and withdrawing a sampling study."""

from django.utils.translation import gettext as _

from labuncert.bench.models import Result
from labuncert.bench.services.materials import unit_of
from labuncert.core.accounts.access import require_role
from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.records import audit, workflow
from labuncert.documents.services import issue
from labuncert.documents.workflow import signatures, withdraw_with_documents

from ..kinds import SAMPLING
from ..models import SamplingStudy
from .bodies import SamplingBody
from .report import queries, report
from .standing import Review, outgrown


@audit.writing()
def save_sampling_study(*, work: SamplingStudy, by: User) -> SamplingStudy:
    """Start a study of one quantity at one point, or change it. Its data are never typed."""
    require_role(by, Role.METROLOGIST)
    work.material, work.unit = work.point.material.successor, unit_of(work.method, work.variant)
    for name in ("until", "valid_until"):
        if (day := getattr(work, name)) and day < work.since:
            raise Refused(_("The last valid day is before the first."), name)
    work.targets, work.left_out = [], []
    return workflow.save(work, "SS", by=by)


@audit.writing()
def submit_sampling_study(*, work: SamplingStudy, by: User) -> SamplingStudy:
    """Freeze the targets that its period has now, and hand it to the manager."""
    work = workflow.require_open(work, by)
    work.status = work.Status.DRAFT
    body = report(work)
    if body["obstacle"]:
        raise Refused(body["obstacle"])
    work.targets, work.left_out = body["targets"], body["left_out"]
    results = Result.objects.filter(pk__in=work.result_keys)
    audit.require_unaltered(results)
    work.samples.set([result.sample_id for result in results])
    return workflow.submit(work, by=by)


@audit.writing()
def approve_sampling_study(
    *, work: SamplingStudy, signature: Signature, reason: str = ""
) -> SamplingStudy:
    """Issue the report, and put the study in force. A query needs a `reason`."""
    work = audit.lock(work)
    queried = queries(work.targets, work.left_out)
    work = workflow.approve(work, signature, queries=queried, reason=reason)
    if lapse := Review(work).lapse or outgrown(work):
        raise Refused(f"{lapse} {_('Return it, to be submitted again.')}")
    body: SamplingBody = {**report(work), **signatures(work)}
    issue(SAMPLING, subject=f"{work.point}, {work}", records=[work], body=body, by=signature.user)
    return work


@audit.writing()
def withdraw_sampling_study(*, work: SamplingStudy, by: User, reason: str) -> SamplingStudy:
    """Withdraw it with its report. The lots' certificates that use it come under review."""
    return withdraw_with_documents(work, by=by, reason=reason, kind=SAMPLING.code)


def remarks(work: SamplingStudy) -> list[str]:
    """What a reader should know today, which is no part of the report."""
    if work.status not in (work.Status.SUBMITTED, work.Status.APPROVED):
        return []
    if not (lapse := Review(work).lapse or (work.is_open and outgrown(work))):
        return []
    if work.is_open:
        return [f"{lapse} {_('Return it, to be submitted again.')}"]
    return [f"{lapse} {_('It serves no new certificate. Repeat the study.')}"]
