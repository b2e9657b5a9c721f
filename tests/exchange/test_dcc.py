import re
from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from labuncert.exchange.dcc.certificate import read_certificate
from labuncert.exchange.dcc.quantities import unit_of

from ..methods.defining import as_shown
from ..reading import page_text

# Made up for these tests.
CERTIFICATE = r"""<?xml version="1.0"?>
<d:digitalCalibrationCertificate xmlns:d="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
    schemaVersion="3.2.1">
  <d:administrativeData>
    <d:coreData>
      <d:uniqueIdentifier>K-17</d:uniqueIdentifier>
      <d:endPerformanceDate>2025-06-02</d:endPerformanceDate>
    </d:coreData>
    <d:items><d:item><d:identifications><d:identification>
      <d:value>1</d:value>
    </d:identification></d:identifications></d:item></d:items>
    <d:statements>
      <d:statement refType="basic_recalibration"><d:date>2099-06-01</d:date></d:statement>
    </d:statements>
  </d:administrativeData>
  <d:measurementResults><d:measurementResult><d:results><d:result><d:data><d:list>
    <d:quantity refType="basic_measuredValue"><si:hybrid>
      <si:realListXMLList>
        <si:valueXMLList>0.0001 0.05</si:valueXMLList><si:unitXMLList>\kilogram</si:unitXMLList>
      </si:realListXMLList>
      <si:realListXMLList>
        <si:valueXMLList>0.1 50</si:valueXMLList><si:unitXMLList>\gram</si:unitXMLList>
      </si:realListXMLList>
    </si:hybrid></d:quantity>
    <d:quantity refType="basic_measurementError"><si:realListXMLList>
      <si:valueXMLList>0.02 -0.10</si:valueXMLList><si:unitXMLList>\milli\gram</si:unitXMLList>
      <si:expandedUncXMLList>
        <si:uncertaintyXMLList>0.17 0.25</si:uncertaintyXMLList>
        <si:coverageFactorXMLList>2</si:coverageFactorXMLList>
      </si:expandedUncXMLList>
    </si:realListXMLList></d:quantity>
    <d:quantity refType="basic_hysteresis"/>
  </d:list></d:data></d:result></d:results></d:measurementResult></d:measurementResults>
</d:digitalCalibrationCertificate>"""


def test_an_upload_fills_in_the_form_and_is_kept(lab):
    client = lab.client("metrologist")
    upload = SimpleUploadedFile("k17.xml", CERTIFICATE.encode())
    url = client.post(f"/instruments/{lab.balance.pk}/dcc/", {"upload": upload}).url
    page = client.get(url)
    assert "“basic_hysteresis” is of a kind that labuncert does not use" in page_text(page)
    assert lab.balance.calibrations.count() == 1
    client.post(url, as_shown(page))
    saved = lab.balance.calibrations.get(number="K-17")
    assert (saved.calibrated_on, saved.valid_until) == (date(2025, 6, 2), date(2099, 6, 1))
    assert saved.figures == {
        "unit": "mg",
        "reading_unit": "g",
        "k": "2",
        "table": [["0.1", "0.17"], ["50", "0.25"]],
        "errors": [["0.1", "0.02"], ["50", "-0.10"]],
    }
    assert bytes(saved.file.data) == CERTIFICATE.encode()


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        (r"\milli\gram", "/kilogram", "“/kilogram” is not a D-SI unit"),
        (r"\milli\gram", r"\kelvin", "cannot be converted"),
        ("0.17 0.25", "0.17 0.25 0.3", "differ in number"),
        ("2099-06-01", "soon", "Last valid day: the certificate gives no such date"),
        ("<d:value>1<", "<d:value>77<", "names 77, not this instrument's"),
    ],
)
def test_what_cannot_be_interpreted_is_said(lab, old, new, note):
    assert note in " ".join(
        read_certificate(CERTIFICATE.replace(old, new).encode(), lab.balance).notes
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("?>", '?><!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]>', "DTD"),
        ("3.2.1", "2.4.0", "version 3"),
        ("ptb.de/dcc", "example.org", "not a Digital"),
        ("</d:list>", "", "not well-formed"),
    ],
)
def test_refusals(lab, old, new, cause):
    with pytest.raises(ValidationError, match=cause):
        read_certificate(CERTIFICATE.replace(old, new).encode(), lab.balance)


@pytest.mark.parametrize(
    ("spelt", "unit"),
    [
        (r"\centi\metre\tothe{3}", "cm³"),
        (r"\gram\centi\metre\tothe{-3}", "g/cm³"),
        (r"\mole\per\litre", "mol/l"),
        (r"\degreeCelsius", "°C"),
        (r"\one", ""),
    ],
)
def test_d_si_units(spelt, unit):
    assert unit_of(spelt) == unit


def listed(values, unit=r"\gram", uncertainty=""):
    figures = f"<si:valueXMLList>{values}</si:valueXMLList><si:unitXMLList>{unit}</si:unitXMLList>"
    return f"<si:realListXMLList>{figures}{uncertainty}</si:realListXMLList>"


def stated(form, **figures):
    inner = "".join(f"<si:{tag}XMLList>{text}</si:{tag}XMLList>" for tag, text in figures.items())
    return f"<si:{form}XMLList>{inner}</si:{form}XMLList>"


def expanded(U):
    return stated("expandedUnc", uncertainty=U, coverageFactor="2")


def result(label, readings, errors, uncertainty, name="Result"):
    if not errors.startswith("<"):
        errors = listed(errors, r"\milli\gram", uncertainty)
    return (
        f'<d:result refType="{label}"><d:name><d:content>{name}</d:content></d:name><d:data>'
        f'<d:quantity refType="basic_measuredValue">{listed(readings)}</d:quantity>'
        f'<d:quantity refType="basic_measurementError">{errors}</d:quantity></d:data></d:result>'
    )


def figures(lab, *results):
    """U, its table, k and the errors that the form is given, and the notes."""
    text = re.sub("<d:result>.*</d:result>", lambda _: "".join(results), CERTIFICATE, flags=re.S)
    read = read_certificate(text.encode(), lab.balance)
    shown = (" ".join(read.initial[name].split()) for name in ("a", "table", "k", "points"))
    return tuple(shown), " ".join(read.notes)


AS_LEFT = ("10 50", "0.1 0.2", expanded("0.15 0.25"))
AS_FOUND = ("10.001 50.003", "1.0 3.0", expanded("0.3 0.4"))
TABLE = ("", "10 0.15 50 0.25", "2", "10 0.1 50 0.2")


def test_only_the_errors_of_indication_as_left_are_taken(lab):
    for before, after in (
        (result("basic_initialMeasurement", *AS_FOUND), result("basic_finalMeasurement", *AS_LEFT)),
        (result("", *AS_FOUND, name="As found"), result("", *AS_LEFT, name="As left")),
        (result("", *AS_FOUND, name="Vor Justierung"), result("", *AS_LEFT)),
    ):
        for order in ((before, after), (after, before)):
            shown, notes = figures(lab, *order)
            assert (shown, "before an adjustment" in notes) == (TABLE, True)
    assert figures(lab, result("", *AS_LEFT, name="As found"))[0] == TABLE

    shown, notes = figures(
        lab,
        result("NAWI_repeatabilityMeasurement", "20.0001 20.0002", "0.1 0.2", "", "Scatter"),
        result("NAWI_eccentricityMeasurement", "30.0001 30.0004", "0.1 0.4", expanded("1"), "Pan"),
        result("NAWI_errorOfIndicationMeasurement", *AS_LEFT),
    )
    assert (shown, "“Scatter”" in notes, "“Pan”" in notes) == (TABLE, True, True)


def test_blocks_make_one_table_only_if_their_readings_are_apart(lab):
    points = result("", "10", "0.1", expanded("0.15")), result("", "50", "0.2", expanded("0.25"))
    assert figures(lab, *points)[0] == TABLE
    shown, notes = figures(lab, result("", *AS_FOUND, name="A"), result("", *AS_LEFT, name="B"))
    assert (shown, "final one: “A”, “B”" in notes) == (("0.4", "", "2", ""), True)


def test_every_form_of_uncertainty(lab):
    interval = {"intervalMin": "-0.05 -0.05", "intervalMax": "0.25 0.45"}
    for form in (
        stated("standardMU", valueStandardMU="0.075 0.125"),
        stated("coverageInterval", standardUnc="0.075 0.125", **interval),
        stated("coverageIntervalMU", valueStandardMU="0.075 0.125", **interval),
    ):
        shown, _notes = figures(lab, result("", "10 50", "0.1 0.2", form))
        assert shown[1:3] == ("10 0.075 50 0.125", "1")
    in_kg = listed("0.0000001 0.0000002", r"\kilogram", expanded("0.00000015 0.00000025"))
    hybrid = f"<si:hybrid>{in_kg}{listed('0.0001 0.0002')}</si:hybrid>"
    assert figures(lab, result("", "10 50", hybrid, ""))[0][1:3] == ("10 0.00015 50 0.00025", "2")
