"""The first release's figures can be worked out again, and set beside today's."""

import json
import lzma
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
from pytest import approx

from labuncert.bench.assessment import Assessment, check_entry
from labuncert.bench.entry import Entry
from labuncert.bench.sources import SourceRecords
from labuncert.methods import wording
from labuncert.methods.calculation import Calculation, Portion
from labuncert.methods.definition import Definition
from labuncert.methods.evaluation import evaluate

from ..lab import expanded, fresh
from .instruments import TITRE, characterised, ions, uncorrected_burette

TESTS = Path(__file__).parent.parent


def same_digits(stored):
    """All but the last few, which depend on the processor."""
    if isinstance(stored, dict):
        return {key: same_digits(value) for key, value in stored.items()}
    if isinstance(stored, list):
        return list(map(same_digits, stored))
    return approx(stored, rel=1e-11, abs=0) if isinstance(stored, float) else stored


def again(method, stage, snapshot, **rules):
    stored = Calculation.model_validate(snapshot)
    symbols = [column.symbol for column in stored.columns]
    portions = [
        Portion(
            readings={s: cell.reading for s, cell in zip(symbols, row.cells, strict=True)},
            excluded=row.excluded,
        )
        for row in stored.rows
    ]
    parameters = {quantity.symbol: value for quantity, value in stored.parameters}
    readings = {"portions": portions, "parameters": parameters, "sources": stored.sources}
    return evaluate(Definition.read(method), stage, **readings, **rules)


@pytest.mark.parametrize(
    ("table", "stage"), [("bench_titre", "standardisation"), ("bench_result", "determination")]
)
def test_the_released_demo_keeps_its_figures_under_both_editions(tmp_path, table, stage):
    packed = TESTS / "site/releases/1/labuncert.sqlite3.xz"
    (path := tmp_path / "db").write_bytes(lzma.decompress(packed.read_bytes()))
    sql = f"SELECT content, snapshot FROM {table} JOIN methods_methodversion v ON v.id = version_id"
    with closing(sqlite3.connect(path)) as database:
        rows = [list(map(json.loads, row)) for row in database.execute(sql)]
    assert rows
    for method, snapshot in rows:
        assert again(method, stage, snapshot, rules=1).dump() == same_digits(snapshot)
        today = again(method, stage, snapshot).reported
        assert (today and today.dump()) == snapshot.get("reported")


def test_cases_that_the_first_release_calculated_otherwise():
    """first_release.jsonl is that release's own output. Never make it again."""
    for line in (TESTS / "methods/first_release.jsonl").read_text("utf-8").splitlines():
        method, snapshot = json.loads(line).values()
        assert again(method, "determination", snapshot, rules=1).dump() == same_digits(snapshot)
        assert again(method, "determination", snapshot).reported.dump() != snapshot["reported"]
        if snapshot["reported"].get("U") == "0":
            stored = Calculation.model_validate(snapshot)
            assert not stored.is_ordinary
            assert "not evaluated" in wording.qualifier(stored.reported, stored.uncertainty)


@pytest.fixture
def first_release(monkeypatch):
    """Saves a measurement as the first release did."""

    def save(action):
        today = Assessment.calculate
        with monkeypatch.context() as patch:
            patch.setattr(Assessment, "calculate", lambda a, _: today(a, a.sources_under(1), 1))
            return fresh(action())

    return save


def assessed_again(result):
    entry = Entry.of(result)
    assessment = Assessment(result.version, result.stage_name, entry, entry, SourceRecords())
    assert check_entry(assessment, None)
    return assessment


def test_sound_work_of_the_first_release_has_the_same_sources_and_figures(lab, first_release):
    first_release(lab.titre)
    result = first_release(lab.result)
    assessment = assessed_again(result)
    assert (result.calculation.rules, assessment.sources) == (1, result.calculation.sources)
    assert assessment.calculate(assessment.sources).uncertainty == result.calculation.uncertainty


def test_errors_in_an_old_titre_still_cancel_against_the_sample(lab, first_release):
    both = {"instruments": {"balance": lab.balance, "burette": uncorrected_burette(lab)}}
    first_release(lambda: lab.titre(*TITRE, **both))
    old = first_release(lambda: lab.result("0.5 31.50", "0.5 31.52", **both))
    assessment, stored = assessed_again(old), old.calculation.sources
    assert assessment.sources_under(1) == stored != assessment.sources
    assert assessment.calculate(stored, 1) == old.calculation
    new = lab.result("0.5 31.50", "0.5 31.52", **both)
    for today in (assessment.calculate(stored), new.calculation):
        assert today.budget.lines[-1].contribution == approx(-0.00780, abs=2e-5)


@pytest.mark.parametrize(("calibrated_later", "U"), [(False, "0.10"), (True, "0.049")])
def test_the_first_release_saw_only_the_later_of_two(lab, first_release, calibrated_later, U):
    meter = characterised(lab)
    lab.certify(meter, expanded("0.05", "pX"), first=date(2025, 1, 1))
    if calibrated_later:
        lab.certify(meter, expanded("0.05", "pX"), first=meter.characterisation.calibrated_on)
    old = first_release(lambda: ions(lab, meter, t="20"))
    assessment, stored = assessed_again(old), old.calculation.sources
    assert (old.calculation.reported.U, assessment.sources_under(1)) == (U, stored)
    assert (
        assessment.calculate(stored).uncertainty.u
        < assessment.calculate(assessment.sources).uncertainty.u
    )
