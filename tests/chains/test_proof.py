"""Workbooks, Monte Carlo checks and protocols follow the chain. All readings are simulated."""

import json

import pytest
from django.urls import reverse
from openpyxl import load_workbook
from pytest import approx

from labuncert.bench.services.titres import withdraw_titre
from labuncert.bench.sources import SourceRecords
from labuncert.documents.models import Document
from labuncert.exchange.workbook.sheets import workbook
from labuncert.methods.simulation import budget_of, simulated
from labuncert.quality.issuing.services import issue_protocol, issue_titre_protocol
from labuncert.quality.standing.documents import examine_document
from tests.chains.plant import current
from tests.exchange.files import libreoffice
from tests.lab import expanded, fresh, table
from tests.quality.test_proof import by_raw_sql, faults
from tests.reading import document_text, page_text

BENT = "0 0.002", "1 0.108", "2 0.205", "3 0.298", "4 0.381", "5 0.459"


def back_titration(plant):
    """Returns the result, and the titre that rests on the other titre."""
    lab, code = plant.lab, "soda-back-titration"
    salt = lab.add_crm("NaCl", "Sodium chloride", "99.95", "0.05")
    rows = "0.0585 20.02", "0.0586 20.04", "0.0584 20.01"
    plant.shared(code, "silver", "m V", *rows, crms={"P": salt}, titrant=lab.add_titrant("Ag"))
    rows = "20 20.10", "20 20.12", "20 20.09"
    second = plant.shared(code, "thiocyanate", "V1 V2", *rows, titrant=lab.add_titrant("KSCN"))
    return plant.enter(code, lab.sample(), "m V1 V2", "2.0000 10 7.30", "2.0010 10 7.32"), second


def ferrous_oxide(plant):
    return plant.enter("ferrous-oxide", plant.lab.sample(), "m V", "0.5000 10.30", "0.5010 10.36")


def ion(plant):
    meter = plant.lab.instrument("ION-01", "ion meter", "14", "pX", expanded("0.05", "pX"))
    sample, readings = plant.lab.sample(), ("3.000", "3.002", "3.001", "3.003", "2.999")
    more = {"parameters": {"t": "20"}, "answers": {"Ion": "fluoride"}}
    plant.enter("ion-selective", sample, "pX", *readings, instruments={"ion meter": meter}, **more)
    return plant.enter("ion-concentration", sample)


def use_a_burette_with_errors(plant):
    statement = expanded("0.026", "cm³", reading_unit="cm³", errors=table((0, 0), (50, "0.1")))
    plant.instruments["burette"] = plant.lab.instrument("B2", "burette", "50", "cm³", statement)
    return plant.instruments


def recalculated(path):
    """The value, and any U and ends, on a workbook's first sheet. No cell may hold an error."""
    book = load_workbook(path, data_only=True)
    assert not [(s.title, c.coordinate) for s in book for r in s for c in r if c.data_type == "e"]
    rows = list(book.worksheets[0].values)
    figures = {row[0]: row[1] for row in rows}
    names = "Value", "b₀", "b₁", "b₂", "U", "Lower end", "Upper end"
    return [figures[name] for name in names if name in figures]


def stored(record):
    calculation = record.calculation
    whole, curve = calculation.uncertainty, calculation.curve
    coefficients = [b for b, _u in curve.coefficients] if curve else []
    return [calculation.value, *coefficients, *((whole.U, *(whole.ends or ())) if whole else ())]


def test_libreoffice_recalculates_every_kind_of_chain(lab, plant, tmp_path):
    lab.titre(instruments=use_a_burette_with_errors(plant))
    records = [plant.blank(), ferrous_oxide(plant), *plant.dry_iron()[1:], *back_titration(plant)]
    records += [ion(plant), plant.sieve(lab.sample())]
    records.append(current(plant.xrf(lab.sample()).sample, "basicity"))
    plant.validate_xrf()
    sample = plant.xrf(lab.sample()).sample
    records += [current(sample, "basicity"), current(sample, "xrf", "Sulfur")]
    records += [plant.curve(), phosphorus := plant.phosphorus(lab.sample(), "0.350", "0.354")]
    paths = [tmp_path / f"{record}.xlsx" for record in records]

    # One standard is retyped on the curve's sheet, and the sample must follow.
    (changed := tmp_path / "changed.xlsx").write_bytes(workbook(phosphorus))
    book = load_workbook(changed)
    assert book.sheetnames == ["Result", records[-2].number]
    [cell] = [cell for row in book.worksheets[1] for cell in row if cell.value == 0.304]
    cell.value = 0.298
    book.save(changed)
    plant.curve("0 0.002", "1 0.103", "2 0.199", "3 0.298", "4 0.401", "5 0.499")
    expected = plant.phosphorus(lab.sample(), "0.350", "0.354")

    plant.revise("phosphorus", lambda content: content["shared"][0].update(degree=2))
    records += [plant.curve(*BENT), plant.phosphorus(lab.sample(), "0.350", "0.354")]
    paths += [tmp_path / f"{record}.xlsx" for record in records[-2:]]
    for path, record in zip(paths, records, strict=True):
        path.write_bytes(workbook(record))
    found = libreoffice(tmp_path, "xlsx", *paths, changed)
    for path, record in zip(found, [*records, expected], strict=True):
        assert recalculated(path) == approx(stored(record), rel=1e-7), record.version


def check(record):
    budget = budget_of(record.calculation)
    return simulated(SourceRecords().step_of(record), budget, 200_000, seed=1)


def test_a_shared_error_cancels_in_the_trials(lab, plant):
    # Only scatter is left: u = 0.01 with ν = 1, for which t at 95.45 % is 13.97.
    trials = check(plant.moisture(lab.sample()))
    assert (trials.low, trials.high) == approx((0.51 - 0.1397, 0.51 + 0.1397), abs=0.004)

    # With no scatter and a burette's errors, the chain is linear and its errors are known.
    rows = ["0.5020 30.20"] * 3
    lab.titre(*rows, instruments=use_a_burette_with_errors(plant))
    plant.blank()
    measured = plant.enter("ferrous-oxide", lab.sample(), "m V", *["0.5000 10.30"] * 2)
    # The errors are in proportion to the volume, so they cancel between titre and sample.
    relative = [0.05 / 62, 0.000085 / 0.502, 0.013 / 30.2, 0.000085 / 0.5, *[0.013 / 10.2] * 2]
    u = measured.calculation.value * sum(x * x for x in relative) ** 0.5
    assert check(measured).u == approx(u, rel=0.005)


def test_a_curves_errors_are_drawn_with_one_s(lab, plant):
    plant.curve(*(f"{n} {0.1 * n + 0.01 * (-1) ** n + 0.02:.3f}" for n in [*range(6)] * 3))
    measured = plant.phosphorus(lab.sample(), "0.450", "0.450")
    trials, (value, U) = check(measured), stored(measured)
    assert (trials.high - trials.low) / 2 == approx(U, rel=0.015)
    assert (trials.high + trials.low) / 2 == approx(value, rel=0.002)


def test_an_ions_trials_are_as_lopsided_as_its_interval(lab, plant):
    measured = ion(plant)
    trials = check(measured)
    # 18998·10^−(3.001 ± 1.96·0.02501), where y ± U would be 16.81 to 21.09.
    assert (trials.low, trials.high) == approx((16.931, 21.219), abs=0.02)
    assert trials.agrees
    page = lab.client("auditor").get(f"{measured.get_absolute_url()}monte-carlo/?trials=200000")
    assert "The budget agrees" in page_text(page)


def test_a_protocol_has_each_measurement_once_and_falls_with_any(lab, plant):
    titre, blank = lab.titre(), plant.blank()
    iron, moisture, dry = plant.dry_iron()
    curve = plant.curve()
    others = ferrous_oxide(plant), plant.phosphorus(lab.sample(), "0.250", "0.254")
    lab.approve(iron, moisture, dry, *others)
    document = issue_protocol(results=[dry, iron, *others], by=lab.manager)
    body = document.content["body"]
    sections = [item["number"] for item in (*body["results"], *body["titres"])]
    records = iron, moisture, dry, *others, titre, blank, curve
    assert sorted(sections) == sorted(record.number for record in records)
    text = document_text(document)
    for heading in f"Blank {blank}", f"Calibration curve {curve}", f"Result {moisture}":
        assert text.count(heading) == 1
    assert f"own sections of this protocol: {iron}, {moisture}." in text
    assert not examine_document(document).concerns
    withdraw_titre(titre=fresh(blank), by=lab.manager, reason="A dirty flask")
    assert examine_document(document).concerns


def test_a_titres_protocol_has_the_titre_under_it_and_can_be_amended(lab, plant):
    _result, titre = back_titration(plant)
    document = issue_titre_protocol(titre=titre, by=lab.manager)
    lab.client("manager").post(
        reverse("quality:amend", args=[document.pk]), {"reason": "Misprinted", "revision": 1}
    )
    first, second = Document.objects.get(replaces=document).content["body"]["titres"]
    assert (first["number"], first["uses"]) == (titre.number, [second["number"]])


def test_a_certificate_cites_the_methods_under_a_derived_result(lab, plant):
    lab.titre()
    results = plant.dry_iron()
    lab.approve(*results)
    body = lab.certificate(results[-1]).content["body"]
    assert [method["version"] for method in body["methods"]] == [
        str(results[n].version) for n in (2, 0, 1)
    ]
    assert body["samples"][0]["results"][0]["built_on"] == [2, 3]


@pytest.mark.parametrize("altered", ["curve", "ends"])
def test_verify_recomputes_curves_and_lopsided_ends(lab, plant, altered):
    curve, result = plant.curve(), ion(plant)
    if altered == "curve":
        record, words = curve, "another curve"
        curve.snapshot["curve"]["coefficients"][1][0] *= 1.0001
    else:
        record, words = result, "Its readings give"
        result.snapshot["uncertainty"]["ends"][0] += 0.001
    statement = f"UPDATE {record._meta.db_table} SET snapshot = %s WHERE id = %s"
    by_raw_sql(statement, json.dumps(record.snapshot), record.pk)
    from_trail, recomputed = faults().splitlines()
    assert "differs from the audit trail" in from_trail
    assert words in recomputed
