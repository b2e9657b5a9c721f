"""Adopted figures: what the manager is asked, and what becomes of the method."""

from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.documents.models import Document
from labuncert.methods import services as methods
from labuncert.methods.definition import Definition
from labuncert.methods.levels import level_at
from labuncert.methods.models import Method
from labuncert.studies.validation import report, services
from labuncert.studies.validation.data import Series
from labuncert.studies.validation.recomputing import recompute

from ..api.calling import Caller
from ..lab import PASSWORD, fresh
from ..methods.defining import as_shown
from ..reading import document_text, page_text
from .test_validation import adopt, start, summaries

PART = [{"from": "8", "to": "10", "level": "9"}]


def studied(lab, *args, **fields):
    """r = 0.277 and θ = 0.02. For two portions θ/S < 0.8, so Δ = 2.0003·0.1/√2 = 0.1414."""
    study = summaries(lab, start(lab, *args, **fields), "precision", ("0.1", 60))
    return summaries(lab, study, "trueness", ("0.01", 60))


def approve(lab, study, **more):
    return services.approve_study(work=study, signature=lab.signature, **more)


def page(lab, study):
    return page_text(lab.client("auditor").get(study.get_absolute_url()))


def redraft(lab, method, **changes):
    content = fresh(method).latest.definition.dump()
    content["determination"] |= changes
    return methods.save_draft(
        definition=Definition.read(content), method=fresh(method), by=lab.metrologist
    )


@pytest.mark.parametrize(
    ("figures", "queried"),
    [
        ({"delta": "0.014"}, "Δ = 0.014 % is more than a tenth below the computed 0.141 %"),
        ({"delta": "0.127"}, "Δ = 0.127 %"),
        ({"delta": "0.128"}, ""),
        ({"limit": "0.2492"}, "r = 0.2492 % is more than a tenth below the computed 0.277 %"),
        ({"limit": "0.2493"}, ""),
        ({"limit": "0.3", "delta": "1"}, ""),
    ],
)
def test_a_figure_more_than_a_tenth_too_low_needs_the_managers_reason(lab, figures, queried):
    study = adopt(lab, studied(lab), figures)
    if queried:
        with pytest.raises(ValidationError, match=queried):
            approve(lab, study, reason=" ")
        assert not lab.method.draft
    assert approve(lab, study, reason="agreed" if queried else "").status == "approved"


def test_a_relative_figure_is_set_beside_the_relative_one(lab):
    # 0.141 % of iron is 0.221 % of the level.
    study = adopt(lab, studied(lab, relative_trueness=True), {"delta": "0.15"})
    with pytest.raises(ValidationError, match=r"computed 0\.221 % of the level"):
        approve(lab, study)


def test_a_figure_must_hold_at_the_ends_of_its_level_too(lab):
    levels = [{"from": "0.05", "level": "0.5"}]
    study = start(lab, "soda-chloride", levels, relative_trueness=True)
    study = summaries(lab, study, "precision", ("0.0088", 60))
    study = summaries(lab, study, "trueness", ("5.05", 81), relative=True)
    # At 0.05 %, S = 12.45 % and θ = 10.05 % of it, so K = 1.915 and S_Σ = 13.73 %.
    assert "Δ(0.05 %) = 26.3 % of the level" in page(lab, study)
    with pytest.raises(ValidationError, match=r"At 0\.05 %, the adopted Δ = 10 % of the level"):
        approve(lab, adopt(lab, study, {"delta": "10"}))


def test_the_manager_sees_the_query_and_the_report_keeps_the_answer(lab):
    study = adopt(lab, studied(lab), {"limit": "3", "delta": "0.06"})
    client, url = lab.client("manager"), f"/studies/{study.pk}/approve/"
    shown = client.get(url)
    assert "more than a tenth below" in page_text(shown)
    assert "more than twice the computed 0.277 %" in page_text(shown)
    data = as_shown(shown) | {"password": PASSWORD}
    assert "This field is required" in page_text(client.post(url, data))
    client.post(url, data | {"reason": "A newer burette"})
    for text in (page(lab, study), document_text(Document.objects.get())):
        assert "Δ 0.141 0.06 %" in text
        assert "more than a tenth below" in text
        assert "reason for approving: A newer burette" in text


def test_the_same_through_the_api(lab):
    study, manager = adopt(lab, studied(lab), {"delta": "0.06"}), Caller(lab.manager)
    url = f"studies/{study.pk}"
    assert len(manager.get(f"{url}/report").json()["queries"]) == 1
    refused = manager.send(f"{url}/approve", {"password": PASSWORD})
    assert (refused.status_code, "more than a tenth below" in refused.text) == (400, True)
    manager.post(f"{url}/approve", password=PASSWORD, reason="A newer burette")
    assert manager.get(f"{url}/report").json()["approval_reason"] == "A newer burette"


def test_data_with_no_scatter_support_no_figure(lab):
    study = adopt(lab, summaries(lab, start(lab), "precision", ("0", 9)), {"limit": "0.01"})
    with pytest.raises(ValidationError, match="no scatter"):
        approve(lab, study)


def test_the_error_is_for_the_methods_own_number_of_portions(lab):
    study = studied(lab, parallels=6)
    assert report.findings(study)[0]["total"]["delta"] == approx(0.1414, abs=1e-4)
    # 2.0003·0.1/√6
    assert "For n = 6, Δ would be 0.0817 %" in page(lab, study)
    with pytest.raises(ValidationError, match="more than a tenth below"):
        approve(lab, adopt(lab, study, {"delta": "0.082"}))


def test_a_change_of_portions_before_approval_calls_for_a_new_adoption(lab):
    study = adopt(lab, studied(lab), {"delta": "0.15"})
    redraft(lab, study.method, portions=1)
    with pytest.raises(ValidationError, match=r"Δ \(n = 1\) = 0\.200 %, not 0\.141 %"):
        approve(lab, study)
    assert recompute(approve(lab, adopt(lab, study, {"delta": "0.2"}))) == ""


def test_the_page_says_what_became_of_the_figures(lab):
    study = approve(lab, adopt(lab, studied(lab), {"limit": "0.3", "delta": "0.15"}))
    assert report.remarks(study) == []
    redraft(lab, study.method, portions=1)
    assert "Δ was adopted for n = 2, but total-iron v2 has n = 1" in page(lab, study)
    redraft(lab, study.method, portions=2, limits=[{"value": "0.5"}])
    assert "total-iron v2 was edited or discarded" in page(lab, study)
    study = services.withdraw_study(work=fresh(study), by=lab.manager, reason="wrong CRM")
    assert "total-iron v2 still has figures from this withdrawn study" in page(lab, study)
    assert recompute(fresh(study)) == ""


def test_other_levels_keep_all_that_their_budget_needs(lab):
    before = Method.objects.get(code="magnetite-iron").current.definition
    study = approve(lab, adopt(lab, studied(lab, "magnetite-iron", PART), {"delta": "0.15"}))
    after = study.version.definition.dump()
    validated = after["determination"].pop("validated")
    assert validated["levels"] == [{"from": "8", "to": "10", "value": "0.15"}]
    assert before.determination.components
    assert after == before.dump()
    assert "Others take the method's budget" in page(lab, study)


def test_other_levels_keep_a_validated_expanded_uncertainty(lab):
    redraft(lab, lab.method, validated={"kind": "expanded", "levels": [{"value": "0.4"}]})
    study = adopt(lab, studied(lab, levels=PART), {"delta": "0.196"})
    assert "U = k·Δ/1.96" in page(lab, study)
    study = approve(lab, study)
    validated = study.version.definition.determination.validated
    figures = [level_at(validated.levels, x).value for x in (7, 9, 62)]
    assert (validated.kind, figures) == ("expanded", [*map(Decimal, ("0.4", "0.2", "0.4"))])
    assert recompute(study) == ""


def test_a_group_whose_mean_was_not_estimated_adds_only_its_scatter(lab):
    study, client = start(lab), lab.client("metrologist")
    url = f"/studies/{study.pk}/summaries/"
    data = as_shown(client.get(url))
    # The bias of Fe₂O₃ in table 2 of Ivkov and Tiukhtina.
    for n, row in enumerate([("A", "0.00035", "27", "0.00030"), ("B", "0.00044", "5", "")]):
        cells = zip(("name", "s", "dof", "mean", "purpose"), (*row, "trueness"), strict=True)
        data |= {f"groups-{n}-{name}": value for name, value in cells}
    assert "not estimated" in page_text(client.post(url, data, follow=True))
    bias = report.findings(fresh(study))[0]["trueness"]["bias"]
    assert (bias["offset"], bias["s"]) == (approx(0.00030), approx(0.00037, abs=5e-6))


def test_a_group_outside_every_level_is_said_to_be_unused(lab):
    far = Series.read({"name": "Far", "purpose": "precision", "values": [{"value": 62}] * 2})
    study = services.add_groups(study=studied(lab, levels=PART), groups=[far], by=lab.metrologist)
    assert "Far Repeatability 2 Not used" in page(lab, study)


def test_a_group_is_not_taken_back_beside_its_replacement(lab):
    by = lab.metrologist
    study = services.exclude(study=studied(lab), group=1, by=by, reason="mistyped")
    study = summaries(lab, study, "precision", ("0.1", 60))
    with pytest.raises(ValidationError, match="already a group"):
        services.exclude(study=study, group=1, by=by, reason="after all", restore=True)


@pytest.mark.parametrize(
    ("code", "cause"), [("xrf", "has several outputs"), ("total-iron-dry", "from other results")]
)
def test_a_method_with_no_one_place_for_the_figures_is_not_studied(lab, code, cause):
    with pytest.raises(ValidationError, match=cause):
        start(lab, code)


def test_a_draft_keeps_its_links_and_is_refused_once_the_method_has_outputs(lab):
    first, second = (adopt(lab, studied(lab, "ferrous-oxide"), {"limit": "0.28"}) for _ in range(2))
    expected = first.method.current.definition.dump()
    expected["determination"]["limits"] = [{"value": "0.28"}]
    assert approve(lab, first).version.definition.dump() == expected
    output = {"symbol": "X", "name": "FeO", "formula": expected["determination"]["formula"]}
    redraft(lab, first.method, formula="", outputs=[output])
    with pytest.raises(ValidationError, match="has several outputs"):
        approve(lab, fresh(second))
