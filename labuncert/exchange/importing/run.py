"""An import from start to end: all of it, or nothing."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import transaction

from labuncert.core.accounts.access import require_role
from labuncert.core.models import Attachment
from labuncert.core.records import attachments, audit
from labuncert.files.dates import Order

from ..models import ColumnMatch
from .fields import AtCell, Fault, Importer, LeftOut, Row
from .layout import Layout
from .reading import read_file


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

    @property
    def added(self) -> int:
        """How many items are new."""
        return sum(new for _line, new in self.lines)


def import_file(
    importer: Importer,
    name: str,
    data: bytes,
    *,
    dry_run: bool = False,
    columns: Mapping[str, int] | None = None,
    constants: Mapping[str, str] | None = None,
    order: Order | None = None,
) -> Outcome:
    """Import all of a file's items, or none if there is any fault.

    A dry run does the very same work, and then takes it back. `columns` is a person's match.
    """
    require_role(importer.by, importer.role)
    reading = read_file(importer, data, columns=columns, constants=constants, order=order)
    layout = reading.layout
    outcome = Outcome(
        layout, [], reading.faults, reading.left_out, reading.asks_order, [], reading.ignored
    )
    with audit.writing():
        for item in reading.items:
            _save(importer, item, outcome)
        if not outcome.faults:
            importer.finish()
        outcome.remarks = [*reading.remarks, *importer.remarks()]
        if dry_run or outcome.faults:
            transaction.set_rollback(True)
        else:
            if (
                outcome.added
                and not Attachment.objects.filter(sha256=hashlib.sha256(data).hexdigest()).exists()
            ):
                attachments.store(name, data, by=importer.by)
            if reading.rematched:
                ColumnMatch.objects.update_or_create(
                    key=layout.key, defaults={"columns": layout.columns}
                )
    outcome.faults.sort()
    return outcome


def _save(importer: Importer, rows: list[Row], outcome: Outcome) -> None:
    try:
        with transaction.atomic():
            outcome.lines.append(importer.save(rows))
    except AtCell as error:
        outcome.faults.append(error.fault)
    except ValidationError as error:
        named = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, messages in named.items():
            row, column = importer.place("" if name == NON_FIELD_ERRORS else name, rows)
            outcome.faults += [row.fault(column, text) for text in messages]
