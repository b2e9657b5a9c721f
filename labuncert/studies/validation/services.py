from collections import Counter
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any

from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit, workflow
from labuncert.documents.services import issue
from labuncert.documents.workflow import signatures, withdraw_with_documents
from labuncert.methods.models import MethodVersion
from labuncert.methods.selectors import version_in_force
from labuncert.methods.services import write_draft

from ..kinds import VALIDATION
from ..models import Study
from . import adoption, recomputing, report
from .bodies import ValidationBody
from .data import MAX_GROUPS, MAX_VALUES, Adopted, Purpose, Series, StudyLevel
from .pasting import too_many

MAX_LEVELS = 10


@audit.writing()
def save_study(*, study: Study, levels: Sequence[StudyLevel], by: User, reason: str = "") -> Study:
    """Start or change a study and its levels. A change undoes any pooling and adoption."""
    _require_own_data(study)
    if not 1 <= len(levels) <= MAX_LEVELS:
        raise Refused(_("Give from 1 to %(limit)s levels."), limit=MAX_LEVELS)
    if any(level.level not in level.interval for level in levels):
        raise Refused(_("Each level must lie within its own results."))
    for a, b in combinations((level.interval for level in levels), 2):
        if not (a.precedes(b) or b.precedes(a)):
            raise Refused(_("Two levels overlap. A boundary may belong to only one of them."))
    if study.pk:
        require_reason(reason)
    definition = version_in_force(study.method).definition
    adoption.require_applicable(definition, "method")
    unit = definition.determination.unit
    # Data stay in the unit in which they were entered.
    study.unit = study.unit if study.groups else unit
    study.levels = [_dump(level) for level in levels]
    return _changed(study, by, reason, ("precision", "trueness"))


@audit.writing()
def add_groups(*, study: Study, groups: Sequence[Series], by: User) -> Study:
    """Add groups of data to an open study. That undoes the decisions on its earlier data."""
    study = workflow.require_open(study, by)
    if not groups:
        raise Refused(_("No data were found."))
    for group in groups:
        if bool(group.values) == bool(group.summary):
            raise Refused(_("A group has either values or a summary."))
    all_series = [*study.series, *groups]
    for purpose in ("precision", "trueness"):
        same = [series for series in all_series if series.purpose == purpose]
        if len(same) > MAX_GROUPS or sum(len(series.values) for series in same) > MAX_VALUES:
            raise too_many()
    _require_distinct_names(all_series)
    study.groups = [*study.groups, *map(_dump, groups)]
    return _changed(study, by, "", {group.purpose for group in groups})


@audit.writing()
def exclude(
    *,
    study: Study,
    group: int,
    by: User,
    reason: str,
    value: int | None = None,
    restore: bool = False,
) -> Study:
    """Exclude a group or one of its values, each counted from 1. It stays on record."""
    study = workflow.require_open(study, by)
    require_reason(reason)
    if not 1 <= group <= len(study.groups):
        raise Refused(_("There is no such group."), "group")
    stored = target = study.groups[group - 1]
    if value is not None:
        if not 1 <= value <= len(stored.get("values", ())):
            raise Refused(_("The group has no value of that number."), "value")
        target = stored["values"][value - 1]
    target["excluded"] = "" if restore else reason
    if restore:
        _require_distinct_names(study.series)
    return _changed(study, by, reason, [stored["purpose"]])


@audit.writing()
def pool_anyway(*, study: Study, purpose: Purpose, by: User, reason: str) -> Study:
    """Pool groups whose variances differ. A change to their data takes this back."""
    study = workflow.require_open(study, by)
    require_reason(reason)
    study.pooling[purpose] = reason
    return _changed(study, by, reason, ())


@audit.writing()
def adopt(*, study: Study, figures: Sequence[Adopted], by: User, reason: str) -> Study:
    """Adopt rounded figures for each level, and submit the study for approval."""
    study = workflow.require_open(study, by)
    require_reason(reason)
    _require_own_data(study)
    adoption.require_applicable(study.method.latest.definition)
    findings = report.findings(study)
    if len(figures) != len(findings) or not any(item.limit or item.delta for item in figures):
        raise Refused(_("Adopt at least one figure."))
    for level, item in zip(findings, figures, strict=True):
        parts = [part for part in (level["precision"], level["trueness"]) if part]
        if any("s" not in part for part in parts):
            raise Refused(_("The variances differ. Exclude a group, or pool them with a reason."))
        if (item.limit and not level["precision"]) or (item.delta and "total" not in level):
            raise Refused(_("A figure can be adopted only where the study gives one."))
    study.findings, study.adopted, study.adoption_reason = findings, [*map(_dump, figures)], reason
    return workflow.submit(study, by=by, reason=reason)


@audit.writing()
def approve_study(*, work: Study, signature: Signature, reason: str = "") -> Study:
    """Freeze the study, issue its report, and draft the method's next version.

    `reason` is needed if an adopted figure is queried.
    """
    by = signature.user
    require_role(by, Role.MANAGER)
    work = audit.lock(work)
    if work.status == Study.Status.SUBMITTED and (changes := recomputing.changes_today(work)):
        raise Refused(" ".join(changes))
    basis = _("From validation study %(study)s.") % {"study": work}
    draft = write_draft(adoption.revised_definition(work), by=by, reason=basis)
    queries = adoption.queries(work, work.findings)
    work = workflow.approve(work, signature, queries=queries, reason=reason, version=draft)
    body: ValidationBody = {**report.content(work), **signatures(work)}
    issue(VALIDATION, subject=work.title, records=[work], body=body, by=by)
    return work


@audit.writing()
def withdraw_study(*, work: Study, by: User, reason: str) -> Study:
    """Withdraw a study and its report. The method keeps any figures that it took."""
    return withdraw_with_documents(work, by=by, reason=reason)


def authors_of_figures(draft: MethodVersion) -> list[int | None]:
    """The keys of those who worked on the studies whose figures went into a method's draft."""
    authoring = (workflow.STARTED, workflow.RECORDED, workflow.SUBMITTED)
    return [
        entry.user_id
        for study in Study.objects.filter(version=draft)
        for entry in audit.entries(study).filter(action__in=authoring).only("user")
    ]


def _require_distinct_names(all_series: Sequence[Series]) -> None:
    names = Counter((series.purpose, series.name) for series in all_series if not series.excluded)
    if twice := next((name for (_purpose, name), count in names.items() if count > 1), None):
        raise Refused(_("There is already a group “%(name)s”. Exclude it first."), name=twice)


def _require_own_data(study: Study) -> None:
    if study.top_down:
        message = _("%(study)s is drawn from the records. Adopt its uncertainty review again.")
        raise Refused(message, study=study)


def _changed(study: Study, by: User, reason: str, purposes: Collection[str]) -> Study:
    """Decisions were about the data as they were, so a change undoes them."""
    _require_own_data(study)
    study.pooling = {name: why for name, why in study.pooling.items() if name not in purposes}
    study.findings, study.adopted, study.adoption_reason = [], [], ""
    return workflow.save(study, "ST", by=by, reason=reason)


def _dump(part: Series | StudyLevel | Adopted) -> dict[str, Any]:
    return part.model_dump(mode="json", by_alias=True, exclude_defaults=True)
