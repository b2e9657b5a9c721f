"""Simulated corrective actions after the failed control: one did not work, and led to another."""

from labuncert.bench.models import Hold
from labuncert.quality.corrective import services
from labuncert.quality.models import CorrectiveAction

from .laboratory import days_ago, days_on
from .months import FAILS_ON
from .people import Staff
from .timeline import Story


def story(staff: Staff) -> Story:
    """Plan an action, report it done, and find at its check that another is needed."""
    yield days_ago(FAILS_ON, 18)
    action = CorrectiveAction(
        hold=Hold.objects.exclude(control=None).first(),
        problem="The CRM took up water on the bench (simulated)",
        plan="Keep the CRM in the desiccator (simulated)",
        owner=staff.analyst,
        due_on=days_on(3 - FAILS_ON),
    )
    services.save_action(action=action, by=staff.manager)
    yield days_ago(FAILS_ON - 2)
    action = services.complete_action(
        action=action,
        work_done="Moved it, and told both shifts (simulated)",
        check_on=days_on(-3),
        by=staff.analyst,
    )
    yield days_ago(3)
    services.check_action(
        action=action,
        effective=False,
        evidence="The silica gel was spent (simulated)",
        signature=staff.signature,
        plan="Renew the silica gel every week, and log it (simulated)",
        due_on=days_on(10),
    )
