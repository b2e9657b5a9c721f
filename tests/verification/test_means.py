"""The references, meters and other means that a verification rests on."""

import pytest
from django.core.exceptions import ValidationError

from labuncert.calculator import calculate
from labuncert.registry.services import save_calibration, save_crm
from labuncert.registry.statements import CertifiedValue
from labuncert.verification.models import Procedure
from labuncert.verification.plan import read_plan

from ..lab import expanded, fresh, table
from ..methods.test_reporting import magnetite
from .verifying import GOOD


def ore(bench, *volumes):
    """1 cm³ is 3 %, so two portions d cm³ apart have u_r = 1.5·d."""
    return bench.lab.approve(magnetite(bench.lab, *(f"0.5 {V} 0" for V in volumes)))[0]


def erring(error, unit, low, high):
    return expanded("0.3", unit, reading_unit=unit, errors=table((low, error), (high, error)))


def meter(bench, code, unit, low, high, error):
    statement = erring(error, unit, low, high)
    return bench.lab.instrument(code, "thermohygrometer", high, unit, statement, low=low)


@pytest.mark.parametrize(
    ("volumes", "serves"),
    [
        (("13", "17"), False),  # (45 ± 84) %
        (("15", "15.22"), False),  # 0.33 against 0.32
        (("15", "15.21"), True),
        (("5", "5.11"), False),  # 0.165 against 0.16
        (("5", "5.10"), True),
    ],
)
def test_an_ore_serves_only_if_its_portions_agree(bench, volumes, serves):
    bench.prepare()
    sample = ore(bench, *volumes)
    if serves:
        bench.read([""], [sample], conclude=False)
    else:
        with pytest.raises(ValidationError, match="repeatability term"):
            bench.read([""], [sample], conclude=False)


def test_a_crm_on_which_no_analyser_could_pass_is_refused(bench):
    bench.prepare()
    rough = bench.lab.add_crm("ROUGH", "Magnetite iron", "27.6", "0.7")
    with pytest.raises(ValidationError, match="more accurate"):
        bench.read(GOOD[1:], [rough], conclude=False)
    assert fresh(bench.analyser).in_service


def test_the_means_come_from_the_references_own_records(bench):
    lab = bench.lab
    bench.start()
    bench.conditions()
    bench.do("means", means=[lab.instrument("ION", "ion meter", "14", "pX", expanded("1", "pX"))])
    for count in (4, 3, 1):
        bench.do("checklist", answers=[True] * count)
    bench.read()
    body, ores = bench.report, ["ORE-1", "ORE-2", "ORE-3"]
    assert [sorted(row["used"]) for row in body["required_means"]] == [
        ["P20"], ["K2Cr2O7"], ores, ["BAL-01"], ["Blank"], ["BUR-01", "FLASK"], ["TH-1"],
    ]  # fmt: skip
    means = {item["label"]: item for item in body["means"]}
    assert "ION" not in means
    assert means["ORE-2"]["certificate"] == bench.samples[2].number
    assert means["ORE-2"]["states"].startswith(bench.samples[2].statement)
    assert all(text in body["traceability"] for text in ("P20", "K2Cr2O7", "do not show"))


def test_the_procedures_traceability_is_claimed_only_through_its_crm(bench):
    bench.crm.name = "ГСО 2215-81"
    save_crm(
        crm=bench.crm, values=bench.crm.certified_values, by=bench.lab.metrologist, reason="name"
    )
    bench.verify()
    assert "do not show" not in bench.report["traceability"]
    low = bench.lab.add_crm("LOW", "Magnetite iron", "3", "0.1")
    high = bench.lab.add_crm("HIGH", "Magnetite iron", "27.6", "0.1")
    bench.prepare(scope=[0], request="Letter 7")
    bench.read(GOOD[:2], [low, high])
    claim = bench.report["traceability"]
    assert ("K2Cr2O7" in claim, "P20" in claim, "do not show" in claim) == (False, False, True)
    assert bench.report["required_means"][1]["used"] == []


def test_a_built_in_procedure_stored_without_its_table_of_means_has_it(lab):
    procedure = Procedure.objects.get()
    added = ("means", "description", "traceable_through")
    first = {key: value for key, value in procedure.content.items() if key not in added}
    assert read_plan(first) == procedure.plan
    assert read_plan(first | {"reference": "Our own"}).means == ()


@pytest.mark.parametrize(
    ("unit", "low", "high", "error", "temperature", "humidity", "within"),
    [
        ("°C", "0", "50", "1.5", "18.2", "50", False),
        ("°C", "0", "50", "1.5", "19.5", "50", True),
        ("°C", "0", "50", "1.5", "29.5", "50", True),
        ("K", "273.15", "323.15", "-1", "27.1", "50", False),
        ("%", "10", "100", "-3", "21", "93", False),
        ("%", "10", "100", "3", "21", "98", True),
    ],
)
def test_a_meters_errors_are_corrected(
    bench, unit, low, high, error, temperature, humidity, within
):
    which = {"hygrometer" if unit == "%" else "meter": meter(bench, "M", unit, low, high, error)}
    bench.start()
    bench.conditions(temperature, humidity=humidity, **which)
    assert bench.work.log.conditions[-1].within == within


def test_a_meters_range_applies(bench):
    warm = meter(bench, "WARM", "°C", "20", "50", "1.5")
    dry = meter(bench, "DRY", "%", "20", "90", "0")
    bench.start()
    for readings in (
        {"temperature": "18.2", "meter": warm},
        {"humidity": "92", "hygrometer": dry},
        {"humidity": "92", "meter": dry},
    ):
        with pytest.raises(ValidationError, match="Outside the range"):
            bench.conditions(**readings)
    with pytest.raises(ValidationError, match="range is in %"):
        bench.conditions(hygrometer=warm)
    bench.conditions("22", meter=warm, hygrometer=dry)
    assert "after correction: 20.5" in bench.page
    assert ["does not cover" in text for text in bench.report["cautions"]] == [True, True]


@pytest.mark.parametrize(("humidity", "note"), [("50", "taken as read"), ("", "no figure")])
def test_a_missing_humidity_figure_is_only_noted(bench, humidity, note):
    bench.start()
    bench.conditions(humidity=humidity)
    bench.do("means", means=[])
    assert f"Relative humidity: {note}" in bench.page


def test_outer_fifths_and_the_blanks_mean_are_noted(bench):
    bench.verify()
    assert len(bench.report["cautions"]) == 1  # The humidity's.
    # The lower sub-range's first fifth ends at 6.8 %.
    inner = bench.lab.add_crm("INNER", "Magnetite iron", "6.9", "0.1")
    bench.prepare()
    bench.read(["6.9 " * 5, *GOOD[1:]], [inner, *bench.samples[1:]], blank="0.9 0.9 0.9 0.8 1")
    fifth, blank, _humidity = bench.report["cautions"]
    assert "1.0 to 30.0 % was tested only from 6.9 to 27.6 %" in fifth
    assert "mean is 0.9 %" in blank
    assert bench.report["fit"]


@pytest.mark.parametrize(("level", "offset"), [(0.3, None), (0.31, 0.31), (-0.4, -0.4)])
def test_the_calculator_names_a_blanks_offset(level, offset):
    sample = {"reference": 20, "reference_error": 0.1, "readings": [20] * 5}
    request = {"kind": "verification", "ranges": [{"from": 1, "to": 30, "limit": 0.7}]}
    answer = calculate(
        request | {"samples": [sample], "blank": [level] * 5, "max_detection_limit": 0.3}
    )
    assert (answer["blank_offset"], answer["passed"]) == (offset, True)


def test_a_crm_corrected_after_use_stops_the_approval(bench):
    bench.prepare()
    bench.read()
    value = CertifiedValue.read(bench.crm.values[0] | {"value": "26.7"})
    save_crm(crm=bench.crm, values=[value], by=bench.lab.metrologist, reason="transposed")
    assert "P20 has been corrected" in bench.page
    with pytest.raises(ValidationError, match="P20 has been corrected"):
        bench.approve()


def test_a_meter_corrected_after_use_stops_the_approval(bench):
    bench.prepare()
    bench.read()
    save_calibration(
        calibration=bench.meter.certificate,
        statement=erring("3.5", "°C", "0", "50"),
        by=bench.lab.metrologist,
        reason="errors added",
    )
    with pytest.raises(ValidationError, match="out of bounds"):
        bench.approve()
