from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, Stale, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import attachments, audit
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method

from ..models import Procedure, Qualification
from ..plan import Plan, builtin_plans


@audit.writing()
def install_builtin_procedures() -> None:
    """Publish each built-in procedure whose code is not yet in use."""
    for plan in builtin_plans():
        if not Procedure.objects.filter(code=plan.code).exists():
            procedure = Procedure(code=plan.code, number=1, content=plan.dump())
            audit.save(procedure, gettext_noop("published"), by=None)


@audit.writing()
def publish_procedure(
    *, plan: Plan, by: User, after: Procedure | None = None, reason: str = ""
) -> Procedure:
    """Publish a new procedure, or the version that follows `after`."""
    require_role(by, Role.METROLOGIST)
    latest = Procedure.objects.filter(code=plan.code).first()
    if latest and after is None:
        raise Refused(_("Another procedure has the code “%(code)s”."), "code", code=plan.code)
    if after:
        require_reason(reason)
        if latest != after:
            raise Stale(after)
    if plan.reference_method and not Method.objects.filter(code=plan.reference_method).exists():
        raise Refused(_("There is no such method."), "reference_method")
    number = latest.number + 1 if latest else 1
    procedure = Procedure(code=plan.code, number=number, content=plan.dump())
    return audit.save(procedure, gettext_noop("published"), by=by, reason=reason)


@audit.writing()
def save_qualification(
    *, qualification: Qualification, by: User, upload: "File[Any] | None" = None, reason: str = ""
) -> Qualification:
    """Record or change a verifier's qualification, with its certificate's file if given."""
    require_role(by, Role.MANAGER)
    if upload:
        qualification.file = attachments.store_upload(upload, by=by)
    return save_record(qualification, by=by, reason=reason)
