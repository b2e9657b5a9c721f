import GTC
import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from labuncert.bench.services.results import withdraw_result
from labuncert.documents.models import Document
from labuncert.quality.issuing.services import issue_lot_certificate
from labuncert.quality.lots.means import means
from labuncert.quality.lots.services import save_lot
from labuncert.quality.models import Lot
from labuncert.quality.standing.watch import under_review

from ..lab import SAMPLE, TITRE
from ..reading import document_text, page_text

NIGHT = ("0.5000 30.05", "0.5010 30.10", "0.5020 30.10")
OTHER = ("0.5000 30.00", "0.5002 30.10")


def lot_of(lab, *weighted):
    parts = [(result.sample, mass) for result, mass in weighted]
    return save_lot(lot=Lot(code="SHIP"), parts=parts, by=lab.manager)


def test_a_lot_over_two_titres_agrees_with_gtc(lab):
    lab.titre(when="2025-03-18 08:00")
    lab.titre(*NIGHT, when="2025-03-18 21:00")
    cases = [(TITRE, SAMPLE, "10:00", 60), (TITRE, OTHER, "11:00", 25), (NIGHT, OTHER, "22:00", 15)]
    results = [
        (lab.approved(*rows, when=f"2025-03-18 {time}"), str(w)) for _, rows, time, w in cases
    ]
    [mean] = means(lot_of(lab, *results))

    def stage(f, rows, errors, u_r, dof):
        """The mean of the portions, with the sensitivities at the mean readings."""
        pairs = [[float(x) for x in row.split()] for row in rows]
        centre = [sum(column) / len(rows) for column in zip(*pairs, strict=True)]
        each = [GTC.value(f(*pair)) for pair in pairs]
        linear = f(*(x + error for x, error in zip(centre, errors, strict=True)))
        scatter = GTC.ureal(0, u_r or GTC.type_a.standard_uncertainty(each), dof)
        return linear - linear.x + sum(each) / len(each) + scatter

    A = GTC.ureal(62, 0.05)
    m, V, M, Vs = (GTC.ureal(0, u) for u in (0.000085, 0.013) * 2)
    T = {
        rows: stage(lambda a, b: A * a / (100 * b), rows, (m, V), None, 2)
        for rows in (TITRE, NIGHT)
    }
    expected = sum(
        w / 100 * stage(lambda a, b, t=T[t]: 100 * t * b / a, rows, (M, Vs), 0.4 / 2.77, GTC.inf)
        for t, rows, _, w in cases
    )
    uncertainty = mean.uncertainty
    assert (mean.value, uncertainty.u, uncertainty.dof) == approx(
        (expected.x, expected.u, expected.df), rel=1e-9
    )


def test_a_lot_of_one_has_that_results_u(lab):
    lab.titre()
    result = lab.approved()
    [mean] = means(lot_of(lab, (result, "7")))
    assert mean.uncertainty.U == approx(result.calculation.uncertainty.U, rel=1e-12)


def test_only_repeatability_shrinks(lab):
    lab.titre()
    [mean] = means(lot_of(lab, *((lab.approved(), "1") for _ in range(4))))
    assert mean.uncertainty.u == approx((0.06883**2 + 0.1444**2 / 4) ** 0.5, rel=1e-3)


def test_a_methods_error_bound_does_not_shrink(lab):
    results = [lab.approved(x, x, symbols="x", method="soda-carbonate") for x in ("99.2", "99.6")]
    [mean] = means(lot_of(lab, (results[0], "3"), (results[1], "1")))
    assert mean.statement == "(99.30 ± 0.23) %, P = 0.95"


def test_a_lot_is_pasted_certified_and_amended(lab):
    lab.titre()
    first, second = (
        lab.approved(sample=lab.sample("Wagon 1")),
        lab.approved(sample=lab.sample("Wagon 2")),
    )
    client, data = lab.client("manager"), {"code": "SHIP", "mass_unit": "t"}
    assert "Line 2: No sample" in page_text(
        client.post("/lots/new/", data | {"parts": "Wagon 1 5\nX 1"})
    )
    client.post("/lots/new/", data | {"parts": "Wagon 1\t60,5\nWagon 2; 60.5"})
    lot = Lot.objects.get()
    old = issue_lot_certificate(lot=lot, by=lab.manager)
    # 2·√(0.06883² + 0.1444²/2) = 0.246
    assert "121.0 t" in document_text(old)
    assert "(64.77 ± 0.25) %" in document_text(old)

    withdraw_result(result=second, by=lab.manager, reason="wrong bag")
    assert [item.document for item in under_review().examinations] == [old]
    assert means(lot)[0].obstacle == "No approved result for: Wagon 2."
    with pytest.raises(ValidationError, match="every sample"):
        issue_lot_certificate(lot=lot, by=lab.manager, replaces=old, reason="x")
    save_lot(lot=lot, parts=[(first.sample, "121")], by=lab.manager, reason="one sample")
    client.post(f"/documents/{old.pk}/amend-lot/", {"reason": "One sample", "revision": 1})
    assert "(64.77 ± 0.25) % (64.77 ± 0.32) %" in document_text(Document.objects.get(replaces=old))
