import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labuncert.metrology.errors import FormulaError
from labuncert.metrology.formula import parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*a^2", 18),
        ("-a^2", -9),
        ("2^a^2", 512),
        ("a**-1 * 6", 2),
        ("10 - a - 2", 5),
        ("маса/2", 4),
    ],
)
def test_precedence(text, value):
    assert parse(text).value({"a": 3.0, "маса": 8.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("a + log(b)", 5, "ambiguous"),
        ("(a + b", 1, "never closed"),
        ("2 a", 3, "operator"),
        ("a * 0,5", 6, "decimal point"),
        ("a.real", 2, "not allowed"),
        ("open(a)", 1, "not a function"),
        ("9^9^9", 2, "exponent"),
        ("", 1, "missing"),
        ("(" * 100 + "a" + ")" * 100, 42, "depth"),
        ("a+" * 1001, 2001, "too long"),
    ],
)
def test_a_fault_is_named_and_placed(text, position, cause):
    with pytest.raises(FormulaError, match=cause) as caught:
        parse(text)
    assert caught.value.position == position


PIECES = [*"ab+-*/^() .,0192e", "**", "sqrt(", "ln(", "exp(", "asin(", "abs(", "pi", "1e308", "²"]


@settings(max_examples=1500)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_any_text_is_evaluated_or_refused_with_a_message(text):
    outcome = None
    try:
        formula = parse(text)
        values = dict.fromkeys(formula.names, 2.0)
        outcome = math.isfinite(formula.value(values))
        with suppress(FormulaError):
            formula.gradient(values)
    except FormulaError as error:
        outcome = 1 <= error.position <= len(text) + 1 and str(error).endswith(".")
    assert outcome
