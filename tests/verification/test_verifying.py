from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone
from pytest import approx

from labuncert.calculator import calculate
from labuncert.documents.models import Document
from labuncert.registry.services import save_calibration
from labuncert.verification.models import Procedure
from labuncert.verification.services.outcome import withdraw_verification

from ..lab import at, expanded, fresh
from ..methods.defining import as_shown
from ..reading import page_text
from .verifying import GOOD


def test_the_formulas_of_clause_12_by_hand():
    # s = 0.1581, t = 2.776: S = 0.2553, Θ = 0.7246, S_Σ = 0.4901, K = 2.128.
    sample = {"reference": 27.6, "reference_error": 0.1, "readings": [27.7, 27.5, 27.8, 27.6, 27.9]}
    steady = {"reference": 30, "reference_error": 0.1, "readings": [30.6] * 5}
    ranges = [
        {"from": 30, "to": 70, "limit": 1, "relative": True},
        {"from": 1, "to": 30, "limit": 0.7},
    ]
    request = {"kind": "verification", "ranges": ranges, "samples": [sample, steady]}
    answer = calculate(request | {"blank": [0.1, 0.1, 0.2, 0.3, 0.3], "max_detection_limit": 0.3})
    figures = [
        answer["samples"][0][key] for key in ("s_rel", "theta_rel", "s_total", "K", "error_abs")
    ]
    assert figures == approx([0.2553, 0.7246, 0.4901, 2.128, 0.2878], rel=2e-4)
    # An error of exactly 0.7 at the boundary, and a detection limit of exactly 0.3, both pass.
    assert (answer["samples"][1]["error_abs"], answer["passed"]) == (approx(0.7), True)


def test_each_sample_brings_its_own_error(bench):
    bench.prepare()
    other = bench.lab.add_crm("K3", "Magnetite iron", "40", "0.3", k="3")
    bound = bench.lab.add_crm("BOUND", "Magnetite iron", "41", "0.25", k=None)
    bench.read([*GOOD, "", ""], [*bench.samples, other, bound], conclude=False)
    errors = [float(one.error) for one in bench.work.log.unfinished.series]
    assert errors == [0.16, 0.1, 0.32, 0.2, 0.25, 0.32]


def test_a_pass_holds_for_a_year_and_gives_routine_results_their_error_bound(bench, time_machine):
    time_machine.move_to(at("2030-03-01 10:00"))
    with pytest.raises(ValidationError, match="no certificate"):
        bench.routine("20")
    bench.prepare()
    bench.read()
    bench.approve()
    assert bench.routine("30.0").statement == "(30.00 ± 0.70) %, P = 0.95"
    assert bench.routine("50").statement == "(50.0 ± 3.0) %, P = 0.95"
    assert "SAT-1 magnetite analyser 2031-02-28" in page_text(bench.lab.client("analyst").get("/"))
    with pytest.raises(ValidationError, match="cannot be edited"):
        save_calibration(
            calibration=bench.analyser.certificate,
            statement=expanded("1", "%"),
            by=bench.lab.metrologist,
        )
    time_machine.move_to(at("2031-03-01 00:10"))
    with pytest.raises(ValidationError, match="ran out"):
        bench.routine("20")


def test_the_boundary_is_not_verified_with_the_upper_sub_range(bench):
    bench.prepare(scope=[1], request="Letter 7")
    bench.read(GOOD[2:], bench.samples[2:])
    bench.approve()
    assert bench.routine("30.1").statement
    with pytest.raises(ValidationError, match="not verified at this level"):
        bench.routine("30.0")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"scope": [0]}, "written request"),
        ({"scope": [0], "kind": "primary", "request": "x"}, "every sub-range"),
    ],
)
def test_a_reduced_scope_is_periodic_and_requested(bench, fields, cause):
    with pytest.raises(ValidationError, match=cause):
        bench.start(**fields)


def test_a_verifier_needs_a_qualification(bench):
    with pytest.raises(ValidationError, match="no verifier's qualification"):
        bench.start(by=bench.lab.add_user("novice", "metrologist"))


def test_conditions_stop_the_work_and_are_taken_again_each_day(bench, time_machine):
    bench.start()
    bench.conditions("28.1")
    with pytest.raises(ValidationError, match="Another step"):
        bench.do("means", means=[bench.crm])
    bench.conditions("28")
    with pytest.raises(ValidationError, match="expired"):
        bench.do("means", means=[bench.lab.add_crm("OLD", "x", "1", "1", last=date(2025, 2, 1))])
    bench.do("means", means=[bench.crm])
    time_machine.move_to(timezone.now() + timedelta(days=1))
    with pytest.raises(ValidationError, match="Another step"):
        bench.do("checklist", answers=[True] * 4)


def test_what_the_readings_must_cover(bench):
    bench.prepare()
    ore = bench.lab.approved(
        "0.5 9 0",
        "0.5 9 0",
        symbols="m V1 V2",
        method="magnetite-iron",
        answers=bench.samples[0].answers,
    )
    for readings, samples, cause in (
        (GOOD[:3], None, "between 50.0 and 70.0"),
        (["3 3 3 3", *GOOD[1:]], None, "5 or more readings"),
        (GOOD, [bench.samples[0], ore, *bench.samples[2:]], "A CRM among"),
        (GOOD, [bench.crm] * 4, "only once"),
    ):
        with pytest.raises(ValidationError, match=cause):
            bench.read(readings, samples)


def test_withdrawal_takes_its_documents_and_certificate_with_it(bench):
    bench.prepare()
    bench.read()
    bench.approve()
    withdraw_verification(work=bench.work, by=bench.lab.manager, reason="wrong CRM")
    assert list(Document.objects.values_list("status", flat=True)) == ["withdrawn"] * 2
    assert fresh(bench.analyser).certificate is None


def test_a_procedure_is_versioned_in_the_browser(lab):
    first, client = Procedure.objects.get(), lab.client("metrologist")
    url = f"/verifications/procedures/{first.pk}/edit/"
    data = as_shown(client.get(url)) | {"reason": "same"}
    assert "overlap" in page_text(client.post(url, data | {"ranges-1-low": "20"}))
    client.post(url, data)
    client.post(
        "/verifications/procedures/new/",
        data | {"code": "xrf", "instrument": "XRF", "form_token": "b"},
    )
    second, _first, other = Procedure.objects.all()
    assert (second.number, second.plan) == (2, first.plan)
    assert (other.number, other.plan.instrument) == (1, "xrf")
