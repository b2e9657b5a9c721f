"""From a file's bytes to its items. Nothing is saved."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from labuncert.core.errors import refusing
from labuncert.files.dates import Order
from labuncert.files.tables import read_grids

from .cells import Reader
from .fields import AtCell, Fault, Importer, LeftOut, Row
from .layout import Layout, find_layout


@dataclass
class Reading:
    """What a file holds. Each of `items` is the rows of one item, and none of them is at fault."""

    # That of the first table, which a person may match by hand.
    layout: Layout
    items: list[list[Row]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    # The headers of the columns that were not used.
    ignored: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    asks_order: bool = False
    # Whether a person's match differs from the one that was found, and is worth remembering.
    rematched: bool = False


def first_layout(importer: Importer, data: bytes) -> Layout:
    """The header that a person may match by hand, and how it is matched now."""
    with refusing():
        return find_layout(read_grids(data), importer.fields(), importer.scope)


def read_file(
    importer: Importer,
    data: bytes,
    *,
    columns: Mapping[str, int] | None = None,
    constants: Mapping[str, str] | None = None,
    order: Order | None = None,
) -> Reading:
    """Read a file into items. `columns` is a person's match, and `constants` fill in for others."""
    layout = first_layout(importer, data)
    reading = Reading(layout, rematched=columns is not None and columns != layout.columns)
    if columns is not None:
        layout.columns = {k: n for k, n in columns.items() if 0 <= n < len(layout.headers)}
        layout.contested = []
    reader = Reader(layout, importer.fields(), constants or {}, order)
    rows = reader.rows()
    for row in rows:
        row.headers = {name: reader.column(name) for name in layout.columns}
    reading.faults, reading.asks_order = reader.faults, reader.asks_order
    reading.left_out = [LeftOut("", n, n, "not-data", text) for n, text in reader.skipped]
    used = layout.columns.values()
    reading.ignored = [name for n, name in enumerate(layout.headers) if name and n not in used]
    _group(importer, rows, reading)
    return reading


def _group(importer: Importer, rows: list[Row], reading: Reading) -> None:
    groups: dict[Hashable, list[Row]] = {}
    for row in rows:
        groups.setdefault(importer.key(row), []).append(row)
    unreadable = {(fault.sheet, fault.row) for fault in reading.faults}
    for group in groups.values():
        if any((row.sheet, row.number) in unreadable for row in group):
            continue
        try:
            reading.items += importer.items(group)
        except AtCell as error:
            reading.faults.append(error.fault)
