"""A printed uncertainty needs a study, a certificate and readings that support it."""

from datetime import date

from labuncert.bench.standing import examine
from labuncert.documents.models import Document
from labuncert.documents.services import withdraw_document
from labuncert.methods import services as methods
from labuncert.methods.judgement import Judgement, Limits
from labuncert.registry.services import withdraw_calibration
from labuncert.studies.characterisation import services
from labuncert.studies.validation.adoption import bounds_in, outlived
from labuncert.studies.validation.services import withdraw_study

from ..lab import at, expanded, fresh
from ..reading import page_text
from ..standing.shift import doubts, refused
from .test_adoption import approve, redraft, studied
from .test_characterisation import PUBLISHED, draft
from .test_validation import adopt

READINGS = "3.003", "3.013", "3.023"


def publish(lab):
    methods.publish(version=fresh(lab.method).draft, by=lab.metrologist, reason="validated")
    lab.method = fresh(lab.method)
    lab.titre()


def characterise(lab, meter, **changes):
    work = draft(lab, meter, PUBLISHED | changes)
    work = services.submit_characterisation(work=work, by=lab.metrologist)
    return services.approve_characterisation(work=work, signature=lab.signature, reason="Checked")


def ion(lab, meter, *readings, **more):
    more |= {"parameters": {"t": "20"}, "answers": {"Ion": "fluoride"}, "symbols": "pX"}
    return lab.result(*readings, method="ion-selective", instruments={"ion meter": meter}, **more)


def test_a_bound_for_six_portions_is_queried_on_two(lab):
    redraft(lab, lab.method, portions=6)
    publish(lab)
    study = approve(lab, adopt(lab, studied(lab), {"delta": "0.083"}))
    version = redraft(lab, lab.method, portions=2)
    why = f"Study {study} gave this Δ for n = 6 portions, not for n = 2."
    assert why in page_text(lab.client("manager").get(version.get_absolute_url()))
    publish(lab)
    two, six = (lab.result(*["0.5011 31.50"] * n) for n in (2, 6))
    assert doubts(two, six) == ["query study-outlived", ""]
    assert why in examine(two).doubts[0].text


def test_the_first_release_adopted_for_the_studys_own_parallels(lab, monkeypatch):
    study = approve(lab, adopt(lab, studied(lab, parallels=6), {"delta": "0.15"}))
    version = fresh(study.version)
    [level] = version.definition.determination.validated.levels
    assert outlived(bounds_in(version), level, 2) is None
    del study.findings[0]["portions"]
    monkeypatch.setattr("django.db.models.QuerySet.defer", lambda *_: [study])
    assert "for n = 6 portions" in outlived(bounds_in(version), level, 2)[1]


def test_a_withdrawn_study_queries_its_bound(lab):
    study = approve(lab, adopt(lab, studied(lab), {"delta": "0.15"}))
    publish(lab)
    result = lab.result()
    assert doubts(result) == ""
    withdraw_study(work=study, by=lab.manager, reason="wrong data")
    assert doubts(result) == "query study-outlived"


def test_portions_that_contradict_a_bound_are_queried(lab):
    redraft(
        lab, lab.method, limits=[], validated={"kind": "error-bound", "levels": [{"value": "0.15"}]}
    )
    publish(lab)
    # 2.77 · 0.15 · √2/1.96 = 0.300 %, and 0.01 cm³ is 0.0207 %.
    near, far = (lab.result("0.5 30.00", f"0.5 {V}") for V in ("30.14", "30.15"))
    assert doubts(near, far) == ["", "query beyond-validated"]


def test_a_reason_needs_a_letter_or_digit(lab):
    study = adopt(lab, studied(lab), {"delta": "0.014"})
    with refused("Give a reason"):
        approve(lab, study, reason=".")


def test_a_characterisation_supports_no_validated_bound(lab):
    analyser = lab.instrument("SAT", "magnetite analyser", "100", "%")
    characterise(lab, analyser, unit="%")
    more = {"method": "magnetite-analyser", "instruments": {"magnetite analyser": analyser}}
    result = lab.result("5.0", symbols="x", **more)
    assert (result.calculation.reported.U, doubts(result)) == ("0.70", "query not-calibrated")


def test_a_characterisation_replaces_no_lapsed_certificate(lab):
    meter = lab.instrument("ION", "ion meter", "14", "pX")
    work = characterise(lab, meter)
    result = ion(lab, meter, *READINGS)
    assert doubts(result) == ""
    expired = lab.certify(meter, expanded("0.05", "pX"), last=date(2025, 2, 1))
    assert doubts(result) == "query not-calibrated"
    withdraw_calibration(calibration=expired, by=lab.metrologist, reason="wrong")
    assert doubts(result) == "query not-calibrated"
    withdraw_document(document=Document.objects.get(), by=lab.manager, reason="wrong")
    assert (fresh(work).status, doubts(result)) == ("withdrawn", "stop source-refused")


def test_a_characterisation_adds_nothing_before_its_approval(lab, time_machine):
    meter = lab.instrument("ION", "ion meter", "14", "pX", expanded("0.05", "pX"))
    time_machine.move_to(at("2030-06-01 09:00"))
    result = ion(lab, meter, *READINGS)
    time_machine.move_to(at("2030-06-01 10:00"))
    characterise(lab, meter)
    assert doubts(result) == ""
    assert ion(lab, meter, *READINGS, when="2030-06-01 09:59").statement == result.statement
    assert ion(lab, meter, *READINGS).statement != result.statement


def test_a_stop_advises_what_a_correction_would_give(lab):
    meter = lab.instrument("ION", "ion meter", "14", "pX", expanded("0.05", "pX"))
    stored = fresh(ion(lab, meter, "3.01", "3.01", "3.01"))
    del stored.snapshot["rules"]
    lab.certify(meter, expanded("0.08", "pX"), first=date(2025, 2, 1))
    characterise(lab, meter)
    [stop] = examine(stored).stops
    again = ion(lab, meter, "3.01", "3.01", "3.01", when=stored.measured_at)
    assert again.statement in stop.text


def test_a_u_finer_than_the_readings_is_queried(lab):
    meter = lab.instrument("ION", "ion meter", "14", "pX", expanded("0.00001", "pX"))
    coarse, fine = (ion(lab, meter, *[reading] * 3) for reading in ("3.01", "3.010000"))
    assert doubts(coarse, fine) == ["query finer-than-readings", ""]


def test_a_huge_number_of_degrees_of_freedom_is_not_printed():
    limits = Limits(record="", material=1, lower="60", rule="simple")
    printed = [Judgement(limits=limits, probability=0.9, dof=dof).basis for dof in (300, 1402986)]
    assert ["ν" in text for text in printed] == [True, False]
