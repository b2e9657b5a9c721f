"""An import from start to end: all of it, or nothing."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import transaction

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import refusing
from labuncert.core.models import Attachment
from labuncert.core.records import attachments, audit
from labuncert.files.dates import Order
from labuncert.files.tables import read_grids

from ..models import ColumnMatch
from .cells import Reader
from .fields import AtCell, Fault, Importer, Row
from .layout import Layout, find_layout


@dataclass
class Outcome:
    """What an import did or would do. Each of `lines` tells of an item, and whether it is new."""

    layout: Layout
    lines: list[tuple[list[str], bool]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    asks_order: bool = False
    remarks: list[str] = field(default_factory=list)

    @property
    def added(self) -> int:
        """How many items are new."""
        return sum(new for _line, new in self.lines)

    @property
    def ignored(self) -> list[str]:
        """The headers of the columns that were not used."""
        used = self.layout.columns.values()
        return [name for n, name in enumerate(self.layout.headers) if name and n not in used]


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
    fields = importer.fields()
    with refusing():
        layout = find_layout(read_grids(data), fields, importer.scope)
    rematched = columns is not None and columns != layout.columns
    if columns is not None:
        layout.columns = {k: n for k, n in columns.items() if 0 <= n < len(layout.headers)}
        layout.contested = []
    reader = Reader(layout, fields, constants or {}, order)
    rows = reader.rows()
    outcome = Outcome(layout, [], reader.faults, reader.skipped, reader.asks_order)
    items: dict[Hashable, list[Row]] = {}
    for row in rows:
        items.setdefault(importer.key(row), []).append(row)

    unreadable = {fault.row for fault in outcome.faults}
    with audit.writing():
        for item in items.values():
            if not any(row.number in unreadable for row in item):
                _save(importer, item, reader, outcome)
        if not outcome.faults:
            importer.finish()
        outcome.remarks = importer.remarks()
        if dry_run or outcome.faults:
            transaction.set_rollback(True)
        else:
            if (
                outcome.added
                and not Attachment.objects.filter(sha256=hashlib.sha256(data).hexdigest()).exists()
            ):
                attachments.store(name, data, by=importer.by)
            if rematched:
                ColumnMatch.objects.update_or_create(
                    key=layout.key, defaults={"columns": layout.columns}
                )
    outcome.faults.sort()
    return outcome


def _save(importer: Importer, rows: list[Row], reader: Reader, outcome: Outcome) -> None:
    try:
        with transaction.atomic():
            outcome.lines.append(importer.save(rows))
    except AtCell as error:
        outcome.faults.append(Fault(error.row.number, reader.column(error.name), error.messages[0]))
    except ValidationError as error:
        named = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, messages in named.items():
            row, column = importer.place("" if name == NON_FIELD_ERRORS else name, rows)
            outcome.faults += [Fault(row.number, reader.column(column), text) for text in messages]
