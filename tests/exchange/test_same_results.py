"""A property: a table gives the same rows in every format, layout and language."""

import csv
import io
import random
from datetime import datetime, timedelta
from decimal import Decimal

from django.utils import timezone

from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.reading import read_file
from labuncert.exchange.importing.run import import_file

from .files import in_every_format, merging, workbook

HEADERS = (
    ("sample", "measured_at", "M", "Vs"),
    ("Проба", "Дата і час", "Маса наважки", "Об'єм титранту"),
    ("Шифр пробы", "Дата анализа", "Масса навески", "Объём титранта"),
)
LAYOUTS = ("rows", "first row only", "merged", "side by side", "headings", "sheets")
START = datetime.fromisoformat("2025-03-18 09:00")


def simulated(chance):
    """Samples as (code, time, portions). One reading of each kind ends in a zero."""

    def portion(step):
        mass, volume = chance.randrange(4990, 5010, step), chance.randrange(3140, 3150, step)
        return Decimal(mass).scaleb(-4), Decimal(volume).scaleb(-2)

    codes = chance.sample(range(1, 2000), chance.randint(2, 4))
    return [
        (code, START + timedelta(minutes=7 * n), [portion(1), portion(10)])
        for n, code in enumerate(codes)
    ]


def sheets_of(samples, layout, header, chance):
    """The rows of each sheet, with whatever else a journal has, and the cells to merge."""
    code, when, mass, volume = header
    head, body = [[code, when, f"{mass}, g", f"{volume} (ml)"]], []
    if layout == "side by side":
        head = [[code, when, f"{mass} 1", f"{volume} 1", f"{mass} 2", f"{volume} 2"]]
    elif layout == "headings":
        head = [[code, when, "Portion 1", None, "Portion 2"], [None, None, *[mass, volume] * 2]]
    head = [["Journal of total iron"], []] * chance.randint(0, 1) + head
    head += [[str(n + 1) for n in range(len(head[-1]))]] * chance.randint(0, 1)
    merges = []
    for number, moment, (first, second) in samples:
        body += [["Shift 2"]] * (layout != "sheets" and chance.random() < 0.3)
        if layout in ("side by side", "headings"):
            body.append([number, moment, *first, *second])
            continue
        lead = [number, moment] if layout in ("rows", "sheets") else [None, None]
        body += [[number, moment, *first], [*lead, *second]]
        last = len(head) + len(body)
        merges += [f"{c}{last - 1}:{c}{last}" for c in "AB" if layout == "merged"]
    foot = [[], ["Analyst", "________", "signature"]] * chance.randint(0, 1)
    parts = [body[:2], body[2:]] if layout == "sheets" else [body]
    return {f"Shift {n}": head + part + foot for n, part in enumerate(parts, 1)}, merges


def as_text(sheets, delimiter, encoding):
    def text(cell):
        if isinstance(cell, Decimal):
            return str(cell).replace(".", "," if delimiter == ";" else ".")
        if isinstance(cell, datetime):
            return f"{cell:%d.%m.%Y %H:%M}"
        return f"{cell:04}" if isinstance(cell, int) else cell

    written = io.StringIO()
    rows = (map(text, row) for rows in sheets.values() for row in rows)
    csv.writer(written, delimiter=delimiter).writerows(rows)
    return written.getvalue().encode(encoding)


def test_one_table_in_every_format_and_layout(lab, tmp_path):
    chance, tables, books, files = random.Random(17025), {}, {}, {}
    formats = {"A": "0000", "B": "dd.mm.yyyy hh:mm", "C": "0.0000", "D": "0.00"}
    formats |= {"E": "0.0000", "F": "0.00"}
    for turn, header in enumerate(HEADERS):
        tables[header] = simulated(chance)
        for n, layout in enumerate(LAYOUTS):
            case = header, layout
            sheets, merges = sheets_of(tables[header], layout, header, chance)
            files[case, "xlsx"] = workbook(**sheets, formats=formats, change=merging(*merges))
            for delimiter, encoding in ((",", "utf-8"), (";", "cp1251"), ("\t", "utf-16")):
                files[case, encoding] = as_text(sheets, delimiter, encoding)
            # LibreOffice is slow, so it saves each layout in one language.
            if n % len(HEADERS) == turn:
                books[case] = files[case, "xlsx"]
    files |= in_every_format(tmp_path, books)

    def importer():
        return importer_for("readings", lab.analyst, lab.method)

    for ((header, layout), kind), data in files.items():
        expected = [
            [[f"{code:04}", timezone.make_aware(when), *map(str, portion)] for portion in portions]
            for code, when, portions in tables[header]
        ]
        reading = read_file(importer(), data)
        rows = [[[row.values[n] for n in HEADERS[0]] for row in item] for item in reading.items]
        assert (reading.faults, rows) == ([], expected), (header, layout, kind)

    # Once one of a table's files is imported, the others have nothing to add.
    lab.titre(when="2025-03-18 08:00")
    alike = [data for ((header, _layout), _kind), data in files.items() if header == HEADERS[0]]
    outcomes = [import_file(importer(), "a", data) for data in chance.sample(alike, 3)]
    assert [o.added for o in outcomes if not o.faults] == [len(tables[HEADERS[0]]), 0, 0]
