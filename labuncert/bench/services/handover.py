"""Closing unfinished rows: by a result that takes their readings, or with a reason."""

from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit

from ..handover import open_row
from ..models import Result, WorksheetRow
from ..models.worksheet import KeptReading

DISCARDED = gettext_noop("discarded")


def take_readings(results: Sequence[Result], *, by: User) -> None:
    """Close the row whose readings these results repeat. Other outputs' readings stay."""
    row = open_row(results[0].sample, results[0].method_id)
    if row is None:
        return
    row = audit.lock(row)
    symbols = {item.symbol for result in results for item in result.stage.columns}
    rest = [reading for reading in row.kept if reading.symbol not in symbols]
    if rest == row.kept:
        return
    numbers = ", ".join(result.number for result in results)
    if rest:
        row.kept = rest
    else:
        row.status, row.status_reason = WorksheetRow.Status.FINISHED, numbers
    audit.save(row, gettext_noop("done"), by=by, reason=numbers)


def set_readings(row: WorksheetRow, readings: list[KeptReading], *, by: User) -> WorksheetRow:
    """Save a locked or new row with these readings. With none, it is discarded."""
    row.kept = readings
    if not readings:
        row.status = WorksheetRow.Status.DISCARDED
    return audit.save(row, gettext_noop("readings saved") if readings else DISCARDED, by=by)


@audit.writing()
def discard_row(*, row: WorksheetRow, by: User, reason: str) -> WorksheetRow:
    """Set an unfinished row aside, as when a flask is spilt. Its readings stay on record."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    row = audit.lock(row)
    if not row.is_open:
        raise Refused(_("This row is already finished or discarded."))
    row.status, row.status_reason = WorksheetRow.Status.DISCARDED, reason
    return audit.save(row, DISCARDED, by=by, reason=reason)
