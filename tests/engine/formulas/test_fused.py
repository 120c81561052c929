"""Functions that run in the interpreter, beside NumPy's."""

import numpy as np
import pytest

from app.engine.formulas.fused import Fused, expit, exponential_quantile, fused, ndtri, sinh

_RANDOM = np.random.default_rng(5)
_SIGNED = _RANDOM.uniform(-6.8, 6.8, 20_000) * 10 ** _RANDOM.choice([-200.0, -9, -1, 0, 2], 20_000)
_POSITIVE = np.concatenate([np.exp(_SIGNED), 1 + _SIGNED[abs(_SIGNED) < 1]])
_CHANCES = np.concatenate([_RANDOM.random(5000), np.geomspace(2e-11, 0.5, 500)])
_NEAR_ZEROS = np.arange(1, 600_000, 997) * (np.pi / 2)
_EXTREME = np.array([0, -0.0, 5e-324, 1e-310, 1e-200, 1, -1, -2, 700, -700, 750, -750, 1e7, 1e308])
_EXTREME = np.concatenate([_EXTREME, [np.inf, -np.inf, np.nan]])

FUNCTIONS = {
    "log": (lambda x: np.log(x), _POSITIVE),
    "log1p": (lambda x: np.log1p(x), np.concatenate([_SIGNED[_SIGNED > -1], _CHANCES - 1])),
    "exp": (lambda x: np.exp(x), _SIGNED),
    "expm1": (lambda x: np.expm1(x), _SIGNED),
    "expit": (expit, _SIGNED),
    "sinh": (sinh, _SIGNED),
    "sin": (lambda x: np.sin(x), np.concatenate([_SIGNED, _NEAR_ZEROS])),
    "cos": (lambda x: np.cos(x), np.concatenate([_SIGNED, _NEAR_ZEROS])),
    "tan": (lambda x: np.tan(x), np.concatenate([_SIGNED, _NEAR_ZEROS])),
    "power": (lambda x: x**-0.93, _POSITIVE),
    "hypot": (lambda x: np.hypot(x, x / 3), _SIGNED[abs(_SIGNED) > 1e-100]),
    "exponential_quantile": (exponential_quantile, np.concatenate([_CHANCES**3, 1 - _CHANCES])),
    "ndtri": (ndtri, np.concatenate([_CHANCES, 1 - _CHANCES])),
}


def _never(*_):
    raise AssertionError("An ordinary point was handed back.")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_ordinary_points_are_right_to_the_last_bits(name):
    function, x = FUNCTIONS[name]
    # Two approximations to the normal quantile meet here, each with its own error.
    ulps = 12 if name == "ndtri" else 5
    np.testing.assert_array_max_ulp(Fused(function, _never)(x), function(x), ulps)


@pytest.mark.parametrize("name", FUNCTIONS)
@np.errstate(all="ignore")
def test_extreme_points_get_the_libraries_values(name):
    function, _ = FUNCTIONS[name]
    np.testing.assert_allclose(fused(function)(_EXTREME), function(_EXTREME), rtol=1e-15)


@pytest.mark.parametrize(
    "hiding",
    [
        lambda x: 1 / (x * x),
        lambda x: np.minimum(x * x, 1),
        lambda x: np.maximum(1, -x * x),
        lambda x: x * x < 1,
        lambda x: np.where(np.log(-x) > 0, 1, 2),
        lambda x: np.copysign(1, np.log(-x)),
        lambda x: np.exp(-x * x),
        lambda x: expit(x * x),
        lambda x: (x * x) ** 0.0,
    ],
)
def test_no_step_hides_an_earlier_overflow(hiding):
    assert Fused(hiding, lambda x: np.full(len(x), 7.0))(np.array([1e200])).tolist() == [7.0]


def test_a_branch_that_is_not_taken_costs_nothing():
    function = Fused(lambda x: np.where(x > 0, np.sqrt(x), -1), _never)
    assert function(np.array([4.0, -4.0])).tolist() == [2, -1]


def test_a_value_does_not_depend_on_its_batch():
    function = fused(lambda u, k: np.tan(ndtri(u)) + (-np.log1p(-u)) ** k)
    u = _CHANCES[-700:]
    assert function(u, 0.7).tolist() == [function(u[i : i + 1], 0.7)[0] for i in range(len(u))]
    assert function(u, 0.7).tolist() == function(u, np.full(len(u), 0.7)).tolist()


def test_inputs_of_any_shape_and_layout_are_broadcast_and_left_alone():
    column, row = np.arange(600)[::2, None], np.array([0.25, 0.5, 0.75], np.float32)
    function = fused(lambda a, unused, b, c: a * b - c)
    np.testing.assert_array_equal(function(column, 0, row, np.array(2)), column * row - 2)
    assert function(np.empty(0), 0, 1, 2).shape == (0,)
    assert function(3, 0, 2, 1) == 5
    assert fused(lambda x: x)(row).tolist() == [0.25, 0.5, 0.75]


def test_a_branch_on_an_argument_is_refused():
    with pytest.raises(TypeError, match="branch"):
        fused(lambda x: x if x > 0 else -x)(np.ones(3))
