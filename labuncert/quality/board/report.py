"""The shift's report, as a document and as a workbook."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from django.http import StreamingHttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.bench.services.rounds import open_rounds
from labuncert.core.errors import Refused
from labuncert.core.models import User
from labuncert.core.pages.exports import spreadsheet
from labuncert.core.records import audit
from labuncert.core.shifts import Shift
from labuncert.documents.models import Document
from labuncert.documents.services import issue
from labuncert.files.writing import Cell

from ..kinds import SHIFT_REPORT
from .bodies import ShiftBody
from .layout import GAPS, Entry, entries
from .selectors import shift_board


@audit.writing()
def issue_shift_report(*, shift: Shift, by: User) -> Document:
    """Issue the shift's board, as it is now, as a document. It releases no result."""
    open_rounds(wait=True)
    body = shift_board(shift, afresh=True)
    if shift.start > timezone.now() or not entries(body):
        raise Refused(_("This shift has no rounds to report. Choose another on the board."))
    return issue(SHIFT_REPORT, subject=shift.name, records=[], body=body, by=by)


def shift_workbook(body: ShiftBody) -> StreamingHttpResponse:
    """The shift as a download, with a row for each quantity in each round."""

    def rows() -> Iterator[list[Cell]]:
        yield [
            _("Sampling point"), _("Name"), _("Round"), _("Sample"), _("Quantity"), _("Value"),
            "U", _("Unit"), _("Specification"), _("Status"), _("Result"), _("Number"),
        ]  # fmt: skip
        yield from map(_row, entries(body))

    start = datetime.fromisoformat(body["start"])
    return spreadsheet(rows(), f"shift-{start:%Y-%m-%d-%H%M}", "xlsx")


def _row(entry: Entry) -> list[Cell]:
    point, value = entry.point, entry.cell["value"]
    at = datetime.fromisoformat(entry.round["at"])
    row: list[Cell] = [
        point["code"],
        point["name"],
        at,
        entry.round["sample"],
        entry.quantity["name"],
    ]
    if value is None:
        return [*row, None, None, None, None, str(GAPS[entry.status][1])]
    # A bound or a stopped value must not slip into somebody's mean.
    usable = not value["bound"] and value["verdict"] != "stopped"
    return [
        *row,
        Decimal(value["value"]) if usable else None,
        Decimal(value["U"]) if usable and value["U"] else None,
        value["unit"],
        value["specification"],
        "; ".join(value["remarks"]) or _("Approved"),
        value["statement"],
        value["number"],
    ]
