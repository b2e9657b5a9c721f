"""Changes under and around a chain that must not put a wrong figure on a certificate."""

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labuncert.bench.services.orders import order_test
from labuncert.bench.services.retests import decide_retest, request_retest
from labuncert.bench.standing import examine
from labuncert.quality.issuing.services import issue_protocol
from labuncert.quality.standing.watch import under_review
from tests.api.calling import Caller, portions
from tests.lab import fresh
from tests.standing.shift import BAD, GOOD, Shift, today

from .plant import MOISTURE, Plant, current, method
from .test_builtin import standardise
from .test_following import stops, withdraw
from .test_pages import cells, instruments, save_row, text

ALIQUOTS = "0.5000 100 10 0.250", "0.5000 100 10 0.254"
# Another tare, which leaves the dry iron's printed figure as it is.
ALIKE = "20.0001 22.0000 21.9900", MOISTURE[1]


def queries(result):
    return [query.code for query in examine(fresh(result)).open_queries]


def input_of(stage, symbol):
    return next(item for item in stage["inputs"] if item["symbol"] == symbol)


def test_further_portions_cannot_change_the_dilution_of_the_saved_ones(lab, plant):
    plant.curve()
    draft = plant.phosphorus(lab.sample("A-1"), "0.250", parameters={"D": "5"})
    client, row = lab.client("analyst"), instruments(plant) | cells("m Vf Va A", *ALIQUOTS)
    refused = save_row(client, lab, "phosphorus", row | {"parameter-D": "1"})
    assert "The saved portions have D = 5" in text(refused)
    assert "D = 5" in text(save_row(client, lab, "phosphorus", row | {"parameter-D": "5,0"}))
    # 25.05 µg in a tenth of 0.5 g, diluted five times.
    assert fresh(draft).calculation.value == pytest.approx(0.2505, abs=2e-4)


def test_the_api_loses_no_dilution(lab, plant):
    plant.curve()
    result = plant.phosphorus(lab.sample(), "0.250", "0.255", parameters={"D": "5"})
    api, used = Caller(lab.analyst), [item.pk for item in plant.instruments.values()]
    body = {"portions": portions("m Vf Va A", *ALIQUOTS), "instruments": used}
    api.post(f"results/{result.pk}/correct", reason="Misread", **body)
    assert fresh(result).calculation.value == pytest.approx(0.2505, abs=2e-4)
    body |= {"sample": lab.sample().pk, "method": "phosphorus", "parameters": {"d": "5"}}
    misspelt = api.send("results", body)
    assert (misspelt.status_code, b"parameters are: D" in misspelt.content) == (400, True)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_standard_of_zero_is_no_bound(lab, plant, degree):
    plant.revise("phosphorus", lambda content: content["shared"][0].update(degree=degree))
    plant.curve("0 0.01", "1 0.11", "2 0.21", "3 0.31", "4 0.41", "5 0.51")
    # The first standard has 10 µg, and the aliquot stands for 0.05 g.
    assert plant.phosphorus(lab.sample(), "0.008", "0.009").statement == "< 0.020 %"


def test_a_curve_ends_with_its_signals_unit(lab, plant):
    def in_per_cent(content):
        for stage in content["shared"][0], content["determination"]:
            input_of(stage, "A")["unit"] = "%"

    plant.curve()
    plant.revise("phosphorus", in_per_cent)
    with pytest.raises(ValidationError, match="No calibration curve"):
        plant.phosphorus(lab.sample(), "0.45", "0.46")


def test_a_titre_ends_with_its_constants(lab, plant):
    def another_mass(content):
        for stage in content["shared"][0], content["determination"]:
            input_of(stage, "E")["value"] = "53"

    def enter():
        return plant.enter("soda-titration", lab.sample(), "m V", "2.3000 43.10", "2.3020 43.12")

    rows = "1.0600 20.01", "1.0610 20.02", "1.0590 20.00"
    standardise(plant, "soda-titration", "acid", "Sodium carbonate", 52.994, rows)
    plant.revise("soda-titration", lambda content: content.update(reference="Our own"))
    before = enter()
    plant.revise("soda-titration", another_mass)
    assert not stops(before)
    with pytest.raises(ValidationError, match="No titre is in force"):
        enter()


def test_a_borrowed_titre_ends_when_its_own_method_gives_it_up(lab, plant):
    def another_formula(content):
        content["standardisation"]["formula"] = "1.01*" + content["standardisation"]["formula"]

    def enter():
        return plant.enter("ferrous-oxide", lab.sample(), "m V", "0.5 10.30", "0.5 10.33")

    lab.titre(), plant.blank()
    before = enter()
    plant.revise("total-iron", another_formula)
    assert not stops(before)
    with pytest.raises(ValidationError, match="No titre is in force"):
        enter()
    titre = lab.titre()
    after = enter()
    assert (after.titre, stops(after)) == (titre, [])


def test_a_source_in_another_unit_gives_the_same_figure(lab, plant):
    stage = {"unit": "g/kg", "formula": "1000*(m1 - m2)/(m1 - m0)"}
    plant.revise("moisture-portion", lambda content: content["determination"].update(stage))
    lab.titre()
    assert plant.dry_iron()[-1].statement == "(65.10 ± 0.32) %"


def test_a_moisture_is_not_finer_than_its_weighings(lab, plant):
    # Both lose 10.0 mg, so they agree to 0.00003 %. Half a digit of the balance is 0.0025 %.
    assert queries(plant.moisture(lab.sample(), MOISTURE[0], "21.0000 23.0001 22.9901")) == [
        "finer-than-readings"
    ]
    assert not queries(plant.moisture(lab.sample()))


def test_a_document_is_listed_when_its_sources_correction_falls(lab, plant):
    lab.titre()
    _iron, moisture, dry = lab.approve(*plant.dry_iron())
    document = lab.certificate(dry)
    (corrected,) = lab.approve(plant.correct(moisture, "m0 m1 m2", *ALIKE))
    assert not under_review().examinations
    withdraw(lab, corrected)
    assert [item.document for item in under_review().examinations] == [document]


def test_an_approved_result_does_not_rest_on_an_unapproved_retest(lab, plant):
    lab.titre()
    _iron, moisture, dry = lab.approve(*plant.dry_iron())
    retest = request_retest(result=moisture, by=lab.manager, reason="An open dish")
    second = plant.moisture(dry.sample, *ALIKE)
    decide_retest(retest=fresh(retest), report="second", by=lab.manager, reason="Covered")
    withdraw(lab, current(dry.sample, "total-iron-dry"))
    assert queries(dry) == ["correction-pending"]
    lab.approve(fresh(second))
    assert not queries(dry)


def test_a_failed_control_holds_dry_iron_and_queries_what_shares_its_titre(db):
    shift = Shift()
    plant = Plant(shift)
    shift.set_limits(), shift.standardise("08:00"), plant.blank(when=today("08:00"))
    sample = plant.moisture(shift.measure("09:00").sample, when=today("13:00")).sample
    rows = "0.5 10.30", "0.5 10.33"
    oxide = plant.enter("ferrous-oxide", sample, "m V", *rows, when=today("09:10"))
    dry = current(sample, "total-iron-dry")
    shift.control("10:00", BAD), shift.control("11:00", GOOD)
    assert (stops(dry), queries(oxide)) == (["hold"], ["control-in-doubt"])
    shift.lift()
    assert (stops(dry), queries(oxide)) == ([], [])


def test_a_unit_of_one_is_not_printed_as_a_digit(lab, plant):
    page = text(lab.client("analyst").get(plant.curve().get_absolute_url()))
    assert "U = 0.004, k = 2" in page


def test_a_direct_reading_with_no_uncertainty_keeps_its_digits(lab, plant):
    sample = plant.xrf(lab.sample(), Fe="64.815", SiO2="5.20", CaO="1", P="0.000").sample
    printed = {result.statement for result in sample.results.all()}
    assert printed == {"64.815 %", "5.20 %", "1 %", "0.000 %"}


def test_the_review_says_once_what_all_classes_have(lab, plant):
    notes = examine(plant.sieve(lab.sample(), remarks="Sieved wet")).findings
    page = text(lab.client("manager").get("/review/")).replace("&#x27;", "'")
    assert [page.count(words) for words in (notes[0].text, "Sieved wet")] == [1, 1]


def test_an_ordered_calculation_asks_for_no_readings(lab):
    order = order_test(sample=lab.sample(), method=method("ion-concentration"), by=lab.analyst)
    for url in "/", "/samples/", order.get_absolute_url():
        page = text(lab.client("analyst").get(url))
        assert ("Calculate" in page, "Enter readings" in page) == (True, False)


def test_amending_a_protocol_offers_the_results_that_it_was_issued_for(lab, plant):
    lab.titre()
    iron, _moisture, dry = lab.approve(*plant.dry_iron())
    document = issue_protocol(results=[iron, dry], by=lab.manager)
    page = lab.client("manager").get(reverse("quality:amend", args=[document.pk]))
    assert set(page.context["rows"]) == {iron, dry}
