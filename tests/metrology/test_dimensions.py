import pytest

from labuncert.metrology.dimensions import check_units
from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import parse
from labuncert.metrology.symbolic import derivative

UNITS = {"m": "g", "n": "mg", "V": "cm³", "A": "%", "t": "°C", "M": "g/mol", "a": "mV/K", "x": ""}


@pytest.mark.parametrize(
    ("formula", "unit", "missing"),
    [
        ("A*m/(100*V)", "g/cm³", 1),
        ("1000*m/(M*V)", "mol/dm³", 1),
        ("m + n/1000", "g", 1),
        ("a*(273.15 + t)*x", "mV", 1),
        ("sqrt(m^2)*ln(x)", "g", 1),
        ("A*m/(100*M*V)", "mol/dm³", 1000),
    ],
)
def test_units_that_agree(formula, unit, missing):
    assert check_units(parse(formula), UNITS, unit) == missing


@pytest.mark.parametrize(
    ("formula", "unit", "position", "cause"),
    [
        ("m + V", "g", 3, "different units"),
        ("x*(m - n)", "g", 6, "different units"),
        ("m/V", "%", 2, "does not give"),
        ("n/m", "%", 2, "multiplied by 0.1"),
        ("2*ln(m)", "", 3, "pure number"),
    ],
)
def test_units_that_do_not(formula, unit, position, cause):
    with pytest.raises(FormulaError, match=cause) as caught:
        check_units(parse(formula), UNITS, unit)
    assert caught.value.position == position


@pytest.mark.parametrize(
    "text", ["E*log10(I) + N^S", "abs(I - 5)*exp(1)*55.845", "asin(I/4)*tan(pi/I)", "sqrt(I)^I"]
)
def test_a_shown_derivative_is_a_formula_with_the_slope_of_the_original(text):
    formula, at = parse(text), {"E": 2.0, "I": 3.0, "N": 1.5, "S": 2.0}
    slope = (formula.value(at | {"I": 3.000001}) - formula.value(at | {"I": 2.999999})) / 2e-6
    assert parse(derivative(formula, "I")).value(at) == pytest.approx(slope, rel=1e-6)
