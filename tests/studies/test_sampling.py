"""Duplicate samples, their study, and lots that include it. Readings are simulated.

A portion that takes V cm³ holds 62·V/30 %. In each target the portions differ by 0.02 cm³, and the
two samples by 0.30. So MS_a = 0.0002, MS_s = 0.09, and s_sampling² = 0.0449, all in cm⁶.
"""

import math
from datetime import date

import GTC
import pytest
from pytest import approx

from labuncert.bench.models import Material, Point, Result, Sample, Specification
from labuncert.bench.services.duplicates import register_duplicate
from labuncert.bench.services.materials import save_material, save_specification
from labuncert.bench.services.orders import cancel_orders
from labuncert.bench.services.rounds import save_point
from labuncert.bench.services.worksheet import save_row
from labuncert.core.accounts.approval import sign
from labuncert.core.models import Laboratory
from labuncert.core.shifts import shift_at
from labuncert.documents.models import Document
from labuncert.documents.services import withdraw_document
from labuncert.quality.board.selectors import shift_board
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.masses import masses
from labuncert.quality.lots.means import means
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.month.due import everything_due
from labuncert.quality.month.report import summary
from labuncert.quality.proof.integrity import Fault, verify
from labuncert.quality.standing.documents import examine_document
from labuncert.studies.models import SamplingStudy
from labuncert.studies.sampling import services
from labuncert.studies.sampling.report import queries, recompute, report

from ..chains.plant import Plant, method
from ..lab import PASSWORD, fresh
from ..reading import document_text, page_text
from ..standing.shift import DAY, Shift, refused, rows, today

S_SAMPLING = math.sqrt(0.0449) * 62 / 30


@pytest.fixture
def shift(db, time_machine):
    time_machine.move_to(today("13:30").timestamp(), tick=False)
    return Shift()


def add_point(lab, code="P1"):
    material = Material.objects.filter(name="Ore").first()
    material = material or save_material(material=Material(name="Ore"), by=lab.manager)
    point = Point(code=code, name="Belt", material=material, every_hours=1)
    return save_point(point=point, panel=[lab.method], by=lab.manager, since=today("07:00"))


def rounds_of(point):
    return list(point.rounds.order_by("round_at"))


def duplicated(lab, point, count=3, apart=0.3):
    """Approved results for each of the first rounds, and then for its duplicate."""
    results = []
    for n, first in enumerate(rounds_of(point)[:count]):
        second = register_duplicate(sample=first, by=lab.analyst)
        for sample, volume in ((first, 31 + n), (second, 31 + n + apart)):
            results.append(lab.measure("13:00", f"{volume:.2f} {volume + 0.02:.2f}", sample=sample))
    return lab.approve(*results)


def start(lab, point, code="total-iron", **fields):
    fields = {"since": DAY, "valid_until": date(2025, 4, 1)} | fields
    work = SamplingStudy(point=point, method=method(code), **fields)
    return services.save_sampling_study(work=work, by=lab.metrologist)


def submit(lab, work):
    return services.submit_sampling_study(work=fresh(work), by=lab.metrologist)


def approved(lab, point, code="total-iron", **fields):
    work = submit(lab, start(lab, point, code, **fields))
    return services.approve_sampling_study(work=work, signature=lab.signature, reason="Enough")


def lot_of(lab, *samples, code="L", include_sampling=True):
    lot = Lot(code=code, material=samples[0].material, include_sampling=include_sampling)
    return save_lot(lot=lot, parts=[*zip(samples, ("300", "100"), strict=True)], by=lab.manager)


def test_a_plus_in_the_worksheet_registers_the_duplicate_once(shift):
    point = add_point(shift)
    for code, volumes in (("P1", "31.00 31.02"), ("p1+", "32.00 32.02"), ("P1+", "32.00 32.02")):
        entry = shift.entry(*rows(volumes), when=today("08:40"))
        result = save_row(
            code=code, material="", version=shift.method.current, entry=entry, by=shift.analyst
        )
    first, duplicate = point.rounds.get(round_at=today("08:00")), result.sample
    assert (duplicate.code, duplicate.duplicate_of) == ("P1-20250318-0800+", first)
    assert len(shift.approve(*Result.objects.all())) == 2

    # Only the round counts: 62 · 31.01/30 = 64.087.
    [shown] = shift_board(shift_at(today("08:20"), Laboratory.load()))["points"]
    values = [cell["value"] for item in shown["rounds"] for cell in item["cells"] if cell["value"]]
    assert [value["value"] for value in values] == ["64.09"]
    assert [item["count"] for item in summary(DAY)["materials"]] == [1]
    with refused("is a duplicate"):
        lot_of(shift, first, duplicate)


def test_what_takes_no_duplicate(shift):
    first, cancelled, third, *_rest = rounds_of(add_point(shift))
    page = shift.client("analyst").post(f"/samples/{first.pk}/duplicate/", follow=True)
    assert "counts on no board" in page_text(page)
    assert [order.method for order in fresh(first).duplicate.orders.all()] == [shift.method]
    cancel_orders(sample=cancelled, by=shift.analyst, reason="The belt stood")
    for sample, why in (
        (first, "Already registered"),
        (cancelled, "is cancelled"),
        (fresh(first).duplicate, "not a round"),
    ):
        with refused(why):
            register_duplicate(sample=sample, by=shift.analyst)
    with refused("kept for a round's duplicate"):
        shift.sample(f"{third.code}+")
    assert shift.sample("Grade A+").duplicate_of is None
    with refused("well before its round"):
        shift.measure("07:00", sample=register_duplicate(sample=third, by=shift.analyst))


def test_a_study_draws_only_results_that_stand_and_says_what_it_needs(shift):
    point = add_point(shift)
    work = start(shift, point)
    with refused("It has 0 targets, and needs at least two"):
        submit(shift, work)
    results = duplicated(shift, point, 4)
    shift.withdraw(results[-1])
    held = shift.standardise("12:00", titrant=shift.add_titrant("OTHER"))
    fifth = rounds_of(point)[4]
    for sample in (fifth, register_duplicate(sample=fifth, by=shift.analyst)):
        shift.approve(shift.measure("13:00", sample=sample, titre=held))
    shift.open_work(held, by=shift.manager)

    body = report(work)
    assert body["figures"]["s_sampling"] == approx(S_SAMPLING)
    assert body["figures"]["s_analysis"] == approx(math.sqrt(0.0002) * 62 / 30)
    withdrawn, stopped = (item["reason"] for item in body["left_out"])
    assert withdrawn == "P1-20250318-1000+: It has no approved result."
    assert "P1-20250318-1100" in stopped

    work = submit(shift, work)
    with refused("only 3 targets"):
        services.approve_sampling_study(work=work, signature=shift.signature)
    shift.withdraw(results[0])
    with refused("no longer stand: P1-20250318-0700. Return it"):
        services.approve_sampling_study(work=work, signature=shift.signature, reason="x")


def test_its_author_cannot_approve_it_and_a_negative_variance_is_said(shift):
    point, both = add_point(shift), shift.add_user("both", "metrologist", "manager")
    duplicated(shift, point, 2, apart=0)
    work = services.submit_sampling_study(work=start(shift, point), by=both)
    assert "below zero" in page_text(shift.client("auditor").get(work.get_absolute_url()))
    with refused("another person"):
        services.approve_sampling_study(work=work, signature=sign(both, PASSWORD), reason="x")


def test_a_lot_of_two_points_agrees_with_gtc_and_is_judged_by_its_printed_u(shift):
    one, other = add_point(shift), add_point(shift, "P2")
    samples = duplicated(shift, one)[0].sample, duplicated(shift, other, apart=0.1)[0].sample
    limits = Specification(material=one.material, method=shift.method, lower="63.7")
    save_specification(specification=limits, by=shift.manager)
    [plain] = means(lot_of(shift, *samples, code="PLAIN", include_sampling=False))
    lot, first = lot_of(shift, *samples), approved(shift, one)
    [mean] = means(lot)
    assert mean.uncertainty == plain.uncertainty
    with refused("covers the point and day of P2-20250318-0700"):
        issue_lot_certificate(lot=lot, by=shift.manager)

    second = approved(shift, other)
    expected = GTC.ureal(plain.value, plain.uncertainty.u, plain.uncertainty.dof or math.inf)
    for weight, squares in ((0.75, 0.09), (0.25, 0.01)):
        # Satterthwaite, for 3 and 6 degrees of freedom.
        dof = (squares - 0.0002) ** 2 / (squares**2 / 3 + 0.0002**2 / 6)
        expected += weight * GTC.ureal(0, math.sqrt((squares - 0.0002) / 2) * 62 / 30, dof)
    [mean] = means(lot)
    assert (mean.value, mean.uncertainty.u) == approx((expected.x, expected.u))
    assert mean.uncertainty.dof == approx(expected.df)
    assert mean.uncertainty.k == approx(GTC.reporting.k_factor(math.floor(expected.df), 95.45))
    assert (plain.judgement.decision, mean.judgement.decision) == ("pass", "conditional pass")
    text = document_text(issue_lot_certificate(lot=lot, by=shift.manager))
    assert f"sampling is included, by {first}, {second}" in text
    assert mean.statement in text
    without = issue_lot_certificate(lot=Lot.objects.get(code="PLAIN"), by=shift.manager)
    assert "The uncertainty of sampling is not included." in document_text(without)


def test_no_study_is_in_force_for_another_day_or_a_sample_from_no_point(shift, time_machine):
    point = add_point(shift)
    first, _duplicate, second, *_rest = (result.sample for result in duplicated(shift, point))
    study = approved(shift, point, valid_until=DAY)
    assert study in [item.record for item in everything_due()]
    [grab] = shift.approve(shift.measure("13:00", sample=shift.sample("GRAB", material="Ore")))
    [mean] = means(lot_of(shift, first, grab.sample))
    assert (mean.sampling, mean.sampling_obstacle) == ({}, "GRAB is from no sampling point.")

    time_machine.move_to(today("13:30").timestamp() + 86400, tick=False)
    assert means(lot_of(shift, first, second, code="THEN"))[0].sampling_studies == [study]
    shift.titre()
    shift.client("analyst").get("/")
    late = shift.approved(sample=point.rounds.get(code="P1-20250319-1300")).sample
    assert "0319-1300" in means(lot_of(shift, first, late, code="NOW"))[0].sampling_obstacle


def test_dry_iron_and_moisture_each_have_their_own_study(shift):
    point, plant = add_point(shift), Plant(shift)
    for n, result in enumerate(duplicated(shift, point)):
        # 0.50 and 0.52 % in each analytical portion. The samples' own moistures differ by 0.4 %.
        plant.moisture(result.sample, "20.0000 22.0000 21.9900", "20.0000 22.0000 21.9896")
        dried = 29.1 - 0.04 * (n % 2) - 0.1 * (n // 2)
        pair = (f"20.0000 30.0000 {dried - less:.4f}" for less in (0, 0.002))
        plant.moisture(result.sample, *pair, code="moisture-lot")
    shift.approve(*Result.objects.filter(status="submitted"))
    lot = lot_of(shift, *rounds_of(point)[:2])

    def figures():
        lot_means = means(lot)
        named = {mean.definition.code: mean for mean in lot_means}
        return named["total-iron-dry"], named["moisture-lot"], masses(lot, lot_means)[1]

    before = figures()
    approved(shift, point)
    approved(shift, point, "moisture-lot")
    iron, water, mass = figures()
    assert iron.uncertainty == before[0].uncertainty
    assert "sampling is not included" in iron.qualifier
    s_water = math.sqrt((0.4**2 - 0.02**2 / 2) / 2)
    assert water.uncertainty.u**2 - before[1].uncertainty.u ** 2 == approx(0.625 * s_water**2)
    assert mass.uncertainty.u**2 - before[2].uncertainty.u ** 2 == approx(10 * s_water**2)

    study = approved(shift, point, "total-iron-dry")
    assert [*map(float, study.targets[0]["values"][:2])] == approx(
        [62 * 31 / 30 / 0.995, 62 * 31.02 / 30 / 0.9948]
    )
    s_iron = report(study)["figures"]["s_sampling"]
    contents = [GTC.ureal(part.value, s_iron) for part in iron.parts.values()]
    dry = [m * (1 - GTC.ureal(w, s_water) / 100) for m, w in ((300, 9.01), (100, 10.01))]
    expected = sum(d * x for d, x in zip(dry, contents, strict=True)) / sum(dry)
    assert figures()[0].uncertainty.u ** 2 - iron.uncertainty.u**2 == approx(expected.u**2)
    assert [step.text for step in verify() if isinstance(step, Fault)] == []


@pytest.fixture
def certified(shift):
    point = add_point(shift)
    results, study = duplicated(shift, point), approved(shift, point)
    lot = lot_of(shift, results[0].sample, results[2].sample)
    certificate = issue_lot_certificate(lot=lot, by=shift.manager)
    assert not shift.is_under_review(certificate)
    return results, study, lot, certificate


@pytest.mark.parametrize("by_its_report", [False, True])
def test_withdrawing_the_study_puts_the_certificate_under_review(shift, certified, by_its_report):
    _results, study, lot, certificate = certified
    why, its_report = {"by": shift.manager, "reason": "x"}, Document.objects.last()
    if by_its_report:
        withdraw_document(document=its_report, **why)
    else:
        services.withdraw_sampling_study(work=study, **why)
    assert [fresh(x).status for x in (study, its_report, certificate)] == [
        "withdrawn",
        "withdrawn",
        "valid",
    ]
    assert shift.is_under_review(certificate)
    lot.include_sampling = False
    save_lot(lot=lot, parts=[(Sample.objects.get(pk=key), m) for key, m in lot.parts], **why)
    amended = issue_lot_certificate(lot=lot, replaces=certificate, **why)
    assert study.number in [change["was"] for change in amended.content["body"]["changes"]]
    assert not shift.is_under_review(amended)


def test_a_result_that_changes_later(shift, certified):
    results, study, lot, certificate = certified
    its_report = Document.objects.last()
    [same] = shift.approve(shift.correct(results[-1], remarks="Turbid"))
    assert not shift.is_under_review(its_report)

    # One difference of 0.30 becomes 0.31, which moves s by 1 %.
    [slightly] = shift.approve(shift.correct(same, "33.31 33.33"))
    assert shift.is_under_review(its_report)
    assert not shift.is_under_review(certificate)
    assert [item.code for item in examine_document(certificate).findings] == ["sampling-changed"]
    assert "were corrected" in means(lot)[0].sampling_obstacle
    assert "Repeat the study." in page_text(shift.client("auditor").get(study.get_absolute_url()))

    shift.withdraw(slightly)
    assert not shift.is_under_review(certificate)
    shift.approve_because(shift.measure("13:10", "33.90 33.92", sample=slightly.sample))
    assert shift.is_under_review(certificate)


def test_a_hold_on_a_duplicate_and_figures_that_do_not_follow(shift):
    point = add_point(shift)
    results = duplicated(shift, point, 2)
    study, its_report = approved(shift, point), Document.objects.get()
    assert "0.438" in document_text(its_report)
    assert not shift.is_under_review(its_report)
    shift.open_work(results[1].titre, by=shift.manager)
    assert shift.is_under_review(its_report)
    assert recompute(study) == ""
    study.targets[0]["values"][1] = "64"
    assert "P1-20250318-0700 has 2 = 64.0" in recompute(study)


def test_a_pair_far_apart_cannot_be_kept_out_quietly(shift):
    point = add_point(shift)
    duplicated(shift, point)
    fourth, untested = rounds_of(point)[3:5]
    register_duplicate(sample=untested, by=shift.analyst)
    shift.approve(shift.measure("13:00", "31.00 31.02", sample=fourth))
    far = shift.measure(
        "13:00", "33.00 33.02", sample=register_duplicate(sample=fourth, by=shift.analyst)
    )
    work = submit(shift, start(shift, point))
    with refused(r"measured, but are left out: P1-20250318-1000\."):
        services.approve_sampling_study(work=work, signature=shift.signature)
    page = shift.client("manager").get(f"{work.get_absolute_url()}approve/")
    assert "measured, but are left out" in page_text(page)
    shift.approve(far)
    # MS_s = (3 · 0.09 + 4)/4, so s = √((1.0675 − 0.0002)/2) · 62/30.
    with refused("was 0.438, and would now be 1.51"):
        services.approve_sampling_study(work=work, signature=shift.signature, reason="Few")
    assert "further duplicates" in services.remarks(fresh(work))[0]


def test_duplicates_with_no_scatter_are_queried():
    [query] = queries([{"values": [str(n)] * 4} for n in range(60, 68)], [])
    assert "no scatter" in query


def test_a_lost_target_is_noticed_beside_one_with_the_same_values(shift):
    point, results = add_point(shift), []
    for first in rounds_of(point)[:2]:
        second = register_duplicate(sample=first, by=shift.analyst)
        for sample, volumes in ((first, "31.00 31.02"), (second, "31.30 31.32")):
            results += shift.approve(shift.measure("13:00", volumes, sample=sample))
    study = approved(shift, point)
    shift.withdraw(results[-1])
    assert "no longer stand: P1-20250318-0800." in services.remarks(study)[0]
