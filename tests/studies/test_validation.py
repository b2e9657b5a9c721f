from datetime import date

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.models import Sample
from labuncert.documents.models import Document
from labuncert.methods import outline
from labuncert.methods.models import Method
from labuncert.registry.services import withdraw_calibration
from labuncert.studies.models import Study
from labuncert.studies.validation import report, services
from labuncert.studies.validation.data import Adopted, Series, StudyLevel
from labuncert.studies.validation.pasting import read_pasted

from ..lab import fresh
from ..reading import document_text, page_text


def start(lab, code="total-iron", levels=({"level": "64"},), **fields):
    study = Study(title="Trial", method=Method.objects.get(code=code), **fields)
    return services.save_study(
        study=study, levels=[*map(StudyLevel.read, levels)], by=lab.metrologist
    )


def summaries(lab, study, purpose, *figures, **more):
    groups = [
        Series.read({"name": f"G{n}", "purpose": purpose, "summary": {"s": s, "dof": dof, **more}})
        for n, (s, dof) in enumerate(figures, 1)
    ]
    return services.add_groups(study=study, groups=groups, by=lab.metrologist)


def adopt(lab, study, *figures):
    return services.adopt(
        study=study, figures=[*map(Adopted.read, figures)], by=lab.metrologist, reason="rounded"
    )


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("Day\tNight\r\n1,5\t2,5\r\n1,6\t2,6\r\n\t2,7\r\n", "columns"),
        ("Day;Night\n1.5;2.5\n\n1.6;2.6\n;2.7", "columns"),
        ("Shift Value\nDay 1.5\nNight 2.5\nDay 1.6\nNight 2.6\nNight 2.7", "rows"),
    ],
)
def test_pasted_cells(text, layout):
    groups = read_pasted(text, layout, ["precision"]).groups
    found = {group.name: [str(datum.value) for datum in group.values] for group in groups}
    assert found == {"Day": ["1.5", "1.6"], "Night": ["2.5", "2.6", "2.7"]}


def test_rows_with_certified_values_and_dates_and_a_fault_by_line():
    [group] = read_pasted("A\t62,1\t62\t18.03.2025", "rows", ["trueness"]).groups
    assert (float(group.values[0].difference), group.values[0].day) == (0.1, date(2025, 3, 18))
    with pytest.raises(ValidationError, match="Line 3"):
        read_pasted("A\n1\nn/a", "columns", ["precision"])


def test_a_failed_test_is_shown_and_only_a_person_pools_or_excludes(lab):
    study = summaries(lab, start(lab), "precision", ("0.07", 60), ("0.074", 60))
    study = summaries(
        lab, study, "trueness", ("0.196", 8), ("0.233", 8), ("0.133", 9), ("0.06", 11)
    )
    page = page_text(lab.client("metrologist").get(study.get_absolute_url()))
    assert "Bartlett's χ² 15.64 11.34 failed" in page
    assert "θ =" not in page
    with pytest.raises(ValidationError, match="variances differ"):
        adopt(lab, study, {"limit": "0.2"})
    study = services.pool_anyway(
        study=study, purpose="trueness", by=lab.metrologist, reason="as published"
    )
    assert report.findings(study)[0]["trueness"]["bias"]["theta"] == approx(0.329, abs=0.002)
    study = services.exclude(study=study, group=6, by=lab.metrologist, reason="another CRM")
    assert (study.pooling, report.findings(study)[0]["trueness"]["dof"]) == ({}, 25)


def test_an_outlier_is_named_and_excluded_with_a_reason(lab):
    values = "A\n" + "\n".join(["1.0", "1.1", "0.9", "1.0", "9", "1.1", "0.9"])
    groups = read_pasted(values, "columns", ["precision"]).groups
    study = services.add_groups(study=start(lab), groups=groups, by=lab.metrologist)
    client = lab.client("metrologist")
    assert "Value 5 of “A” stands apart" in page_text(client.get(study.get_absolute_url()))
    data = {"value": 5, "reason": "misread", "revision": study.revision}
    page = page_text(client.post(f"/studies/{study.pk}/groups/1/exclude/", data, follow=True))
    assert "№ 5, 9: misread" in page
    assert report.findings(fresh(study))[0]["precision"]["s"] == approx(0.008**0.5)


def test_the_laboratorys_own_duplicates_and_crm_results(lab):
    lab.titre()
    per_ml = 100 * 0.0103212356 / 0.5
    for second in ("30.10", "30.05"):
        lab.approved("0.5 30.00", f"0.5 {second}", sample=lab.sample(like=Sample(crm=lab.crm)))
    lab.result("0.5 30", "0.5 30.15")
    study, client = start(lab), lab.client("metrologist")
    for purpose in ("precision", "trueness"):
        data = {"purpose": purpose, "group_by": "analyst", "revision": fresh(study).revision}
        client.post(f"/studies/{study.pk}/draw/", data)
    [found] = report.findings(fresh(study))
    assert (found["precision"]["s"], found["precision"]["dof"]) == (
        approx(per_ml * (0.0125 / 4) ** 0.5),
        2,
    )
    assert found["trueness"]["bias"]["mean"] == approx(per_ml * 30.0375 - 62, abs=1e-6)
    data = {"purpose": "precision", "group_by": "month", "revision": fresh(study).revision}
    assert "would count twice" in page_text(client.post(f"/studies/{study.pk}/draw/", data))


def test_a_stopped_result_is_not_drawn(lab):
    lab.titre()
    result = lab.approved("0.5 30.00", "0.5 30.10")
    withdraw_calibration(calibration=lab.balance.calibrations.get(), by=lab.metrologist, reason="x")
    study = start(lab)
    data = {"purpose": "precision", "group_by": "analyst", "revision": study.revision}
    page = page_text(lab.client("metrologist").post(f"/studies/{study.pk}/draw/", data))
    assert f"{result} ({result.sample}) is stopped" in page
    assert not fresh(study).series


@pytest.mark.parametrize(("s", "sentence"), [("0.2", "too optimistic"), ("0.05", "covers what")])
def test_two_views_of_one_method(lab, s, sentence):
    lab.titre()
    lab.result()
    study = summaries(lab, summaries(lab, start(lab), "precision", (s, 60)), "trueness", (s, 60))
    assert sentence in page_text(lab.client("auditor").get(study.get_absolute_url()))


def test_approval_freezes_reports_and_drafts_only_the_studied_levels(lab):
    levels = [{"from": "0.3", "below": "0.5", "level": "0.4"}]
    study = start(lab, "soda-chloride", levels, relative_trueness=True)
    study = summaries(lab, study, "precision", ("0.0088", 60))
    study = summaries(lab, study, "trueness", ("5.05", 81), relative=True)
    total = report.findings(study)[0]["total"]
    assert (total["K"], total["s_total"], total["delta"]) == approx((1.78, 0.0240, 0.042), rel=0.03)
    study = services.approve_study(
        work=adopt(lab, study, {"limit": "0.03", "delta": "12"}), signature=lab.signature
    )
    rules = outline.stage_lines(study.version.definition.determination)
    assert (
        rules["Repeatability limit r"] == "0.025 % (< 0.3); 0.03 % (≥ 0.3 … < 0.5); 0.025 % (≥ 0.5)"
    )
    assert (
        "(≥ 0.2 … < 0.3); 12 % of the result (≥ 0.3 … < 0.5); 10 % of the result (≥ 0.5)"
        in rules["Uncertainty"]
    )
    assert (study.version.status, study.method.current.number) == ("draft", 1)
    # The computed figures stand beside the adopted ones: 2.77·0.0088, and the paper's 0.042/0.4.
    printed = document_text(Document.objects.get())
    assert "r 0.0244 0.03 % ≥ 0.3 … < 0.5 % Δ 10.7 12 % of the level" in printed
    with pytest.raises(ValidationError, match="cannot change"):
        summaries(lab, study, "precision", ("1", 1))


def test_a_change_takes_a_submitted_study_back(lab):
    study = adopt(lab, summaries(lab, start(lab), "precision", ("0.1", 9)), {"limit": "0.3"})
    study = summaries(lab, study, "trueness", ("0.1", 9))
    with pytest.raises(ValidationError, match="not awaiting"):
        services.approve_study(work=study, signature=lab.signature)
    assert not lab.method.draft
