from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labuncert.registry.models import Calibration, Crm, Instrument
from labuncert.registry.selectors import falling_due

from ..reading import page_text

CERTIFICATE = {
    "number": "N-1",
    "calibrated_on": "2025-06-01",
    "valid_until": "2099-01-01",
    "unit": "mg",
    "reading_unit": "g",
    "k": "2",
}


def test_a_crm_with_two_components_and_its_file(lab):
    client = lab.client("metrologist")
    rows = [
        {
            "component": "Total iron",
            "value": "62,00",
            "kind": "expanded",
            "uncertainty": "0.1",
            "k": "2",
        },
        {"component": "SiO₂", "value": "5.1", "kind": "bound", "uncertainty": "0.098"},
        {"component": "", "value": "", "kind": "expanded", "uncertainty": ""},
    ]
    data = {
        f"values-{n}-{k}": v for n, row in enumerate(rows) for k, v in (row | {"unit": "%"}).items()
    }
    data |= {"values-TOTAL_FORMS": 3, "values-INITIAL_FORMS": 0, "code": "P20", "name": "Ore"}
    data |= {"lot": "7", "expires_on": "2030-01-01", "upload": SimpleUploadedFile("c.html", b"<p>")}
    page = page_text(client.post("/crms/new/", data, follow=True))
    assert "62.00 % U = 0.1 %, k = 2" in page
    crm = Crm.objects.get(code="P20")
    assert crm.value_of("sio₂").statement.u(Decimal(0), "%") == pytest.approx(0.05)
    download = client.get(crm.file.get_absolute_url())
    assert download["Content-Disposition"].startswith("attachment")
    assert b"".join(download.streaming_content) == b"<p>"


@pytest.mark.parametrize(
    ("figures", "u"),
    [
        ({"shape": "constant", "a": "0,17"}, 0.000085),
        ({"shape": "linear", "a": "0.1", "b": "0.02"}, 0.00015),
        ({"shape": "table", "table": "0\t0,1\n20\t0,3"}, 0.0001),
        ({"shape": "tolerance", "a": "0.3", "distribution": "rectangular"}, 0.0003 / 3**0.5),
    ],
)
def test_each_shape_of_certificate(lab, figures, u):
    client = lab.client("metrologist")
    page = client.post(
        f"/instruments/{lab.balance.pk}/certify/", CERTIFICATE | figures, follow=True
    )
    assert "BAL-01 · N-1" in page_text(page)
    calibration = Calibration.objects.get(number="N-1")
    assert calibration.statement.u(Decimal(10), "g") == pytest.approx(u)
    assert (
        client.get(f"/calibrations/{calibration.pk}/edit/").context["form"]["shape"].value()
        == figures["shape"]
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"unit": "ml"}, "cannot be converted"),
        ({"a": "-1"}, "cannot be negative"),
        ({"k": "0"}, "above zero"),
        ({"valid_until": "2025-01-01"}, "before the first"),
        ({"points": "1 0.1\n2"}, "Line 2"),
    ],
)
def test_a_faulty_certificate_is_refused(lab, change, cause):
    data = CERTIFICATE | {"shape": "constant", "a": "0.17"} | change
    page = lab.client("metrologist").post(f"/instruments/{lab.balance.pk}/certify/", data)
    assert cause in page_text(page)
    assert not Calibration.objects.filter(number="N-1").exists()


def test_an_instrument_of_a_new_kind(lab):
    data = {
        "code": "PH-1",
        "kind": "+",
        "new_kind": "Densimeter",
        "name": "D",
        "serial_number": "9",
    }
    data |= {"unit": "g/cm³", "range_min": "0,60", "range_max": "2"}
    lab.client("metrologist").post("/instruments/new/", data)
    added = Instrument.objects.get(code="PH-1")
    assert (added.kind, added.range_min) == ("densimeter", "0.60")


def test_what_expires_within_30_days(lab, time_machine):
    time_machine.move_to("2098-12-22 12:00+02:00")
    assert falling_due() == []
    time_machine.move_to("2098-12-23 12:00+02:00")
    assert {str(due.record) for due in falling_due()} == {
        "BAL-01",
        "BUR-01",
        "CRM-62",
        "DICHROMATE",
    }


def test_search_ignores_case_in_any_alphabet_and_takes_text_as_text(lab):
    lab.add_titrant("Дихромат (1)")
    client = lab.client("auditor")
    for asked, matches in (("дихромат (1", 1), (".*", 0), ("%", 0)):
        assert len(client.get("/titrants/", {"q": asked}).context["rows"]) == matches
