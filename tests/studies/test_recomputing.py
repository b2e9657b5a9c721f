"""Stored studies and characterisations, worked out again."""

import lzma
from pathlib import Path

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.utils import translation
from pytest import approx

from labuncert.core.records import guards
from labuncert.documents.models import Document
from labuncert.registry.models import Calibration
from labuncert.studies.characterisation import recomputing, services
from labuncert.studies.characterisation.equation import TEMPLATES
from labuncert.studies.models import Characterisation, Study
from labuncert.studies.validation import adoption, analysis, report
from labuncert.studies.validation import recomputing as study_recomputing
from labuncert.studies.validation import services as validating
from labuncert.studies.validation.pasting import read_pasted
from labuncert.studies.validation.recomputing import recompute

from ..lab import fresh
from ..reading import document_text
from ..site.processes import run
from .test_adoption import PART, approve, page, redraft, studied
from .test_characterisation import PUBLISHED, draft
from .test_validation import adopt, start, summaries

OPPOSITE = "99.50 98.90\n99.55 98.85\n99.45 98.95\n99.52 98.88\n99.48 98.92"
# N = x² + t over 1 to 3: with Δx = 0.1, δₙ = 0.01/8.
PARABOLA = TEMPLATES["electrode"][1] | {"formula": "pX^2 + t", "curves": [], "low": 1, "high": 3}


def alter(model, field, path, value):
    """Change one value inside stored JSON, behind the product's back."""
    guards.remove(connection)
    record = model.objects.order_by("pk").last()
    part = getattr(record, field)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    model.objects.filter(pk=record.pk).update(**{field: getattr(record, field)})


def opposite(lab):
    study = summaries(lab, start(lab, levels=[{"level": "99.2"}]), "precision", ("0.038", 8))
    groups = read_pasted(OPPOSITE, "columns", ["trueness"], "99.20").groups
    return validating.add_groups(study=study, groups=groups, by=lab.metrologist)


@pytest.fixture
def first_rules(monkeypatch):
    """Until `undo`, studies get the findings that the first release stored."""

    def findings(study):
        levels = analysis.analyse(study, study.parallels, rules=1)
        later = ("rules", "portions", "other_total", "at_ends")
        return [{key: item for key, item in x.items() if key not in later} for x in levels]

    monkeypatch.setattr(report, "findings", findings)
    monkeypatch.setattr(study_recomputing, "changes_today", lambda study: [])
    return monkeypatch


def test_opposite_biases_on_the_page(lab):
    text = page(lab, opposite(lab))
    assert "The groups' biases differ" in text
    assert "θ = 0.300 + t·s = 0.388" in text


def test_an_earlier_study_keeps_its_figures_and_says_what_todays_rules_give(lab, first_rules):
    study = approve(lab, adopt(lab, opposite(lab), {"delta": "0.11"}))
    first_rules.undo()
    text = page(lab, study)
    assert "today's rules give θ = 0.388 %, not 0.0878 %" in text
    assert "θ = 0.0878" in text
    assert "θ = 0.0878" in document_text(Document.objects.get())
    assert recompute(fresh(study)) == ""


def test_an_earlier_study_for_six_parallels(lab, first_rules):
    study = approve(lab, adopt(lab, studied(lab, parallels=6), {"delta": "0.082"}))
    first_rules.undo()
    text = page(lab, study)
    assert "today's rules give Δ (n = 2) = 0.141 %, not 0.0817 %" in text
    assert "Total error of a result, n = 6" in text
    assert recompute(fresh(study)) == ""


def test_an_earlier_adoption_that_took_terms_out_of_the_budget(lab, first_rules):
    study = approve(lab, adopt(lab, studied(lab, "magnetite-iron", PART), {"delta": "0.15"}))
    first_rules.undo()
    assert report.remarks(fresh(study)) == []
    redraft(lab, study.method, components=[])
    assert "Copy them from magnetite-iron v1" in page(lab, study)


def test_what_was_submitted_under_earlier_rules_is_approved_only_if_it_holds(lab, first_rules):
    wrong = adopt(lab, opposite(lab), {"delta": "0.11"})
    sound = adopt(lab, studied(lab), {"delta": "0.15"})
    first_rules.undo()
    with pytest.raises(ValidationError, match="adopt the figures again"):
        approve(lab, wrong)
    assert recompute(approve(lab, sound)) == ""


@pytest.mark.parametrize(
    ("model", "field", "path", "value", "named"),
    [
        (Study, "findings", (0, "total", "delta"), 0.1, "levels.1.total.delta = 0.1, but"),
        (Study, "groups", (0, "summary", "s"), "0.2", "groups.1.s = 0.1, but its data give 0.2"),
        (Study, "groups", (0, "summary"), "none", "cannot be worked out"),
        (Study, "adopted", (0, "delta"), "0.2", "adopted.delta = 0.15"),
        (Document, "content", ("body", "levels", 0, "precision", "limit"), 1, "limit = 1, but"),
    ],
)
def test_an_altered_study_is_named(lab, model, field, path, value, named):
    study = approve(lab, adopt(lab, studied(lab), {"delta": "0.15"}))
    assert recompute(fresh(study)) == ""
    alter(model, field, path, value)
    assert named in recompute(fresh(study))


def test_a_method_version_that_did_not_get_the_adopted_figure_is_named(lab, monkeypatch):
    monkeypatch.setattr(
        adoption, "revised_definition", lambda study: study.method.latest.definition
    )
    study = approve(lab, adopt(lab, studied(lab), {"delta": "0.15"}))
    assert "does not match what it adopted" in recompute(study)


def submitted(lab, content):
    meter = lab.instrument("ION", "ion meter", "14", "pX")
    return services.submit_characterisation(work=draft(lab, meter, content), by=lab.metrologist)


@pytest.mark.parametrize(
    ("model", "field", "path", "value", "named"),
    [
        (Characterisation, "content", ("beta",), "200", "equation.beta = 20000"),
        (Document, "content", ("body", "errors", 3, 1), 5, "errors.4 = 5, but"),
        (Calibration, "figures", ("response", "nonlinearity"), "0.001", "nonlinearity = 0.001"),
        (Calibration, "figures", ("response", "conversion", "full_scale"), None, "full_scale"),
    ],
)
def test_an_altered_characterisation_is_named(lab, model, field, path, value, named):
    with translation.override("uk"):
        work = services.approve_characterisation(
            work=submitted(lab, PUBLISHED), signature=lab.signature
        )
    assert recomputing.recompute(fresh(work)) == ""
    alter(model, field, path, value)
    assert named in recomputing.recompute(fresh(work))
    assert (named in page(lab, work)) == (model is not Calibration)


def test_the_instruments_share_of_the_published_uncertainty(lab):
    # Vasilevskyi's phosphate, 5.65 ± 0.204, whose type A part is negligible.
    _low, point, _high = services.report(submitted(lab, PUBLISHED | {"point": "5.65"}))["across"]
    assert (point["u_b"], point["U"]) == approx((0.04, 0.204), abs=5e-4)


def test_a_typed_nonlinearity_below_the_equations_is_queried(lab):
    work = submitted(lab, PARABOLA | {"nonlinearity": "0.0001"})
    with pytest.raises(ValidationError, match=r"below the equation's 0\.00125"):
        services.approve_characterisation(work=work, signature=lab.signature)
    services.approve_characterisation(work=work, signature=lab.signature, reason="Linearised")
    assert "reason for approving: Linearised" in document_text(Document.objects.get())


@pytest.mark.parametrize(
    ("changes", "remark"),
    [
        ({"formula": "pX^2"}, "t has no effect on the output"),
        # u_B = 1/√3 in output units, and the least sensitivity is 2.
        ({"full_scale_measured": 3, "full_scale_output": 34}, "it would reach 0.289 pX"),
    ],
)
def test_what_shrinks_the_type_b_uncertainty_is_pointed_out(lab, changes, remark):
    assert remark in page(lab, submitted(lab, PARABOLA | changes))


def test_the_first_releases_own_records_follow_from_their_data(tmp_path):
    release = Path(__file__).parents[1] / "site" / "releases" / "1" / "labuncert.sqlite3.xz"
    (tmp_path / "labuncert.sqlite3").write_bytes(lzma.decompress(release.read_bytes()))
    script = (
        "from labuncert.studies.models import *;"
        "from labuncert.studies.validation import recomputing as v, report;"
        "from labuncert.studies.characterisation import recomputing as c;"
        "print([*map(v.recompute, Study.objects.all())],"
        " [*map(c.recompute, Characterisation.objects.all())],"
        " sum(map(report.remarks, Study.objects.all()), []))"
    )
    run(tmp_path, "migrate")
    assert f"{[''] * 6} {[''] * 2} []" in run(tmp_path, "shell", "-c", script).stdout
