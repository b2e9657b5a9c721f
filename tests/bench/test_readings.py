import pytest
from django.core.exceptions import ValidationError

from labuncert.bench.models import Result

from ..lab import expanded, table
from ..reading import page_text


@pytest.fixture
def post(lab):
    lab.titre()
    client, url = lab.client("analyst"), f"/samples/{lab.sample().pk}/enter/total-iron/"
    data = {"p1-M": "0,5011", "p1-Vs": " 31.50 ", "p2-M": "5.012E-1", "p2-Vs": "31,40"}
    data |= {"instrument-balance": lab.balance.pk, "instrument-burette": lab.burette.pk}
    return lambda change, **options: client.post(url, data | change, **options)


def test_readings_are_kept_with_their_zeros(post):
    assert "(64.77 ± 0.32) %" in page_text(post({}, follow=True))
    assert [portion["readings"] for portion in Result.objects.get().portions] == [
        {"M": "0.5011", "Vs": "31.50"},
        {"M": "0.5012", "Vs": "31.40"},
    ]


def test_the_live_result_saves_nothing(post):
    page = page_text(post({}, headers={"HX-Request": "true"}))
    assert "(64.77 ± 0.32) %" in page
    assert "64.8810" in page
    assert not Result.objects.exists()


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"p1-M": "1,2.3"}, "not a number"),
        ({"p1-M": "NaN"}, "not a number"),
        ({"p1-Vs": "inf"}, "not a number"),
        ({"p1-M": "0"}, "above zero"),
        ({"p1-Vs": "0"}, "above zero"),
        ({"p1-M": "501.8"}, "Outside the range of BAL-01"),
        ({"p1-Vs": "315"}, "Outside the range of BUR-01"),
        ({"p1-M": "31.50", "p1-Vs": "0.5011"}, "Implausible"),
    ],
)
def test_a_bad_reading_is_marked_at_its_field(post, change, cause, live):
    page = post(change, headers={"HX-Request": "true"} if live else {})
    assert cause in page.context["form"].errors[next(iter(change))][0]
    assert "±" not in page_text(page).split("Titre T-")[0]
    assert live or 'value="31,40"' in page.text
    assert not Result.objects.exists()


def test_103_percent_is_kept_flagged_and_not_reported_as_ordinary(lab):
    lab.titre()
    result = lab.result("0.4000 40.00", "0.4000 40.00")
    assert result.calculation.value == pytest.approx(103.212, abs=0.001)
    assert result.statement == "> 75 %"
    assert "103.2 %, is outside" in page_text(lab.client("manager").get(result.get_absolute_url()))


def test_a_result_far_from_the_crm_warns(lab):
    lab.titre()
    page = lab.client("manager").get(lab.result("0.5 24.0", "0.5 24.0").get_absolute_url())
    assert "The titre's CRM has 62 %" in page_text(page)


@pytest.mark.parametrize(
    ("applied", "volume", "shown"),
    [(True, 29.94, "corrected to 29.94"), (False, 30, "not corrected")],
)
def test_errors_of_indication_are_shown_and_applied_only_if_asked(lab, applied, volume, shown):
    lab.titre()
    errors = {
        "errors": table((0, 0), (50, "0.1")),
        "reading_unit": "ml",
        "apply_corrections": applied,
    }
    burette = lab.instrument("BUR-02", "burette", "50", "ml", expanded("0.026", "ml", **errors))
    result = lab.result(
        "0.5 30", "0.5 30", instruments={"balance": lab.balance, "burette": burette}
    )
    assert result.calculation.value == pytest.approx(100 * 0.0103212356 * volume / 0.5)
    assert f"error 0.060; {shown}" in page_text(
        lab.client("auditor").get(result.get_absolute_url())
    )


def test_a_list_of_codes_is_registered_whole_or_not_at_all(lab):
    client = lab.client("analyst")
    client.post("/samples/new/", {"codes": "A-1\r\nA-2\n\n A-3 ", "methods": [lab.method.pk]})
    page = client.post("/samples/new/", {"codes": "B-1\nA-2"})
    assert "Already registered: A-2" in page_text(page)
    waiting = client.get("/samples/?show=waiting").context["rows"]
    assert [sample.code for sample in waiting] == ["A-1", "A-2", "A-3"]


def test_a_failed_titre_is_kept_and_cannot_be_used(lab):
    # 62 · (30.5 − 30.15)/30.3 ≈ 0.72 against 3.3 · 0.4/2.77 = 0.48
    titre = lab.titre("0.5 30.15", "0.5 30.20", "0.5 30.50")
    assert (titre.status, titre.statement) == ("failed", "")
    with pytest.raises(ValidationError, match="cannot be used"):
        lab.result(titre=titre)
    with pytest.raises(ValidationError, match="3 or more"):
        lab.titre("0.5 30.15", "0.5 30.20")
