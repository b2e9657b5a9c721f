"""A board's body, arranged for its page and its report."""

from dataclasses import dataclass
from datetime import UTC, datetime

from django.utils.translation import gettext_lazy as _

from labuncert.bench.rounds import RoundStatus

from .bodies import BoardCell, BoardPoint, BoardQuantity, BoardRound, ShiftBody

# Each status has a sign of its own, so that none is told by colour alone.
VERDICTS = {
    "pass": ("✓", _("Approved, and within specification")),
    "out": ("✕", _("Out of specification")),
    "near": ("!", _("Within U of a limit")),
    "queried": ("?", _("Queried or returned")),
    "unjudged": ("≈", _("Conformity not assessed")),
    "stopped": ("⊘", _("Stopped or held: do not use")),
}
# A short word for the cell, and the whole of it.
GAPS = {
    "planned": ("·", RoundStatus.PLANNED.label),
    "waiting": ("…", RoundStatus.WAITING.label),
    "overdue": (RoundStatus.OVERDUE.label,) * 2,
    "missed": (RoundStatus.MISSED.label,) * 2,
    "cancelled": (RoundStatus.CANCELLED.label,) * 2,
    "withdrawn": (_("Withdrawn"),) * 2,
}


@dataclass(frozen=True)
class Entry:
    """A cell with what it belongs to."""

    point: BoardPoint
    quantity: BoardQuantity
    round: BoardRound
    cell: BoardCell

    @property
    def hour(self) -> datetime:
        """The start of its round's local hour. The two passes of a repeated hour differ."""
        return datetime.fromisoformat(self.round["at"]).replace(minute=0).astimezone(UTC)

    @property
    def status(self) -> str:
        """Its value's verdict, or else why it has no value."""
        return self.cell["value"]["verdict"] if self.cell["value"] else self.cell["gap"]


@dataclass(frozen=True)
class Row:
    """One quantity of a point, with its entries in each of the board's hours."""

    quantity: BoardQuantity
    hours: list[list[Entry]]


def column_of(point: BoardPoint, index: int) -> list[Entry]:
    """One of a point's quantities in each of its rounds."""
    quantity = point["quantities"][index]
    return [Entry(point, quantity, each, each["cells"][index]) for each in point["rounds"]]


def entries(body: ShiftBody) -> list[Entry]:
    """Every cell that has a value or was asked for, by point, round and quantity."""
    return [
        Entry(point, quantity, each, cell)
        for point in body["points"]
        for each in point["rounds"]
        for quantity, cell in zip(point["quantities"], each["cells"], strict=True)
        if cell["value"] or cell["gap"]
    ]


def grid(body: ShiftBody) -> tuple[list[datetime], list[tuple[BoardPoint, list[Row]]]]:
    """The hours that have a round, and each point's rows under them."""
    hours = sorted({entry.hour for entry in entries(body)})

    def row(point: BoardPoint, index: int) -> Row:
        by_hour: dict[datetime, list[Entry]] = {hour: [] for hour in hours}
        for entry in column_of(point, index):
            if entry.status:
                by_hour[entry.hour].append(entry)
        return Row(point["quantities"][index], list(by_hour.values()))

    return hours, [
        (point, [row(point, index) for index in range(len(point["quantities"]))])
        for point in body["points"]
    ]


def counts(body: ShiftBody) -> dict[str, int]:
    """How many values are out of specification or stopped, and tests overdue or missed."""
    listed = entries(body)
    values = [entry.status for entry in listed]
    # A test with several outputs is late once.
    tests = {(entry.round["sample"], entry.quantity["method"], entry.status) for entry in listed}
    late = [status for _sample, _method, status in tests]
    return {name: values.count(name) for name in ("out", "stopped")} | {
        name: late.count(name) for name in ("overdue", "missed")
    }
