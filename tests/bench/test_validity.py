"""A measurement rests on what was in force when it was measured."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from labuncert.registry.services import save_instrument

from ..lab import at, expanded
from ..reading import page_text


def short_lived(lab):
    balance = lab.instrument(
        "BAL-02", "balance", "61", "g", expanded("0.17", "mg"), last=date(2026, 1, 22)
    )
    return {"balance": balance, "burette": lab.burette}


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "America/Los_Angeles"])
def test_a_certificate_holds_through_its_last_local_day(lab, zone):
    lab.configure(time_zone=zone)
    instruments = short_lived(lab)
    lab.titre(when=at("2026-01-22 20:00", zone))
    assert lab.result(when=at("2026-01-22 23:30", zone), instruments=instruments).statement
    with pytest.raises(ValidationError, match="ran out on 2026-01-22"):
        lab.result(when=at("2026-01-23 00:10", zone), instruments=instruments)


def test_yesterdays_titration_is_a_late_entry(lab, time_machine):
    instruments = short_lived(lab)
    time_machine.move_to(at("2026-01-23 08:00"))
    lab.titre(when="2026-01-22 08:00")
    result = lab.result(when="2026-01-22 15:00", instruments=instruments)
    assert "Late entry: 2026-01-23 08:00" in page_text(
        lab.client("auditor").get(result.get_absolute_url())
    )


def test_the_certificate_of_that_day_is_used_not_the_newest(lab):
    lab.certify(lab.balance, expanded("0.5", "mg"), first=date(2025, 6, 1))
    for day, u in (("2025-05-31", 0.000085), ("2025-06-01", 0.00025)):
        assert lab.titre(when=f"{day} 08:00").calculation.budget.lines[0].u == pytest.approx(u)


def test_a_time_in_the_future_is_refused(lab):
    with pytest.raises(ValidationError, match="future"):
        lab.titre(when=timezone.now() + timedelta(minutes=5))


def test_a_titre_made_after_the_sample_is_refused(lab):
    titre = lab.titre(when="2025-03-18 08:00")
    with pytest.raises(ValidationError, match="after the sample"):
        lab.result(when="2025-03-18 07:59", titre=titre)
    with pytest.raises(ValidationError, match="No titre is in force"):
        lab.result(when="2025-03-18 07:59")


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-03-18 20:00", "2025-03-19 08:00"),
        ("2025-03-29 20:00", "2025-03-30 09:00"),
        ("2025-10-25 20:00", "2025-10-26 07:00"),
    ],
)
def test_a_titre_holds_twelve_real_hours_over_midnight_and_clock_changes(lab, start, end):
    titre = lab.titre(when=start)
    assert lab.result(when=end).titre == titre
    with pytest.raises(ValidationError, match="held only until"):
        lab.result(when=at(end) + timedelta(minutes=1), titre=titre)


def test_the_latest_titre_is_the_default_and_the_analyst_may_choose(lab):
    first, second = lab.titre(when="2025-03-18 08:00"), lab.titre(when="2025-03-18 09:00")
    assert lab.result(when="2025-03-18 10:00").titre == second
    assert lab.result(when="2025-03-18 10:00", titre=first).titre == first


def test_an_expired_crm_posted_past_the_list_is_refused(lab):
    expired = lab.add_crm("OLD", "Total iron", "62", "0.1", last=date(2025, 2, 1))
    client = lab.client("analyst")
    assert "OLD" not in client.get("/titres/new/total-iron/").text
    page = client.post("/titres/new/total-iron/", {"crm-A": expired.pk, "p1-m": "0.5"})
    assert "OLD expired on 2025-02-01" in page_text(page)


def test_an_instrument_out_of_service_is_refused(lab):
    lab.balance.in_service = False
    save_instrument(instrument=lab.balance, by=lab.metrologist, reason="broken")
    with pytest.raises(ValidationError, match="out of service"):
        lab.titre()
