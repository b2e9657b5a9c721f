"""What the laboratory's policies and schedules ask of the user, shown where the work is done."""

from typing import Any

from django import template

from labuncert.core.models import Role
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.methods.services import may_publish

from ..personnel import is_authorised
from ..standing import Examiner
from ..standing.control_policy import controls_due

register = template.Library()


@register.inclusion_tag("bench/policy_notices.html", takes_context=True)
def policy_notices(context: template.Context, method: Method | None = None) -> dict[str, Any]:
    """For one method's pages, or with none for the dashboard: what would query the next result."""
    user, laboratory = context["user"], context["lab"]
    notices: dict[str, Any] = {"user": user, "method": method}
    if laboratory.control_each_shift or laboratory.control_every:
        methods = [method] if method else methods_in_use()
        due = controls_due(methods, Examiner(laboratory=laboratory), at_work=method is None)
        notices["controls"] = [item for item in due if method or item.is_pressing]
    if method and laboratory.require_authorisation:
        notices["unauthorised"] = not is_authorised(user, method, laboratory)
    publishes = user.has_role(Role.METROLOGIST, Role.MANAGER)
    if method is None and publishes and laboratory.second_person_publishes:
        drafts = MethodVersion.objects.filter(status=MethodVersion.Status.DRAFT)
        notices["drafts"] = [draft for draft in drafts if may_publish(draft, user, laboratory)]
    return notices
