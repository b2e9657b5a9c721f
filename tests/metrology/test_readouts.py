import pytest

from labuncert.metrology.errors import InputError
from labuncert.metrology.readouts import read_out


@pytest.mark.parametrize(
    "typed",
    [
        "N + 0.5010 g",
        "N     +   0.5010 g  ",
        "+ 0.5010g",
        "S S     0.5010 g",
        "ST,+000.5010  g",
        "N + 501.0 mg",
        "Т + 0ю5010 п",
        "0,5010 г",
    ],
)
def test_a_stable_line_keeps_its_digits(typed):
    assert read_out(typed, "g") == "0.5010"


@pytest.mark.parametrize(
    "typed",
    ["S D 0.5010 g", "US,+000.5010 g", "N + 0.5010", "0.5010 g ?", "T + 0.5010 g", "0.5010 ml"],
)
def test_an_unsettled_reading_a_tare_or_another_quantity_is_refused(typed):
    with pytest.raises(InputError):
        read_out(typed, "g")


@pytest.mark.parametrize("typed", ["0,5010", "5e2", "5.018E-1", "−0,05", "NaN", ""])
def test_other_text_is_left_for_the_number_reader(typed):
    assert read_out(typed, "g") == typed
