"""What is built on a result follows it: corrected, withdrawn, held or questioned."""

from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.corrections import authors_of
from labuncert.bench.models import Hold, Result
from labuncert.bench.services.results import (
    add_portions,
    correct_result,
    submit_result,
    withdraw_result,
)
from labuncert.bench.services.titres import correct_titre, withdraw_titre
from labuncert.bench.standing import examine
from labuncert.core.accounts.approval import sign
from labuncert.methods.calculation import Portion
from labuncert.methods.services import set_in_use
from labuncert.quality.impact import services as impact
from labuncert.quality.impact.preview import Preview
from labuncert.quality.impact.tracing import trace
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.quality.review.services import approve_results, return_results
from labuncert.quality.standing.watch import under_review
from labuncert.registry.errata import Erratum
from tests.chains.plant import MOISTURE, SIEVE, current, method
from tests.lab import PASSWORD, expanded, fresh

# 1.50 and 1.52 %, so the dry iron is 64.7716/0.9849 = 65.76 %.
WETTER = ("20.0000 22.0000 21.9700", "21.0000 23.0000 22.9696")


@pytest.fixture
def chain(lab, plant):
    lab.titre()
    return plant.dry_iron()


def stops(result):
    return [finding.code for finding in examine(fresh(result)).stops]


def withdraw(lab, result):
    return withdraw_result(result=fresh(result), by=lab.manager, reason="Spilt")


def test_it_appears_in_either_order_and_not_from_a_draft(lab, plant):
    lab.titre()
    sample = lab.sample()
    moisture = plant.moisture(sample, submit=False)
    lab.result(sample=sample)
    assert current(sample, "total-iron-dry") is None
    submit_result(result=moisture, by=lab.analyst)
    assert current(sample, "total-iron-dry").statement == "(65.10 ± 0.32) %"


def test_an_open_result_is_recomputed_with_its_moisture(plant, chain):
    _iron, moisture, dry = chain
    plant.correct(moisture, "m0 m1 m2", *WETTER)
    assert fresh(dry).calculation.reported.value == "65.76"
    assert not stops(dry)
    assert not [step for step in verify() if isinstance(step, Fault)]


def test_an_approved_result_gets_a_successor(lab, plant, chain):
    _iron, moisture, dry = lab.approve(*chain)
    document = lab.certificate(dry)
    assert not under_review().examinations
    corrected = plant.correct(moisture, "m0 m1 m2", *WETTER)
    successor = current(dry.sample, "total-iron-dry")
    assert (successor.replaces, successor.calculation.reported.value) == (dry, "65.76")
    with pytest.raises(ValidationError, match="Approve that first"):
        lab.approve(successor)
    lab.approve(corrected)
    assert stops(dry) == ["figure-changed"]
    assert [item.document for item in under_review().examinations] == [document]
    lab.approve(successor)
    assert fresh(dry).status == "superseded"


def test_a_withdrawn_correction_takes_its_successor_along(lab, plant, chain):
    _iron, moisture, dry = lab.approve(*chain)
    withdraw(lab, plant.correct(moisture, "m0 m1 m2", *WETTER))
    assert current(dry.sample, "total-iron-dry") == dry
    assert examine(fresh(dry)).is_sound


def test_it_is_withdrawn_with_its_source_and_returns_with_the_retest(lab, plant, chain):
    _iron, moisture, dry = lab.approve(*chain)
    withdraw(lab, moisture)
    assert fresh(dry).status == "withdrawn"
    plant.moisture(dry.sample, *WETTER)
    assert current(dry.sample, "total-iron-dry").calculation.reported.value == "65.76"


def test_one_that_was_withdrawn_does_not_return_with_the_same_figures(lab, plant, chain):
    _iron, moisture, dry = chain
    withdraw(lab, dry)
    plant.correct(moisture, "m0 m1 m2", *MOISTURE, remarks="Dried twice")
    assert current(dry.sample, "total-iron-dry") is None


def test_it_is_stopped_while_its_source_is_with_the_analyst(lab, chain):
    _iron, moisture, dry = chain
    return_results(results=[moisture], by=lab.manager, reason="Check the tare")
    assert "source-refused" in stops(dry)
    submit_result(result=fresh(moisture), by=lab.analyst)
    assert not stops(dry)


def test_a_source_that_becomes_a_bound_stops_it(plant, chain):
    _iron, moisture, dry = chain
    plant.correct(moisture, "m0 m1 m2", "20.0000 21.9900 22.0000", "21.0000 22.9900 23.0001")
    assert "source-refused" in stops(dry)


def test_a_withdrawn_titre_stops_the_end_of_the_chain(lab, chain):
    iron, _moisture, dry = lab.approve(*chain)
    document = lab.certificate(dry)
    assert not under_review().examinations
    withdraw_titre(titre=iron.titre, by=lab.manager, reason="Wrong flask")
    assert stops(dry)
    assert [item.document for item in under_review().examinations] == [document]


def test_a_query_is_answered_once_for_the_whole_chain(lab, plant, chain):
    iron, moisture, dry = chain
    entry = plant.entry("m0 m1 m2", *MOISTURE, "20.0000 22.0000 21.9000")
    entry.portions[2] = Portion(readings=entry.portions[2].readings, excluded="Spilt")
    correct_result(result=moisture, entry=entry, by=lab.analyst, reason="A third portion")
    assert [query.code for query in examine(fresh(dry)).open_queries] == ["excluded-portion"]
    results, reasons = [fresh(dry), fresh(moisture), iron], {str(moisture.pk): "Seen spilt"}
    approve_results(results=results, signature=lab.signature, reasons=reasons)
    printed = lab.certificate(fresh(dry)).content["body"]["samples"][0]["results"][0]
    assert "Portions excluded" in printed["notes"][0]


def test_whoever_corrects_a_source_is_an_author_of_what_follows(lab, plant, chain):
    _iron, moisture, dry = chain
    both = lab.add_user("both", "analyst", "manager")
    plant.correct(moisture, "m0 m1 m2", *WETTER, by=both)
    assert authors_of(fresh(dry)) == {lab.analyst, both}


def test_impact_analysis_follows_every_link(lab, chain):
    iron, moisture, dry = lab.approve(*chain)
    erratum = Erratum(strength=Decimal(2))
    assert set(trace(iron.titre, erratum).results) == {iron, dry}
    preview = Preview(iron.titre, erratum).change(dry).new
    assert preview.value == approx(1.02 * dry.calculation.value)
    record = impact.confirm_impact(
        source=iron.titre,
        erratum=erratum,
        description="Stronger",
        signature=sign(lab.metrologist, PASSWORD),
    )
    assert "hold" in stops(dry) and not stops(moisture)
    successors = [current(dry.sample, code) for code in ("total-iron", "total-iron-dry")]
    assert successors[1].calculation.reported == preview.reported
    assert Result.objects.count() == 5
    lab.approve(*successors)
    impact.close(record=record, by=lab.manager, cause="Evaporation", action="Recalculated")
    assert Hold.objects.get().status == "lifted"


def test_a_blank_and_a_borrowed_titre_are_followed(lab, plant):
    titre, blank = lab.titre(), plant.blank()
    rows = "0.5000 10.30", "0.5010 10.33"
    done, draft = (
        plant.enter("ferrous-oxide", lab.sample(), "m V", *rows, submit=submit)
        for submit in (True, False)
    )
    for source in (titre, blank, lab.titrant, lab.crm):
        assert {done, draft} <= set(trace(source, Erratum()).results)
    entry = plant.entry("Vb", "0.30", titrant=lab.titrant)
    correct_titre(titre=blank, entry=entry, by=lab.analyst, reason="Misread")
    assert (stops(done), stops(draft)) == (["figure-changed"], [])
    # 0.20 cm³ less, at 128.649·0.0103212/0.5005 % for each cm³.
    assert done.calculation.value - fresh(draft).calculation.value == approx(0.5306, abs=1e-4)


def test_a_blank_must_be_of_the_titre_s_batch(lab, plant):
    lab.titre(), plant.blank(titrant=lab.add_titrant("OTHER"))
    with pytest.raises(ValidationError, match="another titrant batch"):
        plant.enter("ferrous-oxide", lab.sample(), "m V", "0.5 10.30", "0.5 10.33")


def test_a_curve_serves_its_own_photometer_for_its_hours(lab, plant):
    plant.curve(when="2026-03-02 08:00")
    other = lab.instrument("PH-02", "photometer", "3", "1", expanded("0.004", "1"))
    with pytest.raises(ValidationError, match="was measured on PH-01"):
        plant.phosphorus(
            lab.sample(), "0.25", "0.26", when="2026-03-02 09:00", instruments={"photometer": other}
        )
    with pytest.raises(ValidationError, match="No calibration curve"):
        plant.phosphorus(lab.sample(), "0.25", "0.26", when="2026-03-02 20:01")


def test_a_mistyped_element_is_corrected_alone(lab, plant):
    plant.validate_xrf()
    sample = plant.xrf(lab.sample()).sample
    lab.approve(*sample.results.all())
    plant.correct(current(sample, "xrf", "Total iron"), "Fe CaO P", "64.8 2.50 0.02")
    waiting = {r.variant: r.calculation.value for r in sample.results.filter(status="submitted")}
    assert waiting == approx({"Calcium oxide": 2.5, "Phosphorus": 0.02, "": 0.5})


def test_only_a_direct_reading_may_be_a_bound(lab, plant):
    with pytest.raises(ValidationError, match="must be a number"):
        plant.sieve(lab.sample(), "<0.1 600 300 50", SIEVE[1])
    sample = plant.xrf(lab.sample(), SiO2="5", Al2O3="0.4", CaO="1", MgO="<0.01").sample
    assert current(sample, "basicity") is None
    with pytest.raises(ValidationError, match="no value to calculate with"):
        plant.enter("basicity", sample)


def test_the_classes_of_a_sieve_analysis_move_together(lab, plant):
    def limit_the_first(content):
        content["determination"]["outputs"][0]["limits"] = [{"value": "0.3"}]

    plant.revise("sieve-analysis", limit_the_first)
    first = plant.sieve(lab.sample())
    results = first.sample.results
    assert set(results.values_list("status", flat=True)) == {"draft"}
    with pytest.raises(ValidationError, match="more portions"):
        submit_result(result=results.first(), by=lab.analyst)
    more = (*SIEVE, "52.0 595.0 305.0 48.0", "52.0 596.0 304.0 48.0")
    entry = plant.entry("m1 m2 m3 m4", *more, instruments={"balance": plant.scales})
    add_portions(result=first, entry=entry, by=lab.analyst)
    assert {(len(r.portions), r.status) for r in results.all()} == {(4, "submitted")}

    old = lab.approve(*results.all())
    plant.correct(
        old[0],
        "m1 m2 m3 m4",
        "51.0 600.0 300.0 50.0",
        *more[1:],
        instruments={"balance": plant.scales},
    )
    lab.approve(results.filter(status="submitted", variant=old[0].variant).get())
    assert stops(old[1]) == ["outputs-differ"]
    withdraw(lab, results.first())
    assert results.filter(status="withdrawn").count() == 4


def test_a_borrowed_titre_can_be_determined_while_its_own_method_is_out_of_use(lab):
    set_in_use(method=lab.method, in_use=False, by=lab.metrologist, reason="By XRF now")
    assert lab.client("analyst").get("/titres/new/total-iron/").status_code == 200
    assert lab.titre().status == "passed"
    set_in_use(method=method("ferrous-oxide"), in_use=False, by=lab.metrologist, reason="Likewise")
    with pytest.raises(ValidationError, match="not in use"):
        lab.titre()


def test_a_line_through_the_origin_prints_no_noise(plant):
    curve = plant.curve("0 0", "1 0.1", "2 0.2", "3 0.3", "4 0.4", "7 0.7")
    assert curve.statement == "A = 0 + 0.01000·x"
