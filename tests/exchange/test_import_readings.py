import io
import re
import zipfile

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from labuncert.bench.models import Result, Sample
from labuncert.core.models import Attachment
from labuncert.core.records import audit
from labuncert.exchange.importing.results import Readings
from labuncert.exchange.importing.run import import_file

from ..methods.defining import TYPED, as_shown, publish, simple
from ..reading import page_text
from .files import CLEAN, LINES, libreoffice, xlsx

SEMICOLONS = re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN.replace(",", ";"))
HEADER, BODY = CLEAN.split("\n", 1)


def dated(pattern, text=CLEAN):
    return re.sub(r"2025-03-18 (\d+):(\d+)", pattern, text)


def american(found):
    hour = int(found[1])
    return f"3/18/2025 {(hour - 1) % 12 + 1}:{found[2]}:00 {'PM' if hour > 11 else 'AM'}"


FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1251": dated(r"18.03.2025 \1:\2", SEMICOLONS).encode("cp1251"),
    "sep=": f"sep=;\n{SEMICOLONS}".encode(),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN).encode(),
    "title and footer": (
        f"Report, March\n\n{HEADER}\n,,,,,,\n{BODY}\nTotal,6\nSigned: analyst\n"
    ).encode(),
    "trailing columns": CLEAN.replace("\n", ",,,\n").encode(),
    "headers": f' Sample ,MATERIAL,Measured at,Balance,burette,m (g),"VS, cm³"\n{BODY}'.encode(),
    "a row of units": f"{HEADER}\n,,,,,g,ml\n{BODY}".encode(),
    "another unit": re.sub(r",0\.(\d\d\d)(\d)", r",\1.\2", CLEAN)
    .replace(",M,", ",M [mg],")
    .encode(),
    "American dates": dated(american).encode(),
    "Excel's serial dates": dated(
        lambda m: f"{45734 + (int(m[1]) + int(m[2]) / 60) / 24:.8f}"
    ).encode(),
    "date and time apart": dated(r"18/03/2025,\1:\2").replace("measured_at", "date,time").encode(),
    "XLSX": xlsx(),
}


@pytest.fixture
def load(lab):
    lab.titre(when="2025-03-18 08:00")

    def run(data, method=lab.method, **options):
        data = data.encode() if isinstance(data, str) else data
        return import_file(Readings(method, lab.analyst), "shift.csv", data, **options)

    return run


def lines(outcome):
    assert [str(fault) for fault in outcome.faults] == []
    return [line for line, _new in outcome.lines]


def test_files_as_people_save_them_give_the_same_result(load, subtests):
    for name, data in FORMS.items():
        with subtests.test(name):
            assert lines(load(data, dry_run=True)) == LINES
    assert not Sample.objects.exists()


def test_xls_and_ods(load, tmp_path):
    (source := tmp_path / "shift.xlsx").write_bytes(xlsx())
    for suffix in ("xls", "ods"):
        assert (
            lines(load(libreoffice(tmp_path, suffix, source)[0].read_bytes(), dry_run=True))
            == LINES
        )


def test_windows_1252(load):
    text = CLEAN.replace("Окатки", "Minério").replace(",Vs", ",Vs (cm³)")
    assert lines(load(text.encode("cp1252")))[1][1] == "Minério"


def test_the_same_data_twice_make_no_duplicates_and_keep_their_zeros(load):
    load(xlsx())
    before = audit.head().sequence
    assert (load(CLEAN).added, audit.head().sequence) == (0, before)
    assert Result.objects.last().portions[0]["readings"] == {"M": "0.5011", "Vs": "31.50"}
    assert Attachment.objects.count() == 1


def test_a_longer_file_continues_the_failed_pair(load):
    load(CLEAN)
    more = "".join(
        f"FE-03,Sinter,2025-03-18 14:00,BAL-01,BUR-01,0.5,{V}\n" for V in ("28.20", "28.30")
    )
    assert "median of 4" in lines(load(CLEAN + more))[2][3]


def test_every_fault_is_placed_and_nothing_is_saved(load):
    text = (
        CLEAN.replace("31.40", "x")
        .replace("0.5004", "500.4")
        .replace("BUR-01,0.5016", "BUR-09,0.5016")
    )
    outcome = load(text + "FE-04,,2025-03-18 14:00,BAL-01,BUR-01,0.5,30\n")
    assert [(fault.row, fault.column) for fault in outcome.faults] == [
        (3, "Vs"),
        (4, "M"),
        (7, "burette"),
    ]
    assert not Sample.objects.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (dated(r"03/04/2025 \1:\2"), "day or the month first"),
        (dated(r"18/03/2025 \1:\2").replace("18/03/2025 13", "03/18/2025 13"), "both day-first"),
        (dated("2025-03-18"), "no time of day"),
        (CLEAN.replace("31.50", "31,50"), "more cells than the header"),
        (CLEAN.replace(",Vs", ",Volume"), "“Vs”: It is missing"),
        (CLEAN.replace(",M,", ",M (ml),"), "cannot be converted"),
        (CLEAN.replace("material", "Vs"), "Two columns"),
        (CLEAN[: CLEAN.rindex(",0.5016")], "The cell is empty"),
        (HEADER, "no rows of data"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_unclear_is_named_and_never_guessed(load, text, cause):
    assert cause in str(load(text).faults[0])


def test_m_and_capital_m_are_different_inputs(lab, load):
    inputs = [TYPED | {"symbol": "m"}, TYPED | {"symbol": "M"}]
    method = publish(lab, simple(formula="M - m", inputs=inputs)).method
    assert lines(load("sample,measured_at,M,m\nA,2025-03-18 10:00,5,2", method))[0][3] == "3 %"


def packed(name, content):
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return written.getvalue()


REPEATED = (
    '<a xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0" '
    'xmlns:x="urn:oasis:names:tc:opendocument:xmlns:text:1.0">'
    '<t:table-row t:number-rows-repeated="999999999">'
    "<t:table-cell><x:p>1</x:p></t:table-cell></t:table-row></a>"
)


def test_limits_and_files_of_other_kinds(load):
    for data, cause in (
        (b"x" * (20 * 2**20 + 1), "20 MB"),
        (b"a,b\n" * 21_000, "20000 rows"),
        (packed("xl/workbook.xml", b" " * (101 * 2**20)), "unpacks to more"),
        (packed("content.xml", REPEATED), "20000 rows"),
        (xlsx()[:500], "damaged"),
        (b"%PDF-1.7\0\1\2", "not a CSV"),
        (CLEAN.encode("koi8-r"), "encoding"),
        (b"", "empty"),
    ):
        with pytest.raises(ValidationError, match=cause):
            load(data)


def test_the_command(load, lab, tmp_path):
    other = lab.titre("0.5 30", "0.5 30", "0.5 30", when="2025-03-18 07:00")
    (path := tmp_path / "shift.csv").write_text(CLEAN)
    out, arguments = io.StringIO(), ["--method", "total-iron", "--user", "analyst"]
    call_command("import", path, *arguments, "--dry-run", stdout=out, stderr=io.StringIO())
    assert [line.split("\t") for line in out.getvalue().splitlines()] == LINES
    path.write_text(CLEAN.replace("\n", f",{other}\n").replace(f"Vs,{other}", "Vs,titre"))
    call_command("import", path, *arguments, stdout=out, stderr=io.StringIO())
    assert {result.titre for result in Result.objects.all()} == {other}
    with pytest.raises(CommandError, match="Analyst"):
        call_command("import", path, "--method", "total-iron", "--user", "auditor")


def test_a_titrators_columns_are_matched_once_and_remembered(load, lab):
    client = lab.client("analyst")

    def upload(code):
        text = f"Titrator 9000\nRun;Start;Weight;EP1\n{code};18.03.2025 10:15;0,5011;31,50\n"
        file = SimpleUploadedFile(
            "export.txt", f"{text}{code};18.03.2025 10:15;0,5012;31,40".encode()
        )
        data = {"kind": "readings", "method": lab.method.pk, "upload": file}
        url = client.post("/import/", data).url
        return url, client.get(url)

    url, page = upload("A")
    assert "It is missing" in page_text(page)
    data = as_shown(page) | {"column-0": 0, "column-2": 1, "column-6": 2, "column-7": 3}
    assert "(64.77 ± 0.32) %" in page_text(client.post(url, data))
    assert not Result.objects.exists()
    client.post(url, data | {"confirm": ""})
    assert Result.objects.count() == 1
    assert "B — 2025-03-18 10:15 (64.77 ± 0.32) %" in page_text(upload("B")[1])


def test_the_template_is_a_file_that_can_be_filled_in(load, lab):
    asked = {"kind": "readings", "method": lab.method.pk, "template": "csv"}
    header = b"".join(lab.client("analyst").post("/import/", asked)).decode()
    assert lines(load(header + BODY)) == LINES
