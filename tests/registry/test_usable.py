"""What may be offered again for a new measurement."""

from datetime import timedelta

import pytest
from django.utils import timezone

from labuncert.registry.models import Calibration, Crm, Instrument


def day(offset):
    return timezone.localdate() + timedelta(offset)


@pytest.mark.parametrize(
    ("days_left", "fields", "usable"),
    [
        (31, {}, True),
        (0, {}, True),
        (-1, {}, False),
        (31, {"in_use": False}, False),
        (31, {"days_after_opening": 10}, False),
    ],
)
def test_a_crm(days_left, fields, usable):
    assert Crm(expires_on=day(days_left), **fields).is_usable is usable


@pytest.mark.django_db
@pytest.mark.parametrize("in_service", [True, False])
@pytest.mark.parametrize(
    ("certificate", "characterisation", "usable"),
    [
        (None, None, False),
        ("valid", None, True),
        ("expired", None, False),
        ("valid", "expired", True),
        (None, "valid", True),
        (None, "expired", False),
        ("expired", "valid", True),
        ("unfit", "valid", False),
    ],
)
def test_an_instrument_agrees_with_its_badge(in_service, certificate, characterisation, usable):
    instrument = Instrument.objects.create(code="X", range_max="1", in_service=in_service)
    for standing, figures in ((certificate, {}), (characterisation, {"response": {}})):
        if standing:
            Calibration.objects.create(
                instrument=instrument,
                calibrated_on=day(-10),
                valid_until=day(-1 if standing == "expired" else 0),
                fit=standing != "unfit",
                figures=figures,
            )
    assert instrument.is_usable is (usable and in_service)
    assert instrument.is_usable is (instrument.state[0] in ("good", "warn"))
