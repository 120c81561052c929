"""Formulas that are worked out in more bits where doubles cancel."""

import numpy as np
import pytest

from app.engine.formulas import parse
from app.engine.formulas.algebra import complement, derivative
from app.engine.formulas.operations import FUNCTIONS
from app.engine.formulas.precise import PreciseFormula

TINY = np.array([1e-20, 1e-50, 1e-90])


def precise(text, *doubles):
    return PreciseFormula(parse(text, ["x"]), doubles)


# The references are the first terms of Taylor series.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - sin(x)", TINY**3 / 6),
        ("(exp(x) - 1 - x) / x^2", 0.5),
        ("1 - 0.3*exp(-x) - 0.7*exp(-2*x)", 1.7 * TINY),
        ("1 + lambertw((x-1)/e)", np.sqrt(2 * TINY) * (1 - np.sqrt(2 * TINY) / 3)),
        ("sin(pi*(1-x))", np.pi * TINY),
        ("where(x > 0, sqrt(1+x) - 1, sqrt(-1))", TINY / 2),
    ],
)
def test_what_cancels_keeps_its_digits(text, expected):
    np.testing.assert_allclose(precise(text)(TINY), expected, rtol=1e-14)
    np.testing.assert_allclose(precise(text).log(TINY), np.log(expected), rtol=1e-14)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_agrees_with_its_plain_form(name):
    call = f"{name}({', '.join([*['2.5', '1.5'][: FUNCTIONS[name].arity - 1], 'x'])})"
    x = np.array([0.4, 1.7])
    found = precise(f"({call} + 1e30) - 1e30")(x)
    expected = parse(call, ["x"])(x)
    known = np.isfinite(expected)
    assert known.any()
    np.testing.assert_allclose(found[known], expected[known], rtol=1e-12)


def test_a_value_that_is_missing_or_negative_stays_so():
    assert np.isnan(precise("sqrt(x)")(-1e-300))
    assert np.isnan(precise("sin(x) - x").log(1e-20))
    assert precise("1/x")(0.0) == np.inf


def test_an_end_of_the_support_is_the_double():
    x = np.nextafter(0.3, 1)
    assert precise("x - 0.3", 0.3)(x) == x - 0.3


def test_derived_formulas_are_as_precise():
    formula = precise("1 - (1+x)*exp(-x)")
    np.testing.assert_allclose(derivative(formula)(TINY), TINY, rtol=1e-14)
    np.testing.assert_allclose(complement(precise("x/(1+x)"))(1 / TINY), TINY, rtol=1e-14)
