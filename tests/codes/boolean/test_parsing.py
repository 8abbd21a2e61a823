"""Functions as text, against the same formulas written in Python."""

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from simulator.codes.boolean.parsing import parse_function
from simulator.codes.phases import roots_of_unity
from simulator.errors import InputError


@pytest.mark.parametrize(
    ("text", "variables", "formula"),
    [
        ("2x2x3 + x0", 4, lambda x: 2 * x[2] * x[3] + x[0]),
        ("2*(x_2 x_3 + x_0 x_4)", 5, lambda x: 2 * (x[2] * x[3] + x[0] * x[4])),
        ("f(x_0, x_1) = q/2 x_{0} \\cdot X1 + 7", 2, lambda x: 3 * x[0] * x[1] + 7),
        ("-x0 - 2(x1 - 1) \N{MINUS SIGN} x2*4", 3, lambda x: -x[0] - 2 * (x[1] - 1) - 4 * x[2]),
        ("(1 - x0)(x0 + x1)(2 + x2)", 3, lambda x: (1 - x[0]) * (x[0] + x[1]) * (2 + x[2])),
        ("x1x0 + x0x1 + x1x1 + 6x3", 4, lambda x: 2 * x[0] * x[1] + x[1]),
        ("x10", 11, lambda x: x[10]),
    ],
)
def test_text_has_the_values_of_its_formula(text, variables, formula):
    function = parse_function(text, 6)
    points = np.arange(2**variables)
    bits = [points // 2**j % 2 for j in range(variables)]
    assert function.variables == variables
    np.testing.assert_array_equal(function.evaluate(points), formula(bits) % 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where"),
        ("x0 +", "ends where"),
        ("2(x0 + x1", r"'\)' is needed"),
        ("x0 + x1)", "character 8"),
        ("x1 2x0", "'2' at character 4"),
        ("x0 + y1", "'y' at character 6"),
        ("1.5x0", "'.' at character 2"),
        ("x0**2", "character 4"),
        ("abs(x0)", "'a' at character 1"),
        ("3", "no variable"),
        ("2x40", "x40 is past the limit"),
        ("2x01", "one variable or a product"),
        ("(" * 100 + "x0" + ")" * 100, "deep"),
        ("".join(f"(1 + x{j})" for j in range(20)), "expands"),
        (7, "must be text"),
    ],
)
def test_bad_text_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_function(text, 4)
    assert caught.value.key == "function"


PIECES = [*"x_0123459+-*() {}=f/q^.", "x0", "x1", "x39", "q/2", "\\cdot", "\N{MINUS SIGN}", "\0"]


@pytest.mark.slow
@seed(1)
@settings(max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_function_that_reads_back_or_a_refusal(text):
    try:
        function = parse_function(text, 4)
    except InputError as error:
        assert error.key == "function"
    else:
        assert parse_function(f"{function} + 0x0", 4).terms == function.terms


@pytest.mark.parametrize("q", [2, 3, 4, 6, 8, 12, 100])
def test_roots_of_unity_are_exact_at_the_quarter_turns(q):
    roots = roots_of_unity(q)
    np.testing.assert_allclose(roots, np.exp(2j * np.pi * np.arange(q) / q), rtol=0, atol=2e-15)
    for quarter, value in enumerate([1, 1j, -1, -1j]):
        assert quarter * q % 4 or roots[quarter * q // 4] == value
