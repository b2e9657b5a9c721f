"""An import from start to end: all of it, or nothing."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from labuncert.bench.services.rounds import open_rounds
from labuncert.core.accounts.access import require_role
from labuncert.core.jobs import progress
from labuncert.core.models import Attachment, User
from labuncert.core.records import attachments
from labuncert.core.records.database import consistent_snapshot
from labuncert.core.records.planning import planned
from labuncert.files.dates import Order

from ..models import ColumnMatch
from .fields import AtCell, Fault, Importer, LeftOut, Row
from .layout import Layout
from .reading import Reading, read_file


@dataclass
class Outcome:
    """What an import did or would do. Each of `lines` tells of an item, and whether it is new."""

    layout: Layout
    lines: list[tuple[list[str], bool]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[LeftOut] = field(default_factory=list)
    asks_order: bool = False
    remarks: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    # A hash of the figures as they were worked out, which tells whether a preview still holds.
    digest: str = ""

    @property
    def added(self) -> int:
        """How many items are new."""
        return sum(new for _line, new in self.lines)


@dataclass
class _Plan:
    importer: Importer
    reading: Reading
    outcome: Outcome


def import_file(
    importer: Importer,
    name: str,
    data: bytes,
    *,
    dry_run: bool = False,
    columns: Mapping[str, int] | None = None,
    constants: Mapping[str, str] | None = None,
    order: Order | None = None,
    on_saved: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """Import all of a file's items, or none if there is any fault.

    The file is read, checked and calculated in a rehearsal, where a dry run ends. The lock is
    taken only to store it, and `on_saved` is called in that transaction. `columns` is a person's
    match.
    """
    require_role(importer.by, importer.role)
    open_rounds(wait=not dry_run)

    def plan() -> _Plan:
        fresh = importer.anew()
        progress.start(_("Reading the file"))
        reading = read_file(fresh, data, columns=columns, constants=constants, order=order)
        return _Plan(fresh, reading, _go_through(fresh, reading, _("Checking and calculating")))

    def is_to_save(plan: _Plan) -> bool:
        return not (dry_run or plan.outcome.faults)

    with planned(plan, is_to_save) as ready:
        if is_to_save(ready):
            _store(ready, name, data)
        if is_to_save(ready):
            if on_saved:
                on_saved(ready.outcome)
            progress.note_saved(whole=True)
    if not ready.outcome.faults:
        with consistent_snapshot():
            ready.importer.report()
    return ready.outcome


def _go_through(importer: Importer, reading: Reading, stage: str) -> Outcome:
    outcome = Outcome(
        reading.layout,
        faults=[*reading.faults],
        skipped=reading.left_out,
        asks_order=reading.asks_order,
        ignored=reading.ignored,
    )
    importer.expect(reading.items)
    for item in progress.track(stage, reading.items):
        _save(importer, item, outcome)
    if not outcome.faults:
        importer.finish()
    outcome.remarks = [*reading.remarks, *importer.remarks()]
    outcome.faults.sort()
    outcome.digest = hashlib.sha256(
        repr([line for line, _new in outcome.lines]).encode()
    ).hexdigest()
    return outcome


def _store(plan: _Plan, name: str, data: bytes) -> None:
    importer, reading = plan.importer, plan.reading
    # The user's roles may have been taken away meanwhile.
    require_role(User.objects.get(pk=importer.by.pk), importer.role)
    progress.start(_("Saving"))
    if not importer.store():
        plan.importer = importer.anew()
        plan.outcome = _go_through(plan.importer, reading, _("Saving"))
    if plan.outcome.faults:
        transaction.set_rollback(True)
        return
    is_kept = Attachment.objects.filter(sha256=hashlib.sha256(data).hexdigest()).exists()
    if plan.outcome.added and not is_kept:
        attachments.store(name, data, by=importer.by)
    if reading.rematched:
        ColumnMatch.objects.update_or_create(
            key=reading.layout.key, defaults={"columns": reading.layout.columns}
        )


def _save(importer: Importer, rows: list[Row], outcome: Outcome) -> None:
    try:
        outcome.lines.append(importer.save(rows))
    except AtCell as error:
        outcome.faults.append(error.fault)
    except ValidationError as error:
        named = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, messages in named.items():
            row, column = importer.place("" if name == NON_FIELD_ERRORS else name, rows)
            outcome.faults += [row.fault(column, text) for text in messages]
