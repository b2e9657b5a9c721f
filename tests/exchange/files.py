import csv
import io
import subprocess
from datetime import datetime

from openpyxl import Workbook

from ..conftest import program

# The first sample is the published example. The others are made up.
CLEAN = """sample,material,measured_at,balance,burette,M,Vs
FE-01,Concentrate,2025-03-18 10:15,BAL-01,BUR-01,0.5011,31.50
FE-01,Concentrate,2025-03-18 10:15,BAL-01,BUR-01,0.5012,31.40
FE-02,Окатки,2025-03-18 11:40,BAL-01,BUR-01,0.5004,30.25
FE-02,Окатки,2025-03-18 11:40,BAL-01,BUR-01,0.4998,30.20
FE-03,Sinter,2025-03-18 13:05,BAL-01,BUR-01,0.5020,28.10
FE-03,Sinter,2025-03-18 13:05,BAL-01,BUR-01,0.5016,28.45
"""
LINES = [
    ["FE-01", "Concentrate", "2025-03-18 10:15", "(64.77 ± 0.32) %"],
    ["FE-02", "Окатки", "2025-03-18 11:40", "(62.38 ± 0.32) %"],
    ["FE-03", "Sinter", "2025-03-18 13:05", "Portions disagree: run 2 more portions"],
]


def xlsx():
    """With Excel's own numbers and dates, under a title, on the second sheet."""
    book = Workbook()
    book.active.append(["Notes for the night shift"])
    sheet = book.create_sheet()
    header, *rows = csv.reader(CLEAN.splitlines())
    for row in (["Shift report"], [], header):
        sheet.append(row)
    for row in rows:
        sheet.append([*row[:2], datetime.fromisoformat(row[2]), *row[3:5], *map(float, row[5:])])
        sheet.cell(sheet.max_row, 7).number_format = "0.00"
    written = io.BytesIO()
    book.save(written)
    return written.getvalue()


def libreoffice(folder, suffix, *paths):
    """The files, opened, recalculated and saved again by LibreOffice."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice", "libreoffice"), profile, "--headless", "--convert-to", suffix]
    subprocess.run([*command, "--outdir", folder / "out", *paths], check=True, capture_output=True)
    return [folder / "out" / f"{path.stem}.{suffix}" for path in paths]


def workbook(*rows, formats=None, change=None, **sheets):
    """An XLSX file. `formats` are by column letter, and `change` may do more to the book."""
    book = Workbook()
    book.remove(book.active)
    for name, own in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
        for letter, code in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = code
    if change:
        change(book)
    written = io.BytesIO()
    book.save(written)
    return written.getvalue()


def merging(*ranges):
    return lambda book: [book.active.merge_cells(cells) for cells in ranges]


def in_every_format(folder, books):
    """Each XLSX file of a dict by (name, suffix): as it is, and as LibreOffice's XLS and ODS."""
    paths = [folder / f"{n}.xlsx" for n in range(len(books))]
    for path, data in zip(paths, books.values(), strict=True):
        path.write_bytes(data)
    saved = {"xlsx": paths} | {end: libreoffice(folder, end, *paths) for end in ("xls", "ods")}
    return {
        (name, suffix): path.read_bytes()
        for suffix, own in saved.items()
        for name, path in zip(books, own, strict=True)
    }
