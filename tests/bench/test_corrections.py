from dataclasses import replace

import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.entry import Entry
from labuncert.bench.services.results import add_portions, correct_result, withdraw_result
from labuncert.bench.services.titres import correct_titre
from labuncert.bench.standing import examine
from labuncert.registry.services import save_calibration

from ..lab import DISAGREEING, SAMPLE, expanded, fresh
from ..reading import page_text

T = 0.0103212356


def iron(row):
    M, Vs = map(float, row.split())
    return 100 * T * Vs / M


def test_a_pair_that_disagrees_leads_to_a_median_and_stays_on_record(lab):
    lab.titre()
    result = lab.result(*DISAGREEING)
    assert (result.status, result.calculation.needed, result.statement) == ("draft", 2, "")
    more = ("0.5000 28.20", "0.5000 28.30")
    result = add_portions(result=result, entry=lab.entry(*DISAGREEING, *more), by=lab.analyst)
    assert result.calculation.value == pytest.approx((iron(more[0]) + iron(more[1])) / 2)
    page = page_text(lab.client("manager").get(result.get_absolute_url()))
    assert "difference 0.766 % > limit r = 0.4 % — failed" in page
    assert "median of 4 portions" in page


def test_four_within_the_critical_range_give_the_mean(lab):
    lab.titre()
    rows = ("0.5 30.00", "0.5 30.22", "0.5 30.10", "0.5 30.10")
    result = add_portions(result=lab.result(*rows[:2]), entry=lab.entry(*rows), by=lab.analyst)
    assert result.calculation.outcome == "mean"
    assert result.calculation.value == pytest.approx(iron("0.5 30.105"))


def test_adding_portions_cannot_change_the_saved_ones(lab):
    lab.titre()
    with pytest.raises(ValidationError, match="only by a correction"):
        add_portions(result=lab.result(*DISAGREEING), entry=lab.entry(*SAMPLE), by=lab.analyst)


def test_portions_run_after_the_titre_expired_start_a_linked_result(lab):
    lab.titre(when="2025-03-18 08:00")
    failed = lab.result(*DISAGREEING, when="2025-03-18 19:00")
    night = lab.titre(when="2025-03-18 20:30")
    entry = lab.entry(*DISAGREEING, *SAMPLE, when="2025-03-18 21:00")
    new = add_portions(result=failed, entry=entry, by=lab.analyst)
    assert (new.replaces, new.titre, new.statement) == (failed, night, "(64.77 ± 0.32) %")
    assert (fresh(failed).status, len(fresh(failed).portions)) == ("superseded", 2)


def test_an_excluded_portion_stays_visible_with_its_reason(lab):
    lab.titre()
    result = lab.result(SAMPLE[0], "0.5 20")
    with pytest.raises(ValidationError, match="cannot be removed"):
        correct_result(result=result, entry=lab.entry(SAMPLE[0]), by=lab.analyst, reason="x")
    entry = lab.entry(SAMPLE[0], "0.5 20", SAMPLE[1])
    entry.portions[1] = entry.portions[1].model_copy(update={"excluded": "spilt"})
    result = correct_result(result=result, entry=entry, by=lab.analyst, reason="accident")
    assert result.statement == "(64.77 ± 0.32) %"
    assert "2 · excluded: spilt 0.5 20" in page_text(
        lab.client("auditor").get(result.get_absolute_url())
    )


def test_a_corrected_titre_recomputes_drafts_and_flags_the_rest(lab):
    titre = lab.titre()
    draft, submitted, approved = lab.result(submit=False), lab.result(), lab.approved()
    entry = lab.titre_entry("0.5 30", "0.5 30", "0.5 30")
    new = correct_titre(titre=titre, entry=entry, by=lab.analyst, reason="misread")
    # 0.62 · 0.5/30 in place of T
    assert fresh(draft).calculation.value == pytest.approx(64.7716 * 0.01033333 / T, abs=1e-3)
    assert fresh(draft).titre == new
    for kept in map(fresh, (submitted, approved)):
        assert kept.statement == "(64.77 ± 0.32) %"
        assert [(f.code, f.cause) for f in examine(kept).stops] == [("figure-changed", new)]
    with pytest.raises(ValidationError, match=r"now give \(64.85 ± 0.32\) %"):
        lab.approve(submitted)


def test_a_result_is_a_snapshot_of_its_certificates(lab):
    lab.titre()
    result = lab.approved()
    calibration = lab.burette.calibrations.get()
    save_calibration(
        calibration=calibration, statement=expanded("0.5", "ml"), by=lab.metrologist, reason="x"
    )
    page = page_text(lab.client("auditor").get(result.get_absolute_url()))
    assert "(64.77 ± 0.32) %" in page
    assert "U = 0.026 cm³, k = 2" in page
    assert "With BUR-01 · C-2025-01-23 as on record today" in page


def test_an_approved_result_stands_until_its_correction_is_approved(lab):
    lab.titre()
    old = lab.approved()
    entry = replace(Entry.of(old), portions=lab.entry("0.5011 31.50", "0.5012 31.45").portions)
    new = correct_result(result=old, entry=entry, by=lab.analyst, reason="misread")
    assert (fresh(old).status, new.replaces) == ("approved", old)
    lab.approve(new)
    assert (fresh(old).status, fresh(old).statement) == ("superseded", "(64.77 ± 0.32) %")


def test_a_withdrawn_result_allows_a_retest_and_is_on_no_new_certificate(lab):
    lab.titre()
    old = lab.approved()
    with pytest.raises(ValidationError, match="Only a manager"):
        withdraw_result(result=old, by=lab.analyst, reason="x")
    withdraw_result(result=old, by=lab.manager, reason="wrong bag")
    retest = lab.approved(sample=old.sample)
    assert lab.certificate(retest).content["records"] == [retest.reference]
    with pytest.raises(ValidationError, match="withdrawn"):
        lab.certificate(old, retest)
