import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook
from pytest import approx

from labuncert.exchange.workbook.sheets import workbook
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.studies.characterisation import services

from ..lab import expanded, table
from ..methods.defining import TYPED, publish, simple
from ..methods.test_reporting import magnetite, solution
from ..studies.test_characterisation import PUBLISHED, draft
from .files import libreoffice


@pytest.mark.parametrize("code", ["=1+1", "@SUM(A1)", "-2+3", "+cmd"])
def test_a_filtered_list_is_exported_and_text_stays_text(lab, code):
    lab.titre()
    lab.result()
    lab.approved(sample=lab.sample(code))
    client = lab.client("auditor")
    text = b"".join(client.get("/results/?status=approved&export=csv")).decode("utf-8-sig")
    [row] = csv.DictReader(io.StringIO(text))
    assert (row["Sample"], row["Result"], row["Value"], row["±"]) == (
        f"'{code}",
        "(64.77 ± 0.32) %",
        "64.77",
        "0.32",
    )
    sheet = load_workbook(
        io.BytesIO(b"".join(client.get("/results/?status=approved&export=xlsx")))
    ).active
    assert (sheet["B2"].value, sheet["B2"].data_type, sheet["G2"].value, sheet.max_row) == (
        code,
        "s",
        64.77,
        2,
    )


def outcome(path):
    """The recalculated value and U."""
    rows = list(load_workbook(path, data_only=True).worksheets[0].values)
    start = next(n for n, row in enumerate(rows) if row[1] == "This workbook")
    return rows[start + 1][1], rows[start + 2][1]


def retyped(path, old, new):
    book = load_workbook(path)
    [cell] = [
        c
        for sheet in book
        for row in sheet
        for c in row
        if c.value == old and c.number_format == "0.00"
    ]
    cell.value = new
    book.save(changed := path.with_stem(f"changed-{new}".replace(".", "-")))
    return changed


def other_kinds(lab):
    """One result for each way in which a budget can be made."""
    points = {
        "table": table((0, "0.01"), (20, "0.02"), (50, "0.05")),
        "errors": table((0, 0), (50, "0.1")),
    }
    burette = lab.instrument(
        "B2",
        "burette",
        "50",
        "ml",
        expanded("0", "ml", reading_unit="ml", apply_corrections=True, **points),
    )
    linear = StatedUncertainty(
        "mg", a=Decimal("0.1"), b=Decimal("0.2"), k=Decimal(2), dof=Decimal(4), reading_unit="g"
    )
    instruments = {
        "burette": burette,
        "balance": lab.instrument("B3", "balance", "61", "g", linear),
    }
    yield lab.result("0.5 28.1", "0.5 28.5", "0.5 28.2", "0.5 28.3", instruments=instruments)
    solution(lab)
    yield magnetite(lab, "0.5012 9.30 0.05", "0.5004 9.25 0.05")
    yield lab.result("0.42", "0.43", symbols="x", method="soda-chloride")
    constant = {"name": "c", "source": "constant", "value": "1.5", "uncertainty": {"value": "0.1"}}
    inputs = [TYPED, constant | {"symbol": "a"}, constant | {"symbol": "E"}]
    limits = {
        "repeatability": "limit-mean",
        "limits": [{"value": "9", "relative": True}],
        "portions": 2,
    }
    publish(
        lab,
        simple(
            formula="x*(-a^2 + 2^E^2)*log10(a)",
            inputs=inputs,
            correlations=[["a", "E", "0.5"]],
            **limits,
        ),
    )
    yield lab.result("5.1", "5.2", symbols="x", method="own")
    meter = lab.instrument("ION", "ion meter", "14", "pX")
    work = services.submit_characterisation(work=draft(lab, meter, PUBLISHED), by=lab.metrologist)
    services.approve_characterisation(work=work, signature=lab.signature)
    ion = {
        "instruments": {"ion meter": meter},
        "parameters": {"t": "23"},
        "answers": {"Ion": "nitrate"},
    }
    yield lab.result("3.0", "3.1", "3.05", symbols="pX", method="ion-selective", **ion)


def test_libreoffice_recalculates_our_value_and_u(lab, tmp_path):
    titre = lab.titre()
    records = [lab.result(sample=lab.sample("=1+1")), titre, *other_kinds(lab)]
    paths = [tmp_path / f"{record}.xlsx" for record in records]
    for path, record in zip(paths, records, strict=True):
        path.write_bytes(workbook(record))
    # One reading of the sample is changed, and then one of the titre.
    paths += [retyped(paths[0], 31.4, 31.46), retyped(paths[0], 30.15, 30.23)]
    records.append(lab.result("0.5011 31.50", "0.5012 31.46"))
    lab.titre("0.5018 30.23", "0.5030 30.20", "0.5026 30.20")
    records.append(lab.result())
    found = [outcome(path) for path in libreoffice(tmp_path, "xlsx", *paths)]
    assert found[0] == approx((64.7716, 0.3200), abs=5e-5)
    for figures, record in zip(found, records, strict=True):
        assert figures == approx(
            (record.calculation.value, record.calculation.uncertainty.U), rel=1e-7
        )
