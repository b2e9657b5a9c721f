"""Importing and exporting methods with outputs, blanks and curves."""

import pytest
from django.core.exceptions import ValidationError
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from labuncert.bench.models import Result, Titre
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file

from ..chains.plant import STANDARDS, method


def run(lab, code, *lines, kind="readings"):
    # One time for all of a test's files, which follows any version that it has published.
    now = vars(lab).setdefault("now", f"{timezone.localtime():%Y-%m-%d %H:%M}")
    text = "\n".join(lines).replace("NOW", now)
    return import_file(importer_for(kind, lab.analyst, method(code)), "a.csv", text.encode())


def added(outcome):
    assert outcome.faults == []
    return outcome.added


def test_a_column_for_each_element(lab, plant):
    plant.validate_xrf()
    lines = "sample,date,Fe,SiO2,S", "A,NOW,64.8,,<0.01", "B,NOW,,5.2,0.02"
    assert [added(run(lab, "xrf", *lines)) for _time in range(2)] == [2, 0]
    assert Result.objects.get(sample__code="A", variant="Sulfur").statement == "< 0.01 %"
    assert added(run(lab, "xrf", lines[0], "A,NOW,64.8,5.0,< 0.01")) == 1
    assert Result.objects.count() == 5
    assert "already has" in str(run(lab, "xrf", lines[0], "A,NOW,64.8,5.0,0.01").faults)
    assert "no readings" in str(run(lab, "xrf", lines[0], "C,NOW,,,", lines[2]).faults)
    with pytest.raises(ValidationError, match="calculated from"):
        run(lab, "basicity", *lines)


def test_a_sieves_second_portion_continues_all_its_classes(lab, plant):
    lines = "sample,date,m1,m2,m3,m4", "A,NOW,5,30,10,5", "A,NOW,5.2,29.8,10.1,4.9"
    assert [added(run(lab, "sieve-analysis", *lines[:n])) for n in (2, 3, 3)] == [1, 1, 0]
    assert [result.status for result in Result.objects.all()] == ["submitted"] * 4


def test_a_curve_and_the_results_on_it(lab, plant):
    lab.add_crm("P-10", "Phosphorus in solution", "10", "0.1", unit="mg/dm³")
    rows = [f"NOW,P-10,{row.replace(' ', ',')}" for row in STANDARDS]
    lines = "date,crm,Vs,A", *rows
    assert [added(run(lab, "phosphorus", *lines, kind="titres")) for _time in range(2)] == [1, 0]
    lines = "sample,date,m,Vf,Va,A", "A,NOW,0.5,100,10,0.250", "A,NOW,0.5,100,10,0.254"
    assert added(run(lab, "phosphorus", *lines)) == 1
    assert list(Result.objects.get().titres.all()) == [Titre.objects.get(kind="curve")]
    plant.blank()
    client = Client()
    client.force_login(lab.analyst)
    exported = b"".join(client.get(reverse("bench:titres"), {"export": "csv"})).decode()
    assert "BL-" in exported
    assert "CV-" in exported
