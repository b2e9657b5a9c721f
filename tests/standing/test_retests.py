"""A portion that takes V cm³ holds 62·V/30 %: 31.51 gives 65.12, and 31.81 gives 65.74."""

import math

import pytest
from django.core.exceptions import PermissionDenied

from labuncert.bench.models import Result
from labuncert.bench.retests import comparisons
from labuncert.bench.selectors import worklist
from labuncert.bench.services import results, retests
from labuncert.bench.services.samples import correct_sample
from labuncert.bench.services.worksheet import save_row

from ..chains.plant import XRF, Plant, current
from ..lab import fresh
from ..methods.defining import as_shown
from ..reading import page_text
from .shift import GOOD, doubts, notes, refused, rows, today

HIGHER = "31.80 31.82"


def ask(lab, result):
    return retests.request_retest(result=fresh(result), by=lab.analyst, reason="Off the trend")


def decide(lab, retest, report):
    return retests.decide_retest(
        retest=fresh(retest), report=report, by=lab.manager, reason="The other was damp"
    )


def statuses(*records):
    return [fresh(record).status for record in records]


def test_the_first_is_queried_until_a_manager_chooses_the_retest(shift):
    first, certificate = shift.certified("09:00")
    retest = ask(shift, first)
    assert doubts(first) == "query retest-pending"
    shift.certificate(first, reasons={str(first.pk): "The ship is leaving"})
    assert doubts(first) == ""
    entry = shift.entry(*rows(HIGHER), when=today("10:00"))
    row = {"code": first.sample.code, "material": "", "version": first.version, "entry": entry}
    second = save_row(**row, by=shift.analyst)
    assert save_row(**row, by=shift.analyst) == second
    # The answer was given before there was a second figure.
    assert (doubts(first), shift.is_under_review(certificate)) == ("query retest-pending", False)
    with refused("not awaiting approval"):
        shift.approve(second)
    with refused("already has result"):
        shift.measure("11:00", sample=first.sample)

    decide(shift, retest, "second")
    assert statuses(first, second) == ["superseded", "submitted"]
    assert shift.is_under_review(certificate)
    body = shift.certificate(*shift.approve(fresh(second))).content["body"]
    assert "was retested" in body["samples"][0]["results"][0]["notes"][0]


def test_keeping_the_first_leaves_its_documents_alone(shift):
    first, certificate = shift.certified("09:00")
    retest = ask(shift, first)
    second = shift.measure("10:00", HIGHER, sample=first.sample)
    decide(shift, retest, "first")
    assert statuses(first, second) == ["approved", "superseded"]
    assert (doubts(first), notes(first)) == ("", {"retested"})
    assert not shift.is_under_review(certificate)
    with refused("already closed"):
        decide(shift, retest, "second")


def test_the_titres_error_cancels_in_the_difference(shift):
    first = shift.measure("09:00")
    retest = ask(shift, first)
    shift.measure("10:00", sample=first.sample)
    [same] = comparisons(retest)
    # Only u = r/2.77 of each result is left, with k = 2. Their two whole U would give 0.47.
    assert (same.difference, same.U) == (0, pytest.approx(2 * math.sqrt(2) * 0.4 / 2.77, rel=1e-3))
    shift.correct(same.second, HIGHER)
    [pair] = comparisons(retest)
    assert (pair.difference, pair.r) == (pytest.approx(62 * 0.3 / 30), 0.4)
    assert (pair.within_uncertainty, pair.within_r) == (False, False)


def test_nobody_picks_a_figure_unseen(shift):
    first = shift.measure("09:00")
    retest = ask(shift, first)
    with refused("already under way"):
        ask(shift, first)
    with refused("must be finished"):
        decide(shift, retest, "first")
    second = shift.measure("10:00", HIGHER, sample=first.sample)
    for result, text in ((first, "is being retested"), (second, "Only a manager")):
        with refused(text):
            results.withdraw_result(result=fresh(result), by=shift.analyst, reason="x")
    with refused("has been entered"):
        retests.cancel_retest(retest=fresh(retest), by=shift.manager, reason="x")
    with pytest.raises(PermissionDenied):
        retests.decide_retest(retest=fresh(retest), report="first", by=shift.analyst, reason="x")

    client, url = shift.client("manager"), f"/retests/{retest.pk}/decide/"
    seen = as_shown(client.get(url)) | {"report": "second", "reason": "Nearer"}
    shift.correct(second, "31.90 31.92")
    assert "65.95" in page_text(client.post(url, seen))
    assert statuses(retest, second) == ["open", "retested"]

    shift.withdraw(second)
    assert worklist().filter(sample=first.sample).exists()
    retests.cancel_retest(retest=fresh(retest), by=shift.manager, reason="No sample left")
    assert "65.95" in page_text(client.get(retest.get_absolute_url()))
    assert (notes(first), worklist().exists()) == ({"retested"}, False)
    with refused("control is not retested"):
        ask(shift, shift.control("11:00", GOOD))


def test_the_first_can_be_corrected_and_the_retest_continued_meanwhile(shift):
    [first] = shift.approve(shift.measure("09:00"))
    retest = ask(shift, first)
    correct_sample(
        sample=fresh(first.sample),
        material="",
        methods=[shift.method],
        by=shift.manager,
        reason="x",
    )
    assert worklist().filter(sample=first.sample).exists()
    draft = shift.measure("10:00", "31.80", sample=first.sample)
    correction = shift.correct(first, "31.52 31.54")
    entry = shift.entry(*rows(HIGHER), when=today("10:10"))
    second = results.add_portions(result=fresh(draft), entry=entry, by=shift.analyst)
    assert [(pair.first, pair.second) for pair in comparisons(retest)] == [(correction, second)]
    decide(shift, retest, "second")
    assert list(first.siblings.filter(status__in=Result.CURRENT)) == [second]


def test_derived_results_follow_the_choice_and_nothing_before_it(lab):
    lab.titre()
    iron, _moisture, dry = Plant(lab).dry_iron()
    with refused("calculated from others"):
        ask(lab, dry)
    retest = ask(lab, iron)
    lab.result("0.5011 31.70", "0.5012 31.65", sample=iron.sample)
    assert list(fresh(dry).built_on.filter(method=iron.method)) == [iron]
    assert doubts(dry) == "query retest-pending"
    decide(lab, retest, "second")
    ratio = current(iron.sample, "total-iron-dry").calculation.value / dry.calculation.value
    assert ratio == pytest.approx(
        (31.70 / 0.5011 + 31.65 / 0.5012) / (31.5 / 0.5011 + 31.4 / 0.5012)
    )
    assert doubts(dry) == ""


def test_one_choice_holds_for_every_output_that_was_repeated(lab):
    plant, sample = Plant(lab), lab.sample()
    plant.validate_xrf()
    retest = ask(lab, plant.xrf(sample))
    plant.xrf(sample, Fe="65.0", S="<0.01")
    differences = [pair.difference for pair in comparisons(retest) if pair.second]
    assert differences == [pytest.approx(0.2), None]
    decide(lab, retest, "second")
    kept = sample.results.filter(method__code="xrf", status__in=Result.CURRENT)
    assert sorted(kept.values_list("pk", flat=True))[-2:] == sorted(
        r.pk for r in retest.second.all()
    )
    assert [result.status for result in kept] == ["submitted"] * len(XRF)

    sieved = ask(lab, plant.sieve(sample))
    plant.sieve(sample)
    decide(lab, sieved, "first")
    assert {result.status for result in sieved.second.all()} == {"superseded"}
    assert set(doubts(*sieved.first.all())) == {""}
