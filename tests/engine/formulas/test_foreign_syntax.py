"""A formula in another syntax is refused, with each formula of ours that it may stand for."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import parse

x = np.array([0.2, 0.45, 0.9])
MEANT = {
    "np.exp(-x**2)": [np.exp(-(x**2))],
    "Math.exp(-Math.pow(x, 2)) / Math.PI": [np.exp(-(x**2)) / np.pi],
    "scipy.special.gamma(x)": [special.gamma(x)],
    "f(x) = exp(-x^2)": [np.exp(-(x**2))],
    "f(t) = 2t": [2 * x],
    "y = 6x^2(1-x)^3": [6 * x**2 * (1 - x) ** 3],
    "=EXP(-X^2/2)": [np.exp(-(x**2) / 2)],
    "LOG(x)": [np.log(x), np.log10(x)],
    "3x^2": [3 * x**2],
    "3x\u00b2": [3 * x**2],
    "2x(1-x)": [2 * x * (1 - x)],
    "(1-x)(1+x)": [1 - x**2],
    "1/2x": [x / 2, 1 / (2 * x)],
    "e^-2x": [np.exp(-2) * x, np.exp(-2 * x)],
    "xe^{-x}": [x * np.exp(-x)],
    "|x - 1|": [1 - x],
    "1 - ||x| - 1|": [x],
    "e^{-2|x-1|}": [np.exp(-2 * (1 - x))],
    r"\frac{1}{\sqrt{2\pi}} e^{-\frac{x^2}{2}}": [np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)],
    r"\frac{1+x}{2x}": [(1 + x) / (2 * x)],
    "P(X = k) = 2^k/k!": [2**x / special.gamma(x + 1)],
    "lambda u: u if u < 0.5 else 1 - u": [np.minimum(x, 1 - x)],
    "x => x < 0.5 ? x : 1 - x": [np.minimum(x, 1 - x)],
    "function(x) { pmin(x, 0.5) }": [np.minimum(x, 0.5)],
    "x.^2 .* exp(-x)": [x**2 * np.exp(-x)],
    "Exp[-x]": [np.exp(-x)],
    "sin^2(x)": [np.sin(x) ** 2],
    "C(5, x)": [special.binom(5, x)],
    "3x^2, 0 < x < 0.5": [3 * x**2 * (x < 0.5)],
    "sin 2x": [np.sin(2 * x)],
    "sin x cos x": [np.sin(x) * np.cos(x)],
    "(x > 0.3) & (x < 0.5)": [np.array([0, 1, 0])],
    "(x < 0.3) | (x > 0.5)": [np.array([1, 0, 1])],
    "\u221ax": [np.sqrt(x)],
    "a*x + b": [],
    "1 000*x": [],
    "exp(-x": [],
    "x) + (1": [],
}


@pytest.mark.parametrize("text", MEANT)
def test_each_reading_is_offered(text):
    with pytest.raises(InvalidRequestError) as caught:
        parse(text, ["x"])
    offered = [parse(each.value, ["x"])(x) for each in caught.value.readings]
    assert len(offered) == len(MEANT[text])
    np.testing.assert_allclose(offered, MEANT[text], rtol=1e-14)


@given(
    st.lists(
        st.sampled_from([*"x2e^|(){}!?:,-/= ", "sin", "\\frac", " if ", " else "]), max_size=12
    )
)
def test_any_text_is_read_or_refused(words):
    with contextlib.suppress(InvalidRequestError):
        assert parse("".join(words), ["x"]).text == "".join(words)
