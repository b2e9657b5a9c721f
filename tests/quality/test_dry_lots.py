"""Lots with a moisture: wet and dry mass, and contents on the dry basis."""

import GTC
import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse
from pytest import approx

from labuncert.bench.models import Result
from labuncert.bench.services.results import withdraw_result
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.masses import masses
from labuncert.quality.lots.means import means
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.standing.documents import examine_document

from ..api.calling import Caller
from ..chains.plant import current
from ..chains.test_builtin import BALANCE, BURETTE, errors, iron_titre, moisture, reduced
from ..lab import SAMPLE, fresh
from ..reading import document_text, page_text
from .test_bodies import validate

IRON = SAMPLE, ("0.5000 30.00", "0.5002 30.10")
WATER = ("20 30 29.01", "20 30 28.99"), ("20 30 29.42", "20 30 29.38")
TONNES = 1000, 500


def cargo(lab, plant, water=WATER, weighing=""):
    lab.titre()
    samples = [plant.moisture(lab.result(*rows).sample).sample for rows in IRON]
    for sample, rows in zip(samples, water, strict=False):
        plant.moisture(sample, *rows, code="moisture-lot")
    lab.approve(*Result.objects.all())
    lot = Lot(code="SHIP", weighing_uncertainty=weighing)
    parts = [(sample, str(mass)) for sample, mass in zip(samples, TONNES, strict=True)]
    return save_lot(lot=lot, parts=parts, by=lab.manager)


def by_method(lot):
    return {mean.definition.code: mean for mean in means(lot)}


def test_masses_moisture_and_dry_iron_agree_with_gtc(lab, plant):
    lot = cargo(lab, plant, weighing="0,5")
    T, shared, scale = iron_titre(), errors(BALANCE, BURETTE), GTC.ureal(1, 0.0025)
    iron = [reduced(lambda M, V: 100 * T * V / M, rows, shared, limit=0.4) for rows in IRON]
    dry_iron = [x * 100 / (100 - moisture()) for x in iron]
    dry = [m * scale * (1 - moisture(rows) / 100) for m, rows in zip(TONNES, WATER, strict=True)]
    wet = 1500 * scale
    found = by_method(lot)
    assert "moisture-portion" not in found
    for figure, expected in zip(
        (*masses(lot, [*found.values()]), found["moisture-lot"], found["total-iron-dry"]),
        (
            wet,
            sum(dry),
            100 * (1 - sum(dry) / wet),
            sum(d * x for d, x in zip(dry, dry_iron, strict=True)) / sum(dry),
        ),
        strict=True,
    ):
        assert (figure.value, figure.uncertainty.u) == approx((expected.x, expected.u), rel=1e-7)
    shown = Caller(lab.manager).get(f"lots/{lot.pk}/means").json()["masses"]
    assert shown["wet"]["statement"] == "(1500.0 ± 7.5) t"
    assert float(shown["dry"]["value"]) == approx(1370)


def test_without_every_moisture_nothing_is_on_the_dry_basis(lab, plant):
    lot = cargo(lab, plant, WATER[:1])
    wet, dry = masses(lot, means(lot))
    assert (wet.statement, "not stated" in wet.qualifier, dry.value) == ("1500 t", True, None)
    iron = by_method(lot)["total-iron-dry"]
    assert iron.value is None
    assert "needs the lot's moisture" in iron.obstacle


def test_the_certificate_follows_the_weighing_and_the_moisture(lab, plant):
    lot = cargo(lab, plant, weighing="0.5")
    first = issue_lot_certificate(lot=lot, by=lab.manager)
    validate(first.kind, first.content)
    assert "(1500.0 ± 7.5) t" in document_text(first)
    lot, samples = fresh(lot), lot.samples.in_bulk()
    lot.weighing_uncertainty = "0.2"
    parts = [(samples[key], mass) for key, mass in lot.parts]
    save_lot(lot=lot, parts=parts, by=lab.manager, reason="New scales")
    assert [stop.code for stop in examine_document(first).concerns] == ["lot-changed"]
    second = issue_lot_certificate(lot=lot, by=lab.manager, replaces=first, reason="New scales")
    changes = [change["what"] for change in second.content["body"]["changes"]]
    assert changes == ["SHIP: Wet mass", "SHIP: Dry mass"]
    assert not examine_document(second).concerns
    withdraw_result(result=current(parts[0][0], "moisture-lot"), by=lab.manager, reason="Spilt")
    assert examine_document(second).concerns


def test_outputs_are_averaged_but_not_a_ratio_or_a_bound(lab, plant):
    plant.validate_xrf()
    parts = [(plant.xrf(lab.sample()).sample, "10") for _wagon in range(2)]
    lab.approve(*Result.objects.all())
    lot = save_lot(lot=Lot(code="SHIP"), parts=parts, by=lab.manager)
    found = {mean.results[0].variant: mean for mean in means(lot)}
    assert found["Total iron"].statement == "(64.80 ± 0.50) %"
    assert "cannot be averaged" in found["Sulfur"].obstacle
    assert "A ratio" in found[""].obstacle
    lot.weighing_uncertainty = "0"
    with pytest.raises(ValidationError, match="above zero"):
        save_lot(lot=lot, parts=parts, by=lab.manager, reason="Exact")


def test_a_moisture_with_no_uncertainty_is_not_left_out_silently(lab, plant):
    lot = cargo(lab, plant, (WATER[0], ("20 30 29.40", "20 30 29.40")))
    page = page_text(lab.client("manager").get(reverse("quality:lot-certify", args=[lot.pk])))
    document = issue_lot_certificate(lot=lot, by=lab.manager, second_language="uk")
    validate(document.kind, document.content)
    omitted = document.content["body"]["lot"]["omitted"]
    assert (len(omitted), omitted[0]["measurand"]) == (3, "Dry mass")
    assert "will lack these figures" in page
    for text in (page, document_text(document)):
        assert "(ORE-2) cannot be averaged: its portions agree exactly" in text
        assert "Set that limit, and retest." in text
    assert "не можна усереднити" in document_text(document)


def test_a_quantity_that_nobody_has_approved_is_named_too(lab, plant):
    lab.titre()
    sample = lab.approved().sample
    water = plant.moisture(sample, *WATER[0], code="moisture-lot")
    lot = save_lot(lot=Lot(code="SHIP"), parts=[(sample, "10")], by=lab.manager)
    [omitted] = issue_lot_certificate(lot=lot, by=lab.manager).content["body"]["lot"]["omitted"]
    assert omitted["measurand"] == water.quantity
