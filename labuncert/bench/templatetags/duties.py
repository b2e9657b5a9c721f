"""What the laboratory's policies and schedules ask of the user, shown where the work is done."""

import secrets
from typing import Any

from django import template
from django.utils.translation import gettext as _

from labuncert.core.models import Role
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import methods_in_use
from labuncert.methods.services import may_publish
from labuncert.registry.models import Instrument

from ..held import titres_stopped_by
from ..intermediate import NextCheck, checks_due, next_checks
from ..models import Hold
from ..personnel import is_authorised
from ..services.checks import CHECKERS
from ..standing import Examiner
from ..standing.control_policy import controls_due

register = template.Library()

_MOST_CHECKS_SHOWN = 20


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


@register.inclusion_tag("bench/check_lines.html", takes_context=True)
def check_lines(
    context: template.Context, lines: list[NextCheck], title: str = ""
) -> dict[str, Any]:
    """A line for each next check, with a form for those who may enter it."""
    return {
        "lines": lines,
        "title": title,
        "request": context["request"],
        "may_enter": context["user"].has_role(*CHECKERS),
        "form_token": secrets.token_hex(16),
    }


@register.inclusion_tag("bench/check_lines.html", takes_context=True)
def due_checks(context: template.Context, version: MethodVersion | None = None) -> dict[str, Any]:
    """The checks that are due: of the kinds of instrument that a method reads, or else of all."""
    if version is None:
        return check_lines(context, checks_due(context["lab"]), _("Intermediate checks"))
    stages = version.definition.stages.values()
    kinds = {kind for stage in stages for kind in stage.instrument_kinds}
    return check_lines(context, checks_due(context["lab"], kinds))


@register.inclusion_tag("bench/check_lines.html", takes_context=True)
def checks_of(context: template.Context, instrument: Instrument) -> dict[str, Any]:
    """An instrument's next checks, due or not."""
    lines = next_checks(instrument.check_schedules.all(), context["lab"])
    return check_lines(context, lines, _("Intermediate checks"))


@register.inclusion_tag("bench/check_hold.html")
def check_hold(hold: Hold) -> dict[str, Any]:
    """The checks around a failure, every repeat included, and the titres that its hold takes."""
    if hold.failed_check is None or hold.since is None:
        raise ValueError(f"{hold} is not a check's hold.")
    since = min(hold.since.replace(second=0, microsecond=0), hold.failed_check.checked_at)
    checks = hold.failed_check.schedule.checks.filter(checked_at__gte=since)
    checks = checks.filter(checked_at__lte=hold.until) if hold.until else checks
    return {
        "hold": hold,
        "checks": checks.select_related("analyst").reverse()[:_MOST_CHECKS_SHOWN],
        "titres": titres_stopped_by(hold) or hold.titres.all(),
    }
