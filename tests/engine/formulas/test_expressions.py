"""Formulas over lists, paths, matrices and text, against the same sums written in NumPy."""

import numpy as np
import pytest

from app.engine.core.arrays import Ragged, rows_of
from app.engine.core.errors import VariateError
from app.engine.formulas import Kind, parse, parse_expression
from app.engine.formulas.constants import constant

_RNG = np.random.default_rng(0)
A, K = _RNG.random(4), np.array([0, 2, 1, 2])
V, S, M = _RNG.random((4, 3)), _RNG.random((4, 200)), _RNG.random((4, 3, 3))
W = np.array([1, 2, 5])
VALUES = {
    **{"a": A, "k": K, "v": V, "s": S, "m": M, "plan": K},
    "t": Ragged(np.array([1.0, 2.0, 4.0, 8.0]), np.array([1, 0, 3, 0])),
}
KINDS = {
    "a": Kind(),
    "k": Kind(whole=True),
    "v": Kind((3,)),
    "s": Kind((200,)),
    "m": Kind((3, 3)),
    "t": Kind(ragged=1.0),
    "plan": Kind(labels=("free", "team", "firm")),
}
CONSTANTS = {"w": constant(W.tolist()), "c": constant(2), "names": constant(["x", "firm", "x"])}


def read(text):
    return parse_expression(text, KINDS, CONSTANTS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c", [2] * 4),
        ("sum(w) + 0*a", [8] * 4),
        ("a*w + v", A[:, None] * W + V),
        ("sum(w*(a + v) - log1p(exp(v)))", (W * (A[:, None] + V) - np.log1p(np.exp(V))).sum(1)),
        ("exp(mean(log(s)))", np.exp(np.log(S).mean(1))),
        ("max(s) - min(s) + first(s)*last(s)", np.ptp(S, axis=1) + S[:, 0] * S[:, -1]),
        ("max(v, a, 0.5)", np.maximum(np.maximum(V, A[:, None]), 0.5)),
        ("sd(s) + prod(v) + length(s)", S.std(1, ddof=1) + V.prod(1) + 200),
        ("v - mean(v)", V - V.mean(1, keepdims=True)),
        ("min(cumsum(s - 0.5))", (S - 0.5).cumsum(1).min(1)),
        ("m * v + a", M * V[:, None] + A[:, None, None]),
        ("m[0, 1] + v[-1] + w[k] + v[k]", M[:, 0, 1] + V[:, -1] + W[K] + V[range(4), K]),
        ("m[k]", M[range(4), K]),
        ("v[[2, 0]]", V[:, [2, 0]]),
        ("w[k + 1]", [2, np.nan, 5, np.nan]),
        ("[a, 1, k]", np.column_stack([A, np.ones(4), K])),
        ("any(v > 0.8) + 2*all(v > 0.1)", (V > 0.8).any(1) + 2 * (V > 0.1).all(1)),
        ("sum(t * (k + 1))", [1, 0, 28, 0]),
        ("where(length(t) > 0, first(t), 9)", [1, 9, 2, 9]),
        ("last(t) + mean(t) + max(t)", [3, np.nan, 16 + 14 / 3, np.nan]),
        ("t[1]", [np.nan, np.nan, 4, np.nan]),
        ("where(plan == 'free', 1, 20)", [1, 20, 20, 20]),
        ("'team' != plan", [1, 1, 0, 1]),
        ("any(plan == ['team', \"firm\"])", [0, 1, 1, 1]),
        ("sum(log1p(exp(w * 1000)))", [8000] * 4),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(read(text)(VALUES, 4), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("where(k > 1, 'big', plan)", ["free", "big", "team", "big"]),
        ("where(plan == 'firm', 'b', 'a')", ["a", "b", "a", "b"]),
        ("where(names[2 - k] == plan, 'same', names[k])", ["x", "x", "firm", "x"]),
        ("plan", ["free", "firm", "team", "firm"]),
    ],
)
def test_text(text, expected):
    found = read(text)
    assert [found.kind.labels[int(code)] for code in found(VALUES, 4)] == expected


@pytest.mark.parametrize("text", ["sum(s)", "sum(v)", "sd(s^1.5)", "sum(m)", "mean(t)"])
def test_a_row_is_the_same_alone_as_in_a_batch(text):
    alone = [
        read(text)({name: rows_of(each, row, row + 1) for name, each in VALUES.items()}, 1)[0]
        for row in range(4)
    ]
    np.testing.assert_array_equal(alone, read(text)(VALUES, 4))


@pytest.mark.parametrize(
    ("text", "whole"),
    [("sum(w*k)", True), ("k^2", True), ("k^-1", False), ("mean(w)", False), ("a > 0", True)],
)
def test_whole_numbers_are_known_by_their_form(text, whole):
    assert read(text).kind.whole is whole


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("v + s", "can't be combined"),
        ("t + v", "can't be combined"),
        ("mean(a)", "one row at a time"),
        ("sum(a, k)", r"sum\(\[a, b\]\)"),
        ("plan + 1", "used here as a number"),
        ("plan == 1", "compares text"),
        ("plan == 'frim'", "Did you mean 'firm'"),
        ("where(a, 'x', 1)", "mixes text"),
        ("v[3]", "from 0 to 2"),
        ("a[0]", "only a list"),
        ("[a, v]", "one fixed size"),
        ("v[0)", "closes nothing"),
        ("[]", "missing"),
        ("nmes", "Did you mean 'names'"),
        ("v" + "[0]" * 200, "nests"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(VariateError, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "(x + y) * (x - y) / y - abs(x)^1.5 + x^2",
        "min(x, y) + 2*max(floor(x), ceil(y)) + round(x) + sqrt(y)",
        "where(x < y or not x <= 0.5 and x != y, -x, log(y))",
        "exp(x) * expit(y) + log1p(x) + expm1(y)",
        "exp(x) * exp(-y) + sin(x) - cos(y)",
        "log(exp(x)) + log(expit(y))",
    ],
)
def test_the_kernel_agrees_with_numpy_at_ordinary_and_extreme_points(text):
    edges = [0, -1, 1, 0.5, 2.5, 1e-310, 1e-20, -800, 800, 1e300, np.inf, -np.inf, np.nan]
    x, y = (each.ravel() for each in np.meshgrid(*[np.r_[edges, _RNG.normal(0, 3, 20)]] * 2))
    found = parse_expression(text, {"x": Kind(), "y": Kind()})({"x": x, "y": y}, len(x))
    np.testing.assert_allclose(found, parse(text, ["x", "y"])(x, y), rtol=1e-12, atol=1e-15)
