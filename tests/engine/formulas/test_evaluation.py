"""Values past the range of a double, bounds over intervals, and extreme arguments."""

import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.formulas import Formula, parse
from app.engine.formulas.operations import FUNCTIONS

M = mpmath


@pytest.mark.parametrize(
    ("text", "x", "reference"),
    [
        ("exp(-(x - 1000)^2/2)", 0, lambda x: M.exp(-((x - 1000) ** 2) / 2)),
        ("exp(-x^2) + 3*e^(-(x - 200)^2)", 100, lambda x: 4 * M.exp(-(x**2))),
        ("exp(-x) - exp(-x - 1)", 2000, lambda x: M.exp(-x) - M.exp(-x - 1)),
        ("x^3000 * (1 - x)^7000", 0.3, lambda x: x**3000 * (1 - x) ** 7000),
        ("900^x / factorial(x)", 880, lambda x: 900**x / M.factorial(x)),
        ("choose(5000, x) / 2^5000", 2400, lambda x: M.binomial(5000, x) / 2**5000),
        ("x^100 * exp(-x)", 740, lambda x: x**100 * M.exp(-x)),
        ("sqrt(exp(-x)) / beta(x, x)", 3000, lambda x: M.exp(-x / 2) / M.beta(x, x)),
        ("exp(-x) / (1 + exp(-x))^2", -900, lambda x: M.exp(-x) / (1 + M.exp(-x)) ** 2),
        ("1 / (1 + x^2)^2", 1e200, lambda x: 1 / (1 + x**2) ** 2),
        ("x*x*x*x", 1e-200, lambda x: x**4),
        ("-(-x)^301", 1e5, lambda x: x**301),
        ("i0(x) * k1(2*x)", 1500, lambda x: M.besseli(0, x) * M.besselk(1, 2 * x)),
        ("sinh(x) * erfc(x) * sech(x)", 800, lambda x: M.tanh(x) * M.erfc(x)),
        ("normcdf(x) * expit(30*x)", -50, lambda x: M.ncdf(x) * M.sigmoid(30 * x)),
        ("1 / expm1(x)", 5000, lambda x: 1 / M.expm1(x)),
        ("max(exp(-x), exp(-2*x)) * min(exp(-x), 1)", 900, lambda x: M.exp(-2 * x)),
        ("where(exp(-x) > exp(-2*x), exp(-x), 1)", 900, lambda x: M.exp(-x)),
        ("-log(exp(-x) + exp(-x))", 900, lambda x: x - M.log(2)),
        ("1 + x/sqrt(2 + x*x)", 1e200, lambda x: 2),
        ("1e-200 + exp(-x)*1e150/1e-20", 800, lambda x: 1e-200 + M.exp(-x) * 1e170),
        ("1e-300*(exp(-x) + 1e-305)*1e300", 705, lambda x: M.exp(-x) + 1e-305),
        ("gammainc(200, x) / x^200", 1.5, lambda x: M.gammainc(200, 0, x, True) / x**200),
        ("gammaincc(30, x)", 900, lambda x: M.gammainc(30, x, regularized=True)),
        ("betainc(2000, 3000, x)", 0.15, lambda x: M.betainc(2000, 3000, 0, x, True)),
        ("exp(x) * exp1(x)", 800, lambda x: M.exp(x) * M.e1(x)),
        ("erfcx(-x) * exp(-x^2)", 40, lambda x: M.erfc(-x)),
        ("besseli(500, x)", 31, lambda x: M.besseli(500, x)),
        ("besseli(2, exp(-x))", 900, lambda x: M.besseli(2, M.exp(-x))),
        ("besselj(500, x)", 50, lambda x: M.besselj(500, x)),
        ("besselk(500.5, x)", 50, lambda x: M.besselk(500.5, x)),
    ],
)
def test_steps_past_the_range_of_a_double_spoil_nothing(text, x, reference):
    formula, expected = parse(text, ["x"]), reference(M.mpf(x))
    assert formula.log(x) == pytest.approx(float(M.log(expected)), rel=1e-13, abs=2e-11)
    assert formula(x) == pytest.approx(float(expected), rel=1e-10, abs=1e-300)


def test_an_underflow_that_a_sum_hides_takes_no_slow_path(monkeypatch):
    monkeypatch.delattr(Formula, "_wide")
    found = parse("exp(-x^2/2) + 0.3*exp(-(x - 500)^2/2)/2", ["x"]).log(np.array([2.0, 501]))
    np.testing.assert_allclose(found, [-2, np.log(0.15) - 0.5])


def test_the_logarithm_tells_zero_from_negative():
    found = parse("(x - 1) * exp(-1000*x)", ["x"]).log(np.array([0.9, 1, 2]))
    np.testing.assert_array_equal(found, [np.nan, -np.inf, -2000])


def test_constant_values_hold_hidden_centres():
    formula = parse("exp(-(x - 2*mu - sqrt(9))^2 / (1/8)^2)", ["x"], {"mu": 500})
    assert {1000, 3, 1 / 64} <= set(formula.constant_values)


def test_bounds_reveal_a_narrow_spike_and_only_there():
    formula = parse("exp(-x^2/2) + exp(-((x - 1234.5)/1e-6)^2)", ["x"])
    _, highest = formula.log_bounds(np.array([100.0, 1000, 2000]), np.array([1000.0, 2000, 1e9]))
    np.testing.assert_allclose(highest, [-5000, 0, -2e6], atol=1e-9)


def _calls(inner):
    def call(name):
        arguments = st.lists(inner, min_size=FUNCTIONS[name].arity, max_size=FUNCTIONS[name].arity)
        return arguments.map(lambda each: f"{name}({', '.join(each)})")

    signs = st.sampled_from(["+", "-", "*", "/", "^", "<", "<=", "==", "and", "or"])
    binary = st.tuples(inner, signs, inner).map(lambda parts: f"({' '.join(parts)})")
    return binary | st.sampled_from(sorted(FUNCTIONS)).flatmap(call)


_LEAVES = st.sampled_from(["x", "x", "(-x)", "(x - 1)", "2", "3", "0.5", "(-1)", "exp(-900*x)"])
_STARTS = np.array([-30, -3, -1, -0.9, -0.2, 0, 0.1, 0.6, 1.2, 2, 9, 200]).repeat(3)
_ENDS = _STARTS + np.tile([0.013, 0.7, 5.1], 12)


@settings(max_examples=400)
@given(st.recursive(_LEAVES, _calls, max_leaves=5))
def test_bounds_hold_the_values_inside(text):
    formula, x = parse(text, ["x"]), np.linspace(_STARTS, _ENDS, 12)[1:-1]
    for found, (low, high) in [
        (formula(x), formula.bounds(_STARTS, _ENDS)),
        (parse(f"abs({text})", ["x"]).log(x), formula.log_bounds(_STARTS, _ENDS)),
    ]:
        assert not np.isnan([low, high]).any()
        found = np.where(np.isfinite(found), found, np.nan)
        slack = 1e-9 * (1 + np.abs(found))
        assert not ((found + slack < low) | (found - slack > high)).any()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_ends_on_any_argument_and_ignores_its_neighbours(name):
    sizes = [0, 5e-324, 1e-20, 0.5, 2, 9999.5, 1e8, 1e15, 1e300, np.inf]
    extremes, names = [*sizes, *np.negative(sizes), np.nan], "abc"[: FUNCTIONS[name].arity]
    points = np.array(list(itertools.product(extremes, repeat=len(names)))).T
    formula = parse(f"{name}({', '.join(names)})", list(names))
    whole, some = formula(*points), range(0, points.shape[1], len(names) ** 4)
    np.testing.assert_array_equal([formula(*points[:, [at]])[0] for at in some], whole[some])
