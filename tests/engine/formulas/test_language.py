"""Formulas read as people type them, and any text gives a value or a clear error."""

import math
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.core.budget import Budget
from app.engine.core.errors import LimitError, VariateError
from app.engine.formulas import parse
from app.engine.formulas.operations import ALIASES, FIXED_ORDERS, FUNCTIONS, RECIPROCALS

X = 0.7


def value(text, x=X, **constants):
    return float(parse(text, ["x"], constants)(x))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2^-x*3", 3 * 2**-X),
        ("1 + 2*x^2/4 - 3", X**2 / 2 - 2),
        ("2**x^2", 2 ** (X**2)),
        ("\u22122\u00d7π·x² ÷ 1e\u22121", -20 * math.pi * X**2),
        ("x⁻¹", 1 / X),
        (" 007 +\n.5\u00a0+ 2.\t", 9.5),
        ("0 < x ≤ 1", 1),
        ("0 < x < 0.5 or x ≠ x", 0),
        ("not x > 1 and x", 1),
        ("2 and 3", 1),
        ("(x > 0) + (x > 0)", 2),
        ("min(3, x, 2) + max(1, -inf)", 1 + X),
        ("e^x - ln(e)", math.exp(X) - 1),
        ("where(x > 1, log(-x), 5)", 5),
        ("(x > 1) * sqrt(x - 1) * log(-x) / 0", 0),
        ("x > 1 and log(-x) > 0", 0),
        ("x < 1 or log(-x) > 0", 1),
        ("+".join("1" * 2000), 2000),
    ],
    ids=lambda each: str(each)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_constants_may_take_any_name():
    constants = {"lambda": 2, "gamma": 3, "e": 5, "\u03bc": 7, "None": 11}
    assert value("lambda * gamma(gamma) * e^1 * \u03bc * None", **constants) == pytest.approx(1540)


@pytest.mark.parametrize("text", ["log(-x) > 0", "not sqrt(-x)", "where(0/0, 1, 2)", "min(1, 0/0)"])
def test_no_value_never_passes_for_false(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "position", "hint"),
    [
        ("1 + 2x", 6, "'2*x'"),
        ("3(x + 1)", 2, "'3*('"),
        ("x(1 - x)", 1, "not a function"),
        ("x² + sqr(x)", 6, "'sqrt'"),
        ("x^2 + p", 7, "'pi'"),
        ("ex", 1, "'e*x'"),
        ("1 + exp", 5, "exp(...)"),
        ("sin x", 5, "takes brackets"),
        ("exp(-(x)", 4, "never closed"),
        ("x)", 2, "closes nothing"),
        ("x *", 4, "missing"),
        ("x // 2", 4, "missing"),
        ("0,5", 2, "1.5"),
        ("f = x", 3, "right-hand side"),
        ("|x|", 1, "abs(x)"),
        ("1 if x else 2", 3, "where("),
        ("2 * not x", 5, "brackets"),
        ("1 + log(x, 2)", 5, "1 argument, not 2"),
        ("1e999", 1, "range of a double"),
        ("1e-999", 1, "range of a double"),
        ("(exp(x))(2)", 9, "operator is missing"),
        ("x.real", 2, "no meaning"),
        ("open(x)", 1, "no function 'open'"),
        ("'x'", 1, "no meaning"),
        ("x\0", 2, "no meaning"),
        ("i*x", 1, "not known"),
        ("(" * 100 + "x" + ")" * 100, 65, "deep"),
    ],
    ids=lambda each: str(each)[:20].replace("\0", ""),
)
def test_an_error_gives_the_place_and_a_hint(text, position, hint):
    with pytest.raises(VariateError) as caught:
        parse(text, ["x"])
    assert f"position {position} " in caught.value.detail
    assert hint in caught.value.detail


@pytest.mark.parametrize(
    "text", ["", "x+" * 2048 + "x", "-" * 4000 + "x", "x^" * 2000 + "x", "not " * 1000 + "x"]
)
def test_length_and_depth_are_bounded(text):
    with pytest.raises(VariateError):
        parse(text, ["x"])


def test_evaluation_stops_at_the_deadline():
    with Budget(seconds=0), pytest.raises(LimitError):
        parse("x + 1", ["x"])(np.zeros(10))


def test_complex_values():
    t = np.array([-2.0, 0.5])
    found = parse("exp(i*t) / (1 - i*t)^2 * (abs(i*t) < 1)", ["t"], imaginary=True)(t)
    np.testing.assert_allclose(found, [0, np.exp(0.5j) / (1 - 0.5j) ** 2])
    with pytest.raises(VariateError, match="real argument"):
        parse("i*t < 1", ["t"], imaginary=True)


_WORDS = [*"x12.e+-*/^()(),<=!π² ", "**", "and", "not", "exp", "min", "where", "1e308", "inf", "i"]


@settings(max_examples=600)
@given(st.text(max_size=20) | st.lists(st.sampled_from(_WORDS), max_size=12).map("".join))
def test_any_text_gives_a_value_or_a_clear_error(text):
    x = np.array([-1.0, 0.0, 1e300])
    try:
        formula = parse(text, ["x"])
    except VariateError as error:
        message = error.detail
    else:
        assert formula(x).shape == formula.log(x).shape == formula.bounds(x, x)[0].shape == (3,)
        return
    assert "position" in message or "empty" in message


# The reference: a tree, its value, and its text with only the brackets that precedence needs.
_ATOM, _POWER, _SIGN, _PRODUCT, _SUM, _COMPARISON, _NOT, _AND, _OR = range(9)
_BINARY = {
    "^": (_POWER, np.power),
    "**": (_POWER, np.power),
    "*": (_PRODUCT, np.multiply),
    "/": (_PRODUCT, np.divide),
    "+": (_SUM, np.add),
    "-": (_SUM, np.subtract),
    "<": (_COMPARISON, np.less),
    ">=": (_COMPARISON, np.greater_equal),
    "and": (_AND, np.logical_and),
    "or": (_OR, np.logical_or),
}
_UNARY = {"-": (_SIGN, np.negative), "not": (_NOT, np.logical_not)}
_TREES = st.recursive(
    st.sampled_from(["x", "2", "3", "0.5", "1.25"]),
    lambda trees: (
        st.tuples(st.sampled_from(list(_BINARY)), trees, trees)
        | st.tuples(st.sampled_from(list(_UNARY)), trees)
    ),
    max_leaves=8,
)


def written(tree, loosest=_OR):
    if isinstance(tree, str):
        return tree
    sign, *parts = tree
    level = (_BINARY if len(parts) == 2 else _UNARY)[sign][0]
    if len(parts) == 1:
        text = f"{sign} {written(parts[0], level)}"
    else:
        left = level - 1 if level in (_POWER, _COMPARISON) else level
        right = _SIGN if level == _POWER else level - 1
        text = f"{written(parts[0], left)} {sign} {written(parts[1], right)}"
    return text if level <= loosest else f"({text})"


def worked_out(tree):
    if isinstance(tree, str):
        return np.float64(X if tree == "x" else tree)
    sign, *parts = tree
    return np.float64((_BINARY if len(parts) == 2 else _UNARY)[sign][1](*map(worked_out, parts)))


@settings(max_examples=400)
@given(_TREES)
def test_precedence_agrees_with_the_tree(tree):
    try:
        with np.errstate(all="raise"):
            expected = worked_out(tree)
    except FloatingPointError:
        return
    assert value(written(tree)) == pytest.approx(expected, rel=1e-12)


A, B = 0.3, 2.5
_OF_ONE = """sqrt cbrt exp expm1 log log1p log10 sin cos tan asin acos atan sinh cosh tanh asinh
atanh gamma digamma factorial erf erfc erfinv zeta lambertw sec csc cot sech csch coth floor ceil
sign"""
_BY_MPMATH = {
    **{f"{name}(0.3)": getattr(mpmath, name)(A) for name in _OF_ONE.split()},
    **{
        f"{name}(2.5, 0.3)": getattr(mpmath, name)(B, A)
        for name in ("besselj", "bessely", "besseli", "besselk", "beta", "hypot", "atan2", "power")
    },
    "acosh(2.5)": mpmath.acosh(B),
    "log2(0.3)": mpmath.log(A, 2),
    "lgamma(2.5)": mpmath.loggamma(B),
    "lbeta(2.5, 0.3)": mpmath.log(mpmath.beta(B, A)),
    "choose(2.5, 0.3)": mpmath.binomial(B, A),
    "gammainc(2.5, 0.3)": mpmath.gammainc(B, 0, A, regularized=True),
    "gammaincc(2.5, 0.3)": mpmath.gammainc(B, A, regularized=True),
    "betainc(2.5, 2, 0.3)": mpmath.betainc(B, 2, 0, A, regularized=True),
    "erfcx(0.3)": mpmath.erfc(A) * mpmath.exp(A * A),
    "erfcinv(0.3)": mpmath.erfinv(1 - A),
    "normcdf(0.3)": mpmath.ncdf(A),
    "norminv(0.3)": mpmath.sqrt(2) * mpmath.erfinv(2 * A - 1),
    "expit(0.3)": mpmath.sigmoid(A),
    "logit(0.3)": mpmath.log(A / (1 - A)),
    "exp1(0.3)": mpmath.e1(A),
    "expi(0.3)": mpmath.ei(A),
    "k1(0.3)": mpmath.besselk(1, A),
    "mod(-0.3, 2.5)": 2.2,
    "round(2.5)": 2,
}


def test_functions_agree_with_mpmath():
    found = {text: value(text) for text in _BY_MPMATH}
    assert found == pytest.approx({text: float(each) for text, each in _BY_MPMATH.items()}, 1e-13)


def test_the_docs_list_every_function():
    page = (Path(__file__).parents[3] / "docs" / "formulas.md").read_text(encoding="utf-8")
    names = [*FUNCTIONS, *ALIASES, *FIXED_ORDERS, *RECIPROCALS]
    assert not [name for name in names if not re.search(rf"`{name}[`(]", page)]
