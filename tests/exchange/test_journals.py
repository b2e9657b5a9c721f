"""Journals as laboratories keep them. All are made up, around the published example."""

import io
from base64 import b64encode
from datetime import date, datetime

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import translation
from openpyxl.styles import Font

from labuncert.bench.models import Result, Sample
from labuncert.bench.services.titres import correct_titre
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.reading import read_file
from labuncert.exchange.importing.run import import_file
from labuncert.methods.models import Method

from ..api.calling import Caller
from ..methods.defining import as_shown
from ..reading import page_text
from .files import merging, workbook

HEAD, WHEN = "sample;measured_at;M;Vs", "18.03.2025 10:15"
ONE, TWO = "0,5011;31,50", "0,5012;31,40"
PAIR = f"A;{WHEN};{ONE}\nA;{WHEN};{TWO}"
APART = f"A;18.03.2025;10:15;{ONE}\nA;18.03.2025;10:15;{TWO}"
MOMENT = datetime.fromisoformat("2025-03-18 10:15")
COLUMNS = HEAD.split(";")
ROWS = [["A", MOMENT, 0.5011, 31.5], ["A", MOMENT, 0.5012, 31.4]]


def hiding(rows=(), columns=()):
    def change(book):
        for number in rows:
            book.active.row_dimensions[number].hidden = True
        for letter in columns:
            book.active.column_dimensions[letter].hidden = True

    return change


# Each gives sample A, at 10:15, with the published readings.
SOUND = {
    "side by side": f"sample;measured_at;M1;Vs1;M2;Vs2\nA;{WHEN};{ONE};{TWO}",
    "a spare third": f"sample;date;M 1;Vs 1;M 2;Vs 2;M 3;Vs 3\nA;{WHEN};{ONE};{TWO};;0",
    "by quantity": f"sample;date;M₁, g;M₂, g;Vs (1);Vs (2)\nA;{WHEN};0,5011;0,5012;31,50;31,40",
    "repeated": f"{HEAD};M;Vs\nA;{WHEN};{ONE};{TWO}",
    "only the second numbered": f"{HEAD};M_2;Vs_2\nA;{WHEN};{ONE};{TWO}",
    "headings": f"Проба;Дата;I визначення;;II визначення\n;;M;Vs;M;Vs\nA;{WHEN};{ONE};{TWO}",
    "numbers below": f"sample;date;M, mg;;Vs\n;;1;2;1;2\nA;{WHEN};501,1;501,2;31,50;31,40",
    "brackets": f"sample;measured_at;M (dry);Vs (R2)\n{PAIR}",
    "a unit among words": f"sample;date;M (dry, mg);Vs\n{PAIR.replace('0,501', '501,')}",
    "named twice": f"Проба / Sample;Date;Маса наважки M, г;Volume Vs (ml)\n{PAIR}",
    "units under the column numbers": f"{HEAD}\n1;2;3;4\n;;mg;ml\n{PAIR.replace('0,501', '501,')}",
    "capitals": f"SAMPLE ID;DATE/TIME;M (G);VS (ML)\n{PAIR}",
    "gr": f"sample;date;M, gr;Vs in mL\n{PAIR}",
    "Ukrainian": f"Проба;Дата;Час;Маса наважки, г;Об'єм титранту, см3\n{APART}",
    "Russian": f"Шифр пробы;Дата анализа;Время;Масса навески, г.;Объем титранта, мл\n{APART}",
    "our own labels": f"Проба;Час вимірювання;Маса наважки;Об’єм титранту\n{PAIR}",
    "a date beside our label": f"№ проби;Дата;Час вимірювання;M;Vs\n{APART}",
    "general words": f"Проба;Дата;Час;Наважка, г;V, см³\n{APART}",
    "Cyrillic symbols": f"sample;measured_at;М;Vs\n{PAIR}",
    "a time with a point": f"sample;date;time;M;Vs\n{APART.replace('10:15', '10.15')}",
    "first row only": f"{HEAD}\nA;{WHEN};{ONE}\n;;{TWO}",
    "ditto marks": f"{HEAD}\nA;{WHEN};{ONE}\n-//-;-«-;{TWO}",
    "the date once": f"sample;date;time;M;Vs\nA;18.03.2025 г.;10:15;{ONE}\nA;;10:15;{TWO}",
    "a dated caption": f"sample;time;M;Vs\nЗміна 1, 18.03.2025 р.\n{PAIR.replace(WHEN, '10:15')}",
    "a dated title": f"Date: 18.03.2025\nsample;time;M;Vs\n{PAIR.replace(WHEN, '10:15')}",
    "column numbers": f"{HEAD}\n1;2;3;4\n{PAIR}",
    "captions": f"{HEAD}\nShift 1\n{PAIR}\nShift 2;18.03.2025 20:00\nB\n{HEAD}",
    "signatures": f"{HEAD}\n{PAIR}\nЛаборант;______;(підпис);18.03.2025\nHead;18.03.2025;x;y",
    "means": f"{HEAD}\nA;{WHEN};{ONE}\nA;{WHEN};{TWO}\nСереднє;;0,5012;31,45\nTotal: 1;;1;62,9",
    "a mean named on the right": f"{HEAD};note\n{PAIR}\nA;{WHEN};0,5;31,45;середнє",
    "quoted decimal commas": f'sample,date,M,Vs\nA,{WHEN},"0,5011","31,50"\n,,"0,5012","31,40"',
    "a mean beside a portion": f"{HEAD};x;y\n{PAIR};Mean;64,77",
    "a mean value": f"Rep;{HEAD}\n1;A;{WHEN};{ONE}\n2;A;{WHEN};{TWO}\nMean value;A;{WHEN};0,5;31",
    "an analyst named Max": f"By;{HEAD}\nMax;A;{WHEN};{ONE}\nMax;A;{WHEN};{TWO}",
    "a labelled row of units": f"{HEAD}\nUnits;;mg;ml\n{PAIR.replace('0,501', '501,')}",
    "a note of two lines": f'{HEAD};note\n{PAIR};"wet; dried\nfor 2 h"',
    "sampled and measured": (
        "sample;Відбір;;Аналіз;;M;Vs\n;Дата;Час;Дата;Час\n"
        f"A;17.03.2025;09:00;18.03.2025;10:15;{ONE}\n;;;;;{TWO}"
    ),
    "a second table": f"{HEAD}\nA;{WHEN};{ONE}\nVs;M;date;sample\n31,40;0,5012;{WHEN};A",
    "filled-down formulas": f"{HEAD};Fe\n{PAIR}\n;;;0,00;#ДЕЛ/0!\n;;0;0;#DIV/0!",
    "merged": workbook(
        COLUMNS,
        ROWS[0],
        [None, None, 0.5012, 31.4],
        formats={"D": "0.00"},
        change=merging("A2:A3", "B2:B3"),
    ),
    "tall merged rows": workbook(
        [*COLUMNS, "note"],
        ROWS[0],
        [None] * 4 + ["x"],
        ROWS[1],
        formats={"D": "0.00"},
        change=merging(*(f"{letter}2:{letter}3" for letter in "ABCD")),
    ),
    "two header rows": workbook(
        ["sample", "measured_at", "Readings"],
        [None, None, "M, g", "Vs, cm3"],
        *ROWS,
        formats={"D": "0.00"},
        change=merging("A1:A2", "B1:B2", "C1:D1"),
    ),
    "a hidden row": workbook(
        COLUMNS, ["A", MOMENT, 0.5, 30], *ROWS, formats={"D": "0.00"}, change=hiding([2])
    ),
    "more digits than shown": workbook(COLUMNS, *ROWS, formats={"C": "0.00", "D": "0.00"}),
}

UNCLEAR = {
    "Row 3, column “Vs”: It is struck through": workbook(
        COLUMNS, *ROWS, change=lambda book: setattr(book.active["D3"], "font", Font(strike=True))
    ),
    "Is a decimal comma": f"sample,date,M,Vs,note\nA,{WHEN},0.5011,31,50",
    "Row 4, column “sample”: These readings repeat": f"{HEAD}\n{PAIR}\n{PAIR}",
    "may part thousands": f'sample,date,"M, mg",Vs\nA,{WHEN},"1,002",31',
    "side by side": f"{HEAD};;Проба;Дата;M;Vs\nA;{WHEN};{ONE};;B;{WHEN};{TWO}",
    "Row 4: It looks like the header": f"{HEAD}\n{PAIR}\nNo;When;Tare;Gross\nB;{WHEN};{ONE}",
    "Row 3: A quotation mark": f'{HEAD};note\n{PAIR};"wet\nB;{WHEN};{ONE};',
    "Row 2: A quotation mark": f'{HEAD};note\nA;{WHEN};{ONE};"\nA;{WHEN};{TWO};"',
    "code to “12”": workbook(
        COLUMNS, [12.1, *ROWS[0][1:]], [12.2, *ROWS[1][1:]], formats={"A": "0"}
    ),
    "code to “2,5E+11”": f"{HEAD}\n2,5E+11;{WHEN};{ONE}",
    "whether this is in mg": f"Unit;{HEAD}\nmg;A;{WHEN};{ONE}",
    "Row 5, column “sample”: “A” was": f"{HEAD}\n{PAIR}\nB;{WHEN};{ONE}\n{PAIR}",
    "Row 3, column “sample”: “A” was": (
        f"{HEAD};M;Vs\nA;{WHEN};{ONE};{TWO}\nA;{WHEN};0,5;31,20;0,5;31,22"
    ),
    "Give it its own time": f"{HEAD}\n{PAIR}\nB;{WHEN};{ONE}\n{PAIR}".replace("A;", "CRM-62;"),
    "no time of day": workbook(COLUMNS, ["A", date(2025, 3, 18), 0.5, 31]),
    "no saved value": workbook(COLUMNS, ["A", MOMENT, 0.5, "=32-1"]),
    "made this number a date": workbook(COLUMNS, ["A", MOMENT, 0.5, date(2025, 5, 31)]),
    "column is hidden": workbook(COLUMNS, *ROWS, change=hiding(columns="D")),
    "Row 3, column “sample”: The cell is empty": workbook(
        COLUMNS, ROWS[0], [None, None, 0.5, 31], change=hiding([2])
    ),
    "Sheet “B”, column “Vs”: It is missing": workbook(
        A=[COLUMNS, *ROWS], B=[[*COLUMNS[:3], "EP"], *ROWS]
    ),
    "already measured in sheet “A”, row 2": workbook(A=[COLUMNS, *ROWS], Copy=[COLUMNS, *ROWS]),
    "shows the error #DIV/0!": f"{HEAD}\nA;{WHEN};{ONE}\n;;0,5012;#DIV/0!",
    "Row 4, column “sample”: “A” was already measured": (
        f"{HEAD}\n{PAIR}\n{PAIR.replace('10:15', '10:40')}"
    ),
    "Row 3, column “sample”: “A” was already measured": (
        f"{HEAD}\nA;{WHEN};{ONE}\nA;18.03.2025 17:00;{TWO}"
    ),
    "already has its portions": f"{HEAD}\n{PAIR}\n;;0,5012;31,45",
    "“Vs”: Two columns": f"sample;date;M;Vs1;Vs2\nA;{WHEN};0,5;0,10;31,60",
    "“M”: Two columns": f"sample;date;M (dry);M (wet);Vs\nA;{WHEN};0,5;0,6;31,60",
    "“Vs”: It is missing": f"sample;date;M;Vs (blank)\n{PAIR}",
    "not a known unit": f"sample;date;M (10^-3 g);Vs\n{PAIR}",
    "past midnight": f"sample;date;time;M;Vs\nA;17.03.2025;23:40;{ONE}\nB;;00:20;{TWO}",
    "Row 3, column “date”: Its time is before": workbook(
        ["sample", "date", "time", "M", "Vs"],
        ["A", date(2025, 3, 17), "23:40", 0.5, 31],
        ["B", None, "00:20", 0.5, 31],
        change=merging("B2:B3"),
    ),
    "shows the error #REF!": f"{HEAD};M;Vs\nA;{WHEN};{ONE};#REF!;#REF!",
    "no date": f"Form approved 01.02.2020\nsample;time;M;Vs\nA;10:15;{ONE}",
    "not a time of day": f"sample;date;time;M;Vs\nA;18.03.2025;10,3;{ONE}",
    "time differs": f"sample;date;time;M;Vs\nA;{WHEN};02:30;{ONE}",
    "Row 3, column “date”: The cell is empty": f"sample;date;M;Vs\nA;{WHEN};{ONE}\nB;;{TWO}",
}


def read(lab, data, method="total-iron"):
    importer = importer_for("readings", lab.analyst, Method.objects.get(code=method))
    return read_file(importer, data.encode() if isinstance(data, str) else data)


def readings(reading, *symbols):
    assert [str(fault) for fault in reading.faults] == []
    return [[[row.values.get(s) for s in symbols] for row in item] for item in reading.items]


def test_every_layout_gives_the_same_rows_in_any_language(lab, subtests):
    when = datetime.fromisoformat("2025-03-18 10:15+02:00")
    expected = [[["A", when, "0.5011", "31.50"], ["A", when, "0.5012", "31.40"]]]
    for n, (name, data) in enumerate(SOUND.items()):
        with subtests.test(name), translation.override(("en", "uk", "ru")[n % 3]):
            assert readings(read(lab, data), *COLUMNS) == expected


def test_what_is_unclear_gets_a_question_that_names_the_cause(lab, subtests):
    lab.titre(when="2025-03-18 08:00")
    for cause, data in UNCLEAR.items():
        with subtests.test(cause):
            assert cause in " ".join(map(str, read(lab, data).faults))


def test_a_day_with_no_year_ends_the_day_above(lab):
    for caption in ("18.03", "Зміна 1, 18 березня", "March 18"):
        text = f"sample;time;M;Vs\n17.03.2025\nA;10:15;{ONE}\n{caption}\nB;10:15;{ONE}"
        [fault] = read(lab, text).faults
        assert (fault.row, fault.message) == (5, "It has a time of day but no date.")


def test_a_part_of_the_iron_is_not_total_iron(lab):
    for header in ("Fe (магн.), %", "Fe (2+)"):
        reading = read(lab, f"sample;date;{header};SiO2\nA;{WHEN};26,8;5,2", "xrf")
        assert (readings(reading, "Fe", "SiO2"), reading.ignored) == ([[[None, "5.2"]]], [header])


def test_what_was_assumed_is_said(lab):
    for name, remark in (
        ("more digits than shown", "Row 2, column “M”: It shows 0.50 but holds 0.5011"),
        ("brackets", "“Vs (R2)” is read as Vs: Volume of titrant, cm³"),
        ("a dated title", "are taken as of 2025-03-18"),
    ):
        assert remark in " ".join(read(lab, SOUND[name]).remarks)


def test_a_pair_that_disagrees_may_be_followed_by_another(lab):
    lab.titre(when="2025-03-18 08:00")
    text = f"{HEAD}\n{PAIR.replace('31,40', '31,10')}\n{PAIR.replace('10:15', '11:00')}"
    for data in (text, f"{HEAD}\nA;{WHEN};0,5;30\n;;{ONE}\n;;{ONE}\n;;{TWO}"):
        assert [len(item) for item in readings(read(lab, data))] == [4]


def test_portions_side_by_side_may_each_have_a_time(lab):
    text = f"sample;date;Time 1;M1;Vs1;Time 2;M2;Vs2\nA;18.03.2025;10:15;{ONE};10:25;{TWO}"
    [[[first], [second]]] = readings(read(lab, text), "measured_at")
    assert (first.minute, second.minute) == (15, 25)


def test_a_crms_rows_are_controls(lab):
    lab.titre(when="2025-03-18 08:00")
    pair = "CRM-62;18.03.2025 {0};0,5018;30,15\n;;0,5030;30,20\n"
    text = f"{HEAD}\n{pair.format('09:00')}{pair.format('17:00').lower()}".encode()
    outcomes = [
        import_file(importer_for("readings", lab.analyst, lab.method), "a.csv", text) for _ in "12"
    ]
    assert [(outcome.faults, outcome.added) for outcome in outcomes] == [([], 2), ([], 0)]
    assert [result.control for result in Result.objects.all()] == [lab.crm] * 2
    assert not Sample.objects.filter(crm=None).exists()


def test_an_instruments_export(lab):
    text = (
        "XRF 9000 results\n"
        "No,Sample Name,Rep,Date/Time,Fe (%),Fe (kcps),Fe Error,Fe2,SiO₂ wt%,P,Unit,S%,Fe2O3\n"
        "1,A,1,2025-03-18 10:15,64.80,812.2,0.05,1.2,5.20,120,ppm,<0.01,92.6\n"
        "2,A,2,2025-03-18 10:17,64.84,812.9,0.05,1.2,---,0.013,%,<LOD,92.7\n"
        "3,A,Ave,2025-03-18 10:17,64.82,812.5,0.05,1.2,5.20,125,ppm,<0.01,92.7\n"
    )
    reading = read(lab, text, "xrf")
    assert readings(reading, "Fe", "SiO2", "P", "S") == [
        [["64.80", "5.20", "0.0120", "<0.01"], ["64.84", None, "0.013", None]]
    ]
    assert [item.first for item in reading.left_out] == [1, 5]
    assert {"Fe (kcps)", "Fe2", "Fe2O3"} < set(reading.ignored)
    assert "“<LOD” states no limit" in reading.remarks[0]


def test_symbols_that_end_in_a_digit_side_by_side(lab):
    text = f"sample;date;m0_1;m1_1;m2_1;m0 (2);m1 (2);m2 (2)\nA;{WHEN};1;2;3;4;5;6"
    rows = readings(read(lab, text, "moisture-lot"), "m0", "m1", "m2")
    assert rows == [[["1", "2", "3"], ["4", "5", "6"]]]


def test_what_is_left_out_is_listed_on_the_page_the_command_line_and_the_api(lab, tmp_path):
    def hide(book):
        book["Old"].sheet_state = "hidden"
        for number in (4, 5):
            book["Day"].row_dimensions[number].hidden = True

    def shift(*codes):
        return [["Journal"], ["sample", "date", "M1", "Vs1", "M2", "Vs2"]] + [
            [code, MOMENT, 0.5011, 31.5, 0.5012, 31.4] for code in codes
        ]

    lab.titre(when="2025-03-18 08:00")
    sheets = {"Day": shift(42, 8, 9), "Night": shift(43), "Old": shift(7)}
    data = workbook(
        **sheets, Summary=[["sample", "Fe"], [42, 64.77]], formats={"A": "0000"}, change=hide
    )
    listed = [
        "Sheet “Day”, row 1: not data, and left out. Journal",
        "Sheet “Day”, rows 4 to 5: hidden, and left out.",
        "Sheet “Old”: hidden, and left out.",
        "Sheet “Summary”: no table of this kind, and left out.",
    ]
    (path := tmp_path / "a.xlsx").write_bytes(data)
    arguments, errors = ["--method", "total-iron", "--user", "analyst"], io.StringIO()
    call_command("import", path, *arguments, "--dry-run", stdout=io.StringIO(), stderr=errors)
    body = {
        "method": "total-iron",
        "upload": {"name": "a.xlsx", "content": b64encode(data).decode()},
        "dry_run": True,
    }
    answer = Caller(lab.analyst).post("imports", **body)
    client, upload = lab.client("analyst"), SimpleUploadedFile("a.xlsx", data)
    url = client.post(
        "/import/", {"kind": "readings", "method": lab.method.pk, "upload": upload}
    ).url
    page = client.get(url)
    for text in (errors.getvalue(), str(answer["left_out"]), page_text(page)):
        assert [line for line in listed if line not in text] == []
    client.post(url, as_shown(page) | {"confirm": ""})
    assert sorted((result.sample.code, result.statement) for result in Result.objects.all()) == [
        ("0042", "(64.77 ± 0.32) %"),
        ("0043", "(64.77 ± 0.32) %"),
    ]


def test_an_import_says_if_it_differs_from_its_preview(lab):
    titre, client = lab.titre(when="2025-03-18 08:00"), lab.client("analyst")

    def preview(code):
        upload = SimpleUploadedFile("a.csv", f"{HEAD}\n{PAIR}".replace("A;", f"{code};").encode())
        form = {"kind": "readings", "method": lab.method.pk, "upload": upload}
        url = client.post("/import/", form).url
        return url, as_shown(client.get(url)) | {"confirm": ""}

    assert "differs from the preview" not in page_text(client.post(*preview("A"), follow=True))
    shown = preview("B")
    entry = lab.titre_entry("0.5018 30.20", "0.5030 30.25", "0.5026 30.25", when="2025-03-18 08:00")
    correct_titre(titre=titre, entry=entry, by=lab.analyst, reason="Misread")
    assert "differs from the preview" in page_text(client.post(*shown, follow=True))
