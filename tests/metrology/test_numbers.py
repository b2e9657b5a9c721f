from decimal import Decimal

import pytest

from labuncert.metrology import units
from labuncert.metrology.certificates import StatedUncertainty
from labuncert.metrology.decimals import parse_decimal
from labuncert.metrology.distributions import Distribution
from labuncert.metrology.errors import InputError
from labuncert.metrology.rounding import Reported, report

from ..lab import expanded, table


@pytest.mark.parametrize("text", ["0,5018", " 0.5018 ", "5.018E-1", "+.5018"])
def test_spellings_of_a_number(text):
    assert parse_decimal(text) == Decimal("0.5018")


def test_a_typographic_minus():
    assert parse_decimal("−0,05") == Decimal("-0.05")


@pytest.mark.parametrize("text", ["1,2.3", "NaN", "inf", "", "1_0", "1e999", "9" * 61])
def test_what_is_no_number(text):
    with pytest.raises(InputError):
        parse_decimal(text)


@pytest.mark.parametrize(
    ("value", "U", "printed"),
    [
        ((99.02 + 99.07) / 2, 0.23, ("99.05", "0.23")),
        (1.23456, 0.0996, ("1.23", "0.10")),
        (12345.6, 234, ("12350", "230")),
        (0.0103212, 1.996e-5, ("0.010321", "0.000020")),
        (-0.001, 0.5, ("0.00", "0.50")),
    ],
)
def test_rounding(value, U, printed):
    assert report(value, U) == Reported(*printed)


def test_rounding_upwards_ignores_binary_noise():
    assert report(1, 0.311, round_up=True).U == "0.32"
    assert report(1, 0.1 + 0.2, round_up=True).U == "0.30"


@pytest.mark.parametrize(
    ("statement", "reading", "unit", "u"),
    [
        (expanded("0.17", "mg"), "0.5", "g", 0.000085),
        (expanded("0.1", "mg", b=Decimal("0.02"), reading_unit="g"), "10", "g", 0.00015),
        (
            expanded("0", "µl", table=table((10, 20), (50, 60)), reading_unit="ml"),
            "20",
            "cm³",
            0.015,
        ),
        (expanded("0.2", "°C"), "293", "K", 0.1),
        (
            StatedUncertainty("ml", a=Decimal("0.03"), distribution=Distribution.TRIANGULAR),
            "20",
            "cm³",
            0.03 / 6**0.5,
        ),
    ],
)
def test_a_certificate_in_any_compatible_unit(statement, reading, unit, u):
    assert statement.u(Decimal(reading), unit) == pytest.approx(u)


@pytest.mark.parametrize("unit", ["9**9**9", "furlongs per", "ppt", "g/"])
def test_unknown_units(unit):
    with pytest.raises(InputError, match="not a known unit"):
        units.parse_unit(unit)
