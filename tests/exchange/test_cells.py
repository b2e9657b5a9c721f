"""What a cell shows and holds, in XLSX, XLS and ODS. LibreOffice writes the last two."""

from datetime import date, datetime, time
from decimal import Decimal

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from labuncert.files.cells import UNCALCULATED, Broken
from labuncert.files.dates import to_clock, to_iso
from labuncert.files.tables import read_books
from labuncert.files.text import decode
from labuncert.metrology import units
from labuncert.metrology.errors import InputError

from .files import in_every_format, workbook

MOMENT = datetime.fromisoformat("2025-03-18 10:15")
# A value and its format; what it shows and holds; whether it holds more than it shows.
CELLS = [
    (0.6477, "0.00%", "64.77%", "64.77 %", False),
    (0.6477, "0%", "65%", "64.77 %", True),
    (64.77, '0.00"%"', "64.77%", "64.77 %", False),
    (42, "0000", "0042", "42", False),
    (42, '"K-"000', "K-042", "42", False),
    (25042, "00\\-000", "25-042", "25042", True),
    (4820123456789, "0", "4820123456789", "4820123456789", False),
    (31.5, "0.00", "31.50", "31.50", False),
    (31.5, "0.0#", "31.5", "31.5", False),
    (31.5, "General", "31.5", "31.5", False),
    (31.5, "0.00_);[Red]\\(0.00\\)", "31.50", "31.50", False),
    (-0.5, "0.00;[Red]-0.00", "-0.50", "-0.50", False),
    (0.5011, "0.00", "0.50", "0.5011", True),
    (501.1, '0.0" mg"', "501.1 mg", "501.1 mg", False),
    (0.5011, "0.000E+00", "5.011E-01", "0.5011", False),
    (0.004, '[<0.01]"<0.01";0.00', "<0.01", "<0.01", False),
    (date(2025, 3, 18), "dd.mm.yyyy", "18.03.2025", "2025-03-18", False),
    (date(2025, 3, 18), "dd.mm.yy hh:mm", "18.03.25 00:00", "2025-03-18 00:00:00", False),
    (MOMENT, "yyyy-mm-dd", "2025-03-18", "2025-03-18 10:15:00", True),
    (MOMENT, "hh:mm", "10:15", "2025-03-18 10:15:00", False),
    (time(10, 15), "h:mm", "10:15", "10:15:00", False),
]


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    def format_cells(book):
        for row, (_value, code, *_expected) in enumerate(CELLS, 1):
            book.active.cell(row, 1).number_format = code

    def hide_and_merge(book):
        book["Old"].sheet_state, book.active = "hidden", 1
        book["New"].row_dimensions[2].hidden = book["New"].column_dimensions["C"].hidden = True
        book["New"].merge_cells("A3:A4")
        book["New"]["B3"].font = book["New"]["C1"].font = Font(strike=True)

    def from_1904(book):
        book.epoch = CALENDAR_MAC_1904

    rows = [["a", "b", "c"], ["gone"], ["A-1", 1], [None, 2], ["=1/0", "=1+1"]]
    return in_every_format(
        tmp_path_factory.mktemp("cells"),
        {
            "formats": workbook(*([cell[0]] for cell in CELLS), change=format_cells),
            "hidden": workbook(Old=[["x"]], New=rows, change=hide_and_merge),
            "1904": workbook([MOMENT], change=from_1904),
        },
    )


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_format_gives_the_same_cells(books, suffix):
    [[sheet]] = read_books(books["formats", suffix])
    cells = [(str(cell), cell.held, cell.hides) for [cell] in sheet.rows.values()]
    assert cells == [cell[2:] for cell in CELLS]
    assert read_books(books["1904", suffix])[0][0].rows[1][0].held == "2025-03-18 10:15:00"

    [[old, new]] = read_books(books["hidden", suffix])
    assert (old.is_hidden, old.rows, new.is_hidden) == (True, {}, False)
    assert (new.hidden_rows, new.hidden_columns) == ({2}, {2})
    assert (new.rows[4], new.copies) == (["A-1", "2"], {(4, 0)})
    assert new.struck == {(3, 1), (1, 2)}
    # Only LibreOffice has calculated the formulas.
    assert new.rows[5] == ([UNCALCULATED] * 2 if suffix == "xlsx" else ["#DIV/0!", "2"])
    assert isinstance(new.rows[5][0], Broken)


@pytest.mark.parametrize(
    "text", ["Концентрат ІнГЗК", "Окатыши", "руда", "Агломерат ЮГОК", "Хвости", "Проба №1"]
)
def test_other_cyrillic_code_pages_are_never_garbled(text):
    text = f"sample;material\nA;{text}"
    assert decode(text.encode("cp1251")) == text
    for page in ("cp866", "cp1125", "koi8-r", "koi8-u", "iso8859-5", "mac-cyrillic"):
        data = text.encode(page, errors="replace")
        try:
            assert decode(data) == data.decode(page)
        except InputError as error:
            assert "encoding" in str(error)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("19.12.2026 г.", "2026-12-19"),
        ("19.12.2026р. 10:15", "2026-12-19 10:15:00"),
        ("«19» грудня 2026 року", "2026-12-19"),
        ("9 мая 2026 г., 9:05", "2026-05-09 09:05:00"),
        ("19.12.26 10.15", "2026-12-19 10:15:00"),
        ("10:15 19.12.2026", "2026-12-19 10:15:00"),
        ("Sat, 19 Dec 2026 10:15 PM", "2026-12-19 22:15:00"),
    ],
)
def test_dates_as_journals_write_them(text, iso):
    assert to_iso(text, None) == iso


def test_times_of_day():
    texts = "10.15", "10-15", "10 год. 15 хв.", "0,5625", "10.3", "10.75", "25:00"
    assert [*map(to_clock, texts)] == [*["10:15:00"] * 3, "13:30:00", None, None, None]


def test_units_are_a_laboratorys():
    for source, target, size in (("ML", "cm³", 1), ("gr", "mg", 1000), ("ton", "kg", 1000)):
        assert units.convert(Decimal(1), source, target) == size
    for source, target in (("pH", "%"), ("ppm", "pX"), ("°", "%"), ("pH", "rad")):
        with pytest.raises(InputError, match="cannot be converted"):
            units.convert(Decimal(1), source, target)
