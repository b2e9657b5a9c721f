"""From a file's bytes to its items. Nothing is saved."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import time

from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.errors import Refused, error_message, refusing
from labuncert.files.cells import Sheet, Typed
from labuncert.files.dates import Order, settle_order
from labuncert.files.tables import read_books
from labuncert.metrology.errors import InputError

from .fields import TIME, AtCell, Fault, Field, Importer, LeftOut, Row
from .layout import Finder, Layout
from .rows import Reader
from .tables import Table, tables_of
from .values import THOUSANDS, Conventions


@dataclass
class Reading:
    """What a file holds. Each of `items` is the rows of one item, and none of them is at fault."""

    # That of the main table, which a person may match by hand.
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
    finder = Finder(importer)
    return _main(finder, _open(finder, data)[1])


def read_file(
    importer: Importer,
    data: bytes,
    *,
    columns: Mapping[str, int] | None = None,
    constants: Mapping[str, str] | None = None,
    order: Order | None = None,
) -> Reading:
    """Read a file into items. `columns` is a person's match, and `constants` fill in for others."""
    finder, constants = Finder(importer), constants or {}
    sheets, layouts = _open(finder, data)
    reading = Reading(main := _main(finder, layouts))
    if columns is not None:
        reading.rematched = columns != main.columns
        for layout in layouts:
            if layout.key == main.key:
                layout.assign(columns)
    by_sheet = _tables(finder, sheets, layouts, reading)
    tables = [table for own in by_sheet for table in own]
    for table in tables:
        reading.faults += [*_shape_faults(table)] or _column_faults(table, finder.fields, constants)
        reading.ignored += _unused(table)
        reading.remarks += _column_remarks(table, finder.fields)
    if not reading.faults:
        try:
            conventions = _conventions(tables, finder.fields, order)
        except InputError as error:
            reading.faults.append(Fault(0, "", error_message(error)))
        else:
            reader = Reader(
                finder.fields, constants, conventions, importer.portions, reading.faults
            )
            rows = [row for own in by_sheet for row in reader.rows(own)]
            if not rows:
                reading.faults.append(
                    Fault(0, "", _("There are no rows of data under the header."))
                )
            reading.asks_order = reader.asks_order
            reading.remarks += _cell_remarks(reader, rows)
            _group(importer, rows, reading)
    reading.faults = list(dict.fromkeys(reading.faults))
    reading.ignored = list(dict.fromkeys(reading.ignored))
    reading.remarks = list(dict.fromkeys(reading.remarks))
    return reading


def _open(finder: Finder, data: bytes) -> tuple[list[Sheet], list[Layout]]:
    with refusing("upload"):
        sheets, layouts = finder.first_layouts(read_books(data))
    if not layouts:
        raise Refused(
            _("Only hidden sheets have anything in them. Unhide the one to import."), "upload"
        )
    return sheets, layouts


def _main(finder: Finder, layouts: list[Layout]) -> Layout:
    return max(layouts, key=lambda layout: (finder.is_complete(layout), finder.score(layout)))


def _tables(
    finder: Finder, sheets: list[Sheet], layouts: list[Layout], reading: Reading
) -> list[list[Table]]:
    """The tables of each sheet that has any. Every other sheet and row is listed as left out."""
    by_sheet = []
    for sheet in sheets:
        layout = next((layout for layout in layouts if layout.sheet is sheet), None)
        name = sheet.name if len(sheets) > 1 else ""
        if layout and (layout.key == reading.layout.key or finder.is_partial(layout)):
            by_sheet.append(tables_of(layout, name, finder, reading.left_out))
            if any(line.is_data for table in by_sheet[-1] for line in table.lines):
                continue
            if layout is not reading.layout:
                by_sheet.pop()
        if name:
            reading.left_out.append(
                LeftOut(name, 0, 0, "hidden" if sheet.is_hidden else "no-table")
            )
    return by_sheet


def _shape_faults(table: Table) -> Iterator[Fault]:
    if table.layout.is_doubled:
        text = _("Two tables stand side by side. Put one under the other.")
        yield Fault(table.layout.lines[0], "", text, table.sheet)
    for number in table.strange_headers:
        text = _(
            "It looks like the header of another table. Repeat the first header here, or hide "
            "the rows that are not to be imported."
        )
        yield Fault(number, "", text, table.sheet)
    for number in table.layout.sheet.runaway_rows:
        text = _("A quotation mark here joins the rows below into one cell. Remove it.")
        yield Fault(number, "", text, table.sheet)


def _column_faults(
    table: Table, fields: dict[str, Field], constants: Mapping[str, str]
) -> Iterator[Fault]:
    layout = table.layout
    given = {*layout.places, *(name for name, value in constants.items() if value)}
    given |= {fields[name].unit_from for name in layout.places}
    readings = [item for item in fields.values() if item.of == "portion"]
    # Each of an instrument's elements may be absent, but not all of them.
    wanted = [] if any(item.name in given for item in readings) else readings
    headers = ", ".join(filter(None, layout.headers))[:300]
    for item in fields.values():
        if item.name in layout.contested:
            text = _("Two columns could be this one. Rename one, or match it.")
        elif {item.name, item.unless} & given - {""} or not (item.required or item in wanted):
            continue
        elif item.name in layout.hidden:
            text = _("Its column is hidden. Unhide it to import it.")
        else:
            text = _("It is missing. The header has: %(found)s.") % {"found": headers}
        yield Fault(0, item.name, text, table.sheet)


def _unused(table: Table) -> Iterator[str]:
    layout = table.layout
    used = {column for columns in layout.places.values() for column in columns}
    filled = {n for line in table.lines if line.is_data for n, c in enumerate(line.cells) if c}
    headers = {n: header for n, header in enumerate(layout.headers) if header}
    for column in sorted((filled | headers.keys()) - used):
        name = headers.get(column, f"№ {column + 1}")
        is_hidden = column in layout.sheet.hidden_columns
        yield _("%(name)s (hidden)") % {"name": name} if is_hidden else name


def _column_remarks(table: Table, fields: dict[str, Field]) -> Iterator[str]:
    layout = table.layout
    for name, columns in layout.places.items():
        claim, item = layout.claims.get(columns[0]), fields[name]
        if claim and claim.name == name and (claim.aside or claim.is_loose):
            meaning = ", ".join(filter(None, (item.label, claim.unit or item.unit)))
            names = {"header": layout.headers[columns[0]], "name": name, "meaning": meaning}
            yield _("Column “%(header)s” is read as %(name)s: %(meaning)s.") % names


def _cell_remarks(reader: Reader, rows: list[Row]) -> Iterator[str]:
    moments = {row.values["measured_at"] for row in rows if "measured_at" in row.values}
    if moments and all(timezone.localtime(moment).time() == time() for moment in moments):
        yield _("Every time of day is 00:00. If the file has only dates, add the times.")
    if reader.rounded:
        row, name, cell = reader.rounded[0]
        text = _(
            "It shows %(shown)s but holds %(held)s, and what it holds is imported. "
            "Such cells: %(count)s."
        )
        figures = {"shown": cell, "held": cell.held, "count": len(reader.rounded)}
        yield str(row.fault(name, text % figures))
    for row, name, word in reader.undetected:
        text = _("“%(text)s” states no limit, so it gives no result. Write it as <0.01.")
        yield str(row.fault(name, text % {"text": word}))
    for caption, day in reader.captions.items():
        yield _("Times under “%(text)s” are taken as of %(day)s.") % {"text": caption, "day": day}


def _conventions(tables: list[Table], fields: dict[str, Field], order: Order | None) -> Conventions:
    def texts(*kinds: str) -> Iterator[str]:
        for table in tables:
            places = table.layout.places
            named = [n for n in places if (TIME if n == TIME else fields[n].kind) in kinds]
            for column in (column for name in named for column in places[name]):
                for line in table.lines:
                    if line.is_data and column < len(line.cells):
                        cell = line.cells[column]
                        yield "" if isinstance(cell, Typed) else cell

    figures = "".join(texts("number"))
    shown = settle_order(texts("day", "moment", TIME))
    doubts_commas = any(table.layout.sheet.delimiter == "," for table in tables) and all(
        THOUSANDS.match(text) and not text[-4:].isdecimal()
        for text in texts("number")
        if "," in text
    )
    return Conventions(shown or order, {mark for mark in ".," if mark in figures}, doubts_commas)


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
    # A CRM's controls take their places among the samples, since that orders one minute's results.
    positions = {id(row): position for position, row in enumerate(rows)}
    reading.items.sort(key=lambda item: positions.get(id(item[0]), len(rows)))
